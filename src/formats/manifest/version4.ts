import { crc32 } from 'node:zlib';
import { damaged } from '../../base/errors.js';
import { ByteReader } from '../byte-reader.js';
import { Tally } from './bounds.js';
import { Entries } from './entries.js';
import type { Chunk, Manifest, ManifestEntry } from './model.js';

export const VERSION_4_MAGIC = 0x16349781;

/** The header's counts of chunks and files are passed over. */
const COUNTS_BYTES = 8;

function readChunk(table: ByteReader, tally: Tally): Chunk {
  tally.chunk();
  return {
    sha1: table.bytes(20).toString('hex'),
    adler32: table.u32(),
    offset: Number(table.u64()),
    size: table.u32(),
    downloadSize: table.u32(),
  };
}

function readEntry(table: ByteReader, tally: Tally): ManifestEntry {
  const path = table.cString();
  const size = Number(table.u64());
  if (!Number.isSafeInteger(size)) throw damaged('The manifest has a file of impossible size.');
  const flags = table.u32();
  const sha1 = table.bytes(20).toString('hex');
  const nameSha1 = table.bytes(20).toString('hex');
  const chunks: Chunk[] = [];
  for (let left = table.u32(); left > 0; left--) chunks.push(readChunk(table, tally));
  const entry = { path, size, flags, sha1, nameSha1, chunks, linkTarget: '' };
  tally.entry(path.length);
  return entry;
}

/** The binary form that came before protobuf manifests. `reader` stands after the magic. */
export function readVersion4(reader: ByteReader): Manifest {
  const version = reader.u32();
  if (version !== 4) throw damaged(`The manifest is in the unknown binary format ${version}.`);
  const header = {
    depot: reader.u32(),
    id: String(reader.u64()),
    created: reader.u32(),
    namesEncrypted: reader.u32() !== 0,
    size: Number(reader.u64()),
    downloadSize: Number(reader.u64()),
  };
  reader.bytes(COUNTS_BYTES);
  const [tableLength, encryptedCrc, clearCrc, _flags] = [reader.u32(), reader.u32(), reader.u32(), reader.u32()];
  const tableBytes = reader.bytes(tableLength);
  const table = new ByteReader(tableBytes, 'The manifest');
  const tally = new Tally();
  const entries: ManifestEntry[] = [];
  while (table.remaining > 0) entries.push(readEntry(table, tally));
  const crc = header.namesEncrypted ? encryptedCrc : clearCrc;
  return {
    ...header,
    entries: Entries.of(entries),
    uniqueChunks: new Set(entries.flatMap(({ chunks }) => chunks.map(({ sha1 }) => sha1))).size,
    crcMatches: crc === 0 || crc === crc32(tableBytes),
  };
}
