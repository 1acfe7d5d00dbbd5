import { damaged, SteamdlError } from '../base/errors.js';
import { checkSize, LIMITS } from '../base/limits.js';
import { discard } from '../base/memory.js';
import { decrypt } from './ciphers.js';
import { sha1 } from './hashes.js';
import { decodeLzma } from './lzma/decoder.js';
import { decodeLzmaNatively } from './lzma/native.js';
import { isZip, unzipFirst } from './zip.js';
import { decodeZstd } from './zstd.js';

/** What a chunk must decode to. */
export interface ChunkIdentity {
  sha1: string;
  size: number;
}

/** Valve's containers wrap a standard stream in a header and a footer; `sizeAt` counts from the end. */
const VZ_LZMA = { magic: 'VZa', header: 12, footer: 10, sizeAt: 6, propertiesAt: 7 };
const VZ_ZSTD = { magic: 'VSZa', header: 8, footer: 15, sizeAt: 11 };

function streamOf(container: Buffer, layout: typeof VZ_ZSTD, size: number): Buffer {
  if (container.length < layout.header + layout.footer) throw damaged('The chunk is cut short.');
  if (container.readUInt32LE(container.length - layout.sizeAt) !== size) {
    throw damaged('The size of the chunk differs from the size in the manifest.');
  }
  return container.subarray(layout.header, -layout.footer);
}

function checked(content: Uint8Array, expected: ChunkIdentity): Uint8Array {
  if (content.length === expected.size && sha1(content) === expected.sha1) return content;
  throw damaged('The chunk fails its SHA-1 check.');
}

/** Our decoder is the faster and runs everywhere. Where it finds damage, liblzma is asked too, if it is installed. */
async function decodeLzmaChunk(container: Buffer, expected: ChunkIdentity): Promise<Uint8Array> {
  const stream = streamOf(container, VZ_LZMA, expected.size);
  const properties = container.readUInt8(VZ_LZMA.propertiesAt);
  try {
    return checked(decodeLzma(properties, stream, expected.size), expected).slice();
  } catch (ours) {
    try {
      return checked(await decodeLzmaNatively(properties, stream, expected.size), expected);
    } catch {
      throw ours;
    }
  }
}

async function decompress(container: Buffer, expected: ChunkIdentity): Promise<Uint8Array> {
  const { size } = expected;
  const magic = container.toString('latin1', 0, 4);
  if (magic === VZ_ZSTD.magic) return checked(await decodeZstd(streamOf(container, VZ_ZSTD, size), size), expected);
  if (magic.startsWith(VZ_LZMA.magic)) return decodeLzmaChunk(container, expected);
  if (isZip(container)) return checked(unzipFirst(container, size), expected);
  const shown = `"${magic.replace(/[^!-~]/g, '.')}" (${container.toString('hex', 0, 4)})`;
  throw new SteamdlError('content', `The chunk is in an unknown format, starting ${shown}.`, {
    hint: 'If this persists, Steam has a new compression format: look for a newer steamdl.',
  });
}

/** Decrypts, decompresses and checks a chunk as the CDN serves it. */
export async function decodeChunk(body: Uint8Array, key: Uint8Array, expected: ChunkIdentity): Promise<Uint8Array> {
  checkSize('The chunk', expected.size, LIMITS.chunkBytes);
  const container = decrypt(key, body);
  const content = await decompress(container, expected);
  if (content.buffer !== container.buffer) discard(container);
  return content;
}
