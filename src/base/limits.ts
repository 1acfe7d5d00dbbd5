import { damaged } from './errors.js';
import { formatBytes } from './text.js';

export const KiB = 1024;
export const MiB = 1024 * KiB;

/** Caps on untrusted input, all far above real use. docs/reference.md lists them for users. */
export const LIMITS = {
  messageBytes: 64 * MiB,
  multiDepth: 4,
  replyBytes: 256 * MiB,
  repliesPerJob: 10_000,
  apiBytes: 16 * MiB,
  manifestBytes: 512 * MiB,
  manifestEntries: 4_000_000,
  manifestChunks: 4_000_000,
  depotBytes: 8 * MiB * MiB,
  chunkBytes: 32 * MiB,
  chunkOverheadBytes: 64 * KiB,
  keyValuesDepth: 64,
  pathLength: 4096,
  pathDepth: 128,
  mirrorIndexBytes: 64 * MiB,
  directFileBytes: 8192 * MiB,
  zippedCloudFileBytes: 512 * MiB,
  mirroredFileBytes: 512 * MiB,
  vpkTreeBytes: 128 * MiB,
  vpkEntries: 2_000_000,
  vpkPathBytes: 256 * MiB,
  listedItems: 100_000,
} as const;

export function checkSize(what: string, bytes: number, limit: number): void {
  if (bytes > limit) throw damaged(`${what} is over the limit of ${formatBytes(limit)}.`);
}
