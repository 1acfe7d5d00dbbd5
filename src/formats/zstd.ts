import zlib from 'node:zlib';
import { damaged } from '../base/errors.js';

type Decode = (frame: Buffer, size: number) => Uint8Array;
type BuiltIn = (frame: Buffer, options: zlib.ZlibOptions) => Buffer;

/**
 * Where it sees `fetch`, zstddec uses it to read its own embedded module, which loads Node's whole HTTP client
 * into every worker. `start` is synchronous, so no other code can notice that `fetch` was away.
 */
function withoutFetch<T>(start: () => T): T {
  const original = Object.getOwnPropertyDescriptor(globalThis, 'fetch');
  Reflect.deleteProperty(globalThis, 'fetch');
  try {
    return start();
  } finally {
    if (original) Object.defineProperty(globalThis, 'fetch', original);
  }
}

async function loadDecoder(): Promise<Decode> {
  // Node has Zstandard from 22.15 on.
  const builtIn = (zlib as { zstdDecompressSync?: BuiltIn }).zstdDecompressSync;
  if (builtIn) return (frame, size) => builtIn(frame, { maxOutputLength: size + 1, chunkSize: Math.max(size + 1, 64) });
  const { ZSTDDecoder } = await import('zstddec');
  const decoder = new ZSTDDecoder();
  await withoutFetch(() => decoder.init());
  return (frame, size) => decoder.decode(frame, size);
}

let loading: Promise<Decode> | undefined;

export function loadZstd(): Promise<Decode> {
  loading ??= loadDecoder();
  return loading;
}

export async function decodeZstd(frame: Buffer, size: number): Promise<Uint8Array> {
  // Given a size of 0, zstddec would believe the size in the frame instead.
  if (size === 0) return new Uint8Array();
  const decode = await loadZstd();
  try {
    const content = decode(frame, size);
    // zstddec takes the library's error code for a length, so a wrong length is the only sign of failure.
    if (content.length !== size) throw new RangeError(`The frame does not decode to ${size} bytes.`);
    return content;
  } catch (error) {
    throw damaged('The Zstandard frame is damaged.', error);
  }
}
