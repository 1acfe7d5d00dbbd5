import { crc32 } from 'node:zlib';
import protobuf from 'protobufjs/minimal.js';
import { damaged, SteamdlError } from '../../base/errors.js';
import { KiB } from '../../base/limits.js';
import { ByteReader, u32 } from '../byte-reader.js';
import { readSections, Section } from './codec.js';
import { Entries } from './entries.js';
import { endOfField, MAPPINGS } from './payload.js';

const PIECE_BYTES = 256 * KiB;
const HEADER_BYTES = 8;
/** A tag, and the length that follows it. */
const ENTRY_HEAD_BYTES = 6;

export interface ManifestFile {
  readonly size: number;
  /** Gives how many bytes it has read. */
  read(into: Buffer, position: number): number;
}

function bytesAt(file: ManifestFile, position: number, into: Buffer): Buffer {
  if (file.read(into, position) < into.length) throw damaged('The manifest is cut short.');
  return into;
}

/** Where the entries end that begin in `bytes`. The last may end beyond them. */
function endOfEntries(bytes: Buffer): number {
  const reader = protobuf.Reader.create(bytes);
  do {
    if (reader.uint32() !== MAPPINGS) throw damaged('The manifest has a field that is no entry.');
    reader.pos = endOfField(reader);
  } while (reader.pos + ENTRY_HEAD_BYTES <= bytes.length);
  return reader.pos;
}

/** Each piece takes the place of the one before. */
function* payloadOf(file: ManifestFile, length: number, sizeOf: (start: Buffer) => number): Generator<Buffer> {
  let room = Buffer.allocUnsafe(0);
  const read = (at: number, size: number): Buffer => {
    if (at + size > length) throw damaged('The manifest has an entry that overruns it.');
    if (size > room.length) room = Buffer.allocUnsafe(2 * size);
    return bytesAt(file, HEADER_BYTES + at, room.subarray(0, size));
  };
  for (let at = 0; at < length; ) {
    const start = read(at, Math.min(PIECE_BYTES, length - at));
    const size = sizeOf(start);
    yield size <= start.length ? start.subarray(0, size) : read(at, size);
    at += size;
  }
}

/**
 * Reads a file that `formatManifest` wrote without ever holding it whole. Each piece is good only until the next.
 * Its checksum is tested before the first. Throws a `content` error for damage, and for any other kind of manifest.
 */
export function* entriesInPieces(file: ManifestFile): Generator<Entries> {
  const header = new ByteReader(bytesAt(file, 0, Buffer.alloc(HEADER_BYTES)), 'The manifest');
  const [magic, length] = [header.u32(), header.u32()];
  const restBytes = file.size - HEADER_BYTES - length;
  if (magic !== Section.payload || restBytes < 0 || restBytes > PIECE_BYTES) throw damaged('The manifest is damaged.');
  try {
    const rest = Buffer.concat([u32(0), bytesAt(file, HEADER_BYTES + length, Buffer.alloc(restBytes))]);
    const { metadata } = readSections(new ByteReader(rest, 'The manifest'), magic);
    let crc = crc32(u32(length));
    for (const piece of payloadOf(file, length, (start) => start.length)) crc = crc32(piece, crc);
    if (metadata.filenamesEncrypted || metadata.crcClear !== crc) throw damaged('The manifest fails its CRC check.');
    for (const piece of payloadOf(file, length, endOfEntries)) yield new Entries(piece);
  } catch (error) {
    throw error instanceof SteamdlError ? error : damaged('The manifest is damaged.', error);
  }
}
