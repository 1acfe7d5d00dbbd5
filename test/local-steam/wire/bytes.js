import { createHash, randomBytes } from 'node:crypto';

export function u32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value >>> 0);
  return bytes;
}

export function u16(value) {
  return u32(value).subarray(0, 2);
}

export function u64(value) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes;
}

/** Joins buffers, strings and arrays of bytes. */
export const join = (...parts) =>
  Buffer.concat(parts.map((part) => (Buffer.isBuffer(part) ? part : Buffer.from(part))));

export const sha1 = (bytes) => createHash('sha1').update(bytes).digest();

/** Always above 2^63, so that a client which rounds or signs its ids fails every time. */
export const randomId = () => String(randomBytes(8).readBigUInt64LE() | (1n << 63n));

export const unixTime = () => Math.floor(Date.now() / 1000);

/** Steam starts the sum from 0, where the standard starts from 1. */
export function adler32(bytes) {
  let a = 0;
  let b = 0;
  // Dividing is slow, and the sums stay small for this many bytes.
  for (let start = 0; start < bytes.length; start += 2048) {
    for (let index = start, end = Math.min(start + 2048, bytes.length); index < end; index++) {
      a += bytes[index];
      b += a;
    }
    a %= 65521;
    b %= 65521;
  }
  return ((b << 16) | a) >>> 0;
}
