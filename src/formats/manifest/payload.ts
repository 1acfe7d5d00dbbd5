import protobuf from 'protobufjs/minimal.js';
import { damaged } from '../../base/errors.js';
import { checkSize, LIMITS } from '../../base/limits.js';
import { sha1 } from '../hashes.js';
import type { Tally } from './bounds.js';
import type { Chunk, ManifestEntry } from './model.js';

// The payload is read and written field by field and not through the schema: that is several times faster on
// a large depot, and limits apply before memory is spent. The tags are those of ManifestPayload.

const VARINT = 0;
const BYTES = 2;
const FIXED32 = 5;

export const MAPPINGS = (1 << 3) | BYTES;
const FileTag = {
  name: (1 << 3) | BYTES,
  size: (2 << 3) | VARINT,
  flags: (3 << 3) | VARINT,
  nameSha1: (4 << 3) | BYTES,
  sha1: (5 << 3) | BYTES,
  chunk: (6 << 3) | BYTES,
  linkTarget: (7 << 3) | BYTES,
};
const ChunkTag = {
  sha1: (1 << 3) | BYTES,
  adler32: (2 << 3) | FIXED32,
  offset: (3 << 3) | VARINT,
  size: (4 << 3) | VARINT,
  downloadSize: (5 << 3) | VARINT,
};

const SHA1_BYTES = 20;

/** A chunk as it lies in the payload. */
export interface RawChunk extends Omit<Chunk, 'sha1'> {
  idAt: number;
}

/** An entry as it lies in the payload. A text's place is that of its length, and 0 stands for none. */
export interface RawEntry {
  nameAt: number;
  linkAt: number;
  sha1At: number;
  size: number;
  flags: number;
  chunks: RawChunk[];
}

export function endOfField(reader: protobuf.Reader): number {
  const length = reader.uint32();
  return reader.pos + length;
}

function checkEnd(reader: protobuf.Reader, end: number): void {
  if (reader.pos !== end) throw damaged('The manifest has a field that overruns its entry.');
}

function skipText(reader: protobuf.Reader): number {
  const at = reader.pos;
  const length = reader.uint32();
  // Base64 and padding make an encrypted name up to twice as long as the name.
  checkSize('A name in the manifest', length, 2 * LIMITS.pathLength);
  reader.skip(length);
  return length > 0 ? at : 0;
}

function skipHash(reader: protobuf.Reader, fault: string): number {
  const length = reader.uint32();
  if (length !== 0 && length !== SHA1_BYTES) throw damaged(fault);
  reader.skip(length);
  return length && reader.pos - length;
}

function readSize(reader: protobuf.Reader): number {
  // Most take a byte or two, which need no 64-bit arithmetic.
  if ((reader.buf[reader.pos] as number) < 0x80 || (reader.buf[reader.pos + 1] as number) < 0x80)
    return reader.uint32();
  const { low, high } = reader.uint64();
  return (high >>> 0) * 2 ** 32 + (low >>> 0);
}

function readChunk(reader: protobuf.Reader): RawChunk {
  const noId = 'The manifest has a chunk with no id.';
  const chunk: RawChunk = { idAt: 0, offset: 0, size: 0, downloadSize: 0, adler32: 0 };
  const end = endOfField(reader);
  while (reader.pos < end) {
    const tag = reader.uint32();
    if (tag === ChunkTag.sha1) chunk.idAt = skipHash(reader, noId);
    else if (tag === ChunkTag.adler32) chunk.adler32 = reader.fixed32();
    else if (tag === ChunkTag.offset) chunk.offset = readSize(reader);
    else if (tag === ChunkTag.size) chunk.size = reader.uint32();
    else if (tag === ChunkTag.downloadSize) chunk.downloadSize = reader.uint32();
    else reader.skipType(tag & 7);
  }
  checkEnd(reader, end);
  if (chunk.idAt === 0) throw damaged(noId);
  return chunk;
}

/** `reader` stands at the entry's length. */
export function readEntry(reader: protobuf.Reader, tally?: Tally): RawEntry {
  const entry: RawEntry = { nameAt: 0, linkAt: 0, sha1At: 0, size: 0, flags: 0, chunks: [] };
  const end = endOfField(reader);
  while (reader.pos < end) {
    const tag = reader.uint32();
    if (tag === FileTag.name) entry.nameAt = skipText(reader);
    else if (tag === FileTag.size) entry.size = readSize(reader);
    else if (tag === FileTag.flags) entry.flags = reader.uint32();
    else if (tag === FileTag.sha1)
      entry.sha1At = skipHash(reader, 'The manifest has a file whose hash is not a SHA-1.');
    else if (tag === FileTag.linkTarget) entry.linkAt = skipText(reader);
    else if (tag === FileTag.chunk) {
      tally?.chunk();
      entry.chunks.push(readChunk(reader));
    } else reader.skipType(tag & 7);
  }
  checkEnd(reader, end);
  return entry;
}

/** Names are written as they are given, since a slash in an encrypted one is base64's. */
export function writePayload(entries: Iterable<ManifestEntry & { nameSha1?: string }>): Uint8Array {
  const writer = protobuf.Writer.create();
  const bytesOf = (hex: string): Buffer => Buffer.from(hex, 'hex');
  for (const entry of entries) {
    writer.uint32(MAPPINGS).fork();
    writer.uint32(FileTag.name).string(entry.path);
    writer.uint32(FileTag.size).uint64(entry.size);
    writer.uint32(FileTag.flags).uint32(entry.flags);
    writer.uint32(FileTag.nameSha1).bytes(bytesOf(entry.nameSha1 ?? sha1(entry.path.toLowerCase())));
    writer.uint32(FileTag.sha1).bytes(bytesOf(entry.sha1));
    for (const chunk of entry.chunks) {
      writer.uint32(FileTag.chunk).fork();
      writer.uint32(ChunkTag.sha1).bytes(bytesOf(chunk.sha1));
      writer.uint32(ChunkTag.adler32).fixed32(chunk.adler32);
      writer.uint32(ChunkTag.offset).uint64(chunk.offset);
      writer.uint32(ChunkTag.size).uint32(chunk.size);
      writer.uint32(ChunkTag.downloadSize).uint32(chunk.downloadSize);
      writer.ldelim();
    }
    if (entry.linkTarget) writer.uint32(FileTag.linkTarget).string(entry.linkTarget);
    writer.ldelim();
  }
  return writer.finish();
}
