import { crc32, inflateRawSync } from 'node:zlib';
import { damaged } from '../base/errors.js';
import { checkSize } from '../base/limits.js';
import { ByteReader } from './byte-reader.js';

const LOCAL_HEADER = Buffer.from('PK\x03\x04');
const END_RECORD = Buffer.from('PK\x05\x06');
const STORED = 0;
const DEFLATED = 8;

export function isZip(data: Buffer): boolean {
  return LOCAL_HEADER.equals(data.subarray(0, 4));
}

/** Reads the central directory, whose sizes are right even where the local header leaves them to a descriptor. */
function firstEntry(zip: Buffer): { method: number; crc: number; size: number; data: Buffer } {
  const from = (offset: number): ByteReader => new ByteReader(zip.subarray(offset), 'The zip data');
  const end = zip.lastIndexOf(END_RECORD, -22);
  if (end < 0) throw damaged('The zip data is cut short.');
  const directory = from(end + 16).u32();
  const method = from(directory + 10).u16();
  const sizes = from(directory + 16);
  const [crc, storedSize, size] = [sizes.u32(), sizes.u32(), sizes.u32()];
  const local = from(from(directory + 42).u32() + 26);
  const nameAndExtra = local.u16() + local.u16();
  local.bytes(nameAndExtra);
  return { method, crc, size, data: local.bytes(storedSize) };
}

function inflate(data: Buffer, size: number): Buffer {
  try {
    // One output buffer with a byte to spare, so that zlib has no pieces to join.
    return inflateRawSync(data, { maxOutputLength: size + 1, chunkSize: Math.max(size + 1, 64) });
  } catch (error) {
    throw damaged('The zip data does not inflate.', error);
  }
}

/** The content of a zip's first entry. Steam's zips have exactly one. */
export function unzipFirst(zip: Buffer, maxBytes: number): Buffer {
  const { method, crc, size, data } = firstEntry(zip);
  checkSize('The unzipped data', size, maxBytes);
  if (method !== STORED && method !== DEFLATED) throw damaged(`The zip data uses the unknown method ${method}.`);
  const content = method === STORED ? data : inflate(data, size);
  if (content.length !== size || crc32(content) !== crc) throw damaged('The zip data fails its CRC check.');
  return content;
}
