import { createRequire } from 'node:module';
import { crc32, deflateRawSync } from 'node:zlib';
import { join, u16, u32 } from './bytes.js';

const require = createRequire(import.meta.url);
const zstdCodec = require('@bokuweb/zstd-wasm');
const lzmaCodec = require('lzma').LZMA();

await zstdCodec.init();
// Steam's streams just stop, which trips decoders that wait for the marker.
lzmaCodec.disableEndMark = true;

const LZMA_HEADER_BYTES = 13;
const QUICK_LZMA_BYTES = 8 * 1024;

export function zip(content) {
  const deflated = deflateRawSync(content, { level: 1 });
  const [version, flags, deflate, time, date] = [20, 0, 8, 0, 0x21].map(u16);
  const sizes = join(u32(crc32(content)), u32(deflated.length), u32(content.length), u16(1), u16(0));
  const description = join(version, flags, deflate, time, date, sizes);
  const entry = join('PK\x03\x04', description, 'z', deflated);
  const directory = join('PK\x01\x02', version, description, Buffer.alloc(14), 'z');
  const end = join('PK\x05\x06', u32(0), u16(1), u16(1), u32(directory.length), u32(entry.length), u16(0));
  return join(entry, directory, end);
}

function lzma(content) {
  const stream = Buffer.from(lzmaCodec.compress(content, 1));
  const crc = u32(crc32(content));
  return join('VZa', crc, stream.subarray(0, 5), stream.subarray(LZMA_HEADER_BYTES), crc, u32(content.length), 'zv');
}

function zstd(content) {
  const crc = u32(crc32(content));
  return join('VSZa', crc, zstdCodec.compress(content, 3), crc, u32(content.length), u32(0), 'zsv');
}

/** Real depots mix all three. The LZMA encoder is slow, so it gets only the small chunks. */
function mixed(content) {
  const choices = content.length <= QUICK_LZMA_BYTES ? [zstd, lzma, zip] : [zstd, zstd, zip];
  return choices[crc32(content) % choices.length](content);
}

/** `container` is one of the four names, or a function that does the packing itself. */
export function pack(content, container = 'mixed') {
  return (typeof container === 'function' ? container : { zip, lzma, zstd, mixed }[container])(content);
}
