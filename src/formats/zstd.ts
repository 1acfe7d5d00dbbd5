import zlib from 'node:zlib';
import { damaged } from '../base/errors.js';

type Decode = (frame: Buffer, size: number) => Uint8Array;
type BuiltIn = (frame: Buffer, options: zlib.ZlibOptions) => Buffer;

async function loadDecoder(): Promise<Decode> {
  // Node has Zstandard from 22.15 on.
  const builtIn = (zlib as { zstdDecompressSync?: BuiltIn }).zstdDecompressSync;
  if (builtIn) return (frame, size) => builtIn(frame, { maxOutputLength: size + 1, chunkSize: Math.max(size + 1, 64) });
  const { ZSTDDecoder } = await import('zstddec');
  const decoder = new ZSTDDecoder();
  await decoder.init();
  return (frame, size) => decoder.decode(frame, size);
}

let loading: Promise<Decode> | undefined;

export async function decodeZstd(frame: Buffer, size: number): Promise<Uint8Array> {
  // Given a size of 0, zstddec would believe the size in the frame instead.
  if (size === 0) return new Uint8Array();
  loading ??= loadDecoder();
  const decode = await loading;
  try {
    return decode(frame, size);
  } catch (error) {
    throw damaged('The Zstandard frame is damaged.', error);
  }
}
