import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, lstatSync, openSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { text } from 'node:stream/consumers';
import { eachLimited } from '../base/concurrency.js';
import { MiB } from '../base/limits.js';
import { removeFile } from '../base/remove.js';

// Node has no `fallocate`, but util-linux has a program for it. A reserved file keeps its length of 0 until its first
// chunk comes, so the run after a killed one has nothing to hash in it.

export const RESERVED_FROM_BYTES: number = 64 * MiB;
const FILES_AT_ONCE = 4;
const DEADLINE_MS = 30_000;
/** Btrfs would not compress a reserved file, and ZFS would only guess whether it fits. */
const COMPRESSING = [0x9123683e, 0x2fc12fc1];
const FULL = { ENOSPC: /No space left/, EDQUOT: /quota exceeded/i };

export interface Reservation {
  readonly path: string;
  readonly size: number;
}

/** Only a new file is reserved: one that is there may be a link or a clone of another folder's. */
function create(path: string): number | undefined {
  try {
    return COMPRESSING.includes(statfsSync(dirname(path)).type) ? undefined : openSync(path, 'wx');
  } catch {
    return undefined;
  }
}

/** Gives the program's complaint. It gets the open file, as the name could come to mean another. */
async function fallocate(file: number, size: number, signal: AbortSignal): Promise<string> {
  const child = spawn('/usr/bin/fallocate', ['--keep-size', '--length', String(size), '/proc/self/fd/3'], {
    stdio: ['ignore', 'ignore', 'pipe', file],
    env: { LC_ALL: 'C' },
    killSignal: 'SIGKILL',
    signal,
  });
  const [, complaint] = await Promise.all([once(child, 'close'), child.stderr && text(child.stderr)]);
  return complaint ?? '';
}

/** Reserves the blocks of the large files, so that they do not fragment. It fails only if the disk is full. */
export async function reserve(files: readonly Reservation[], signal: AbortSignal): Promise<void> {
  const large = files.filter(({ size }) => size >= RESERVED_FROM_BYTES);
  if (process.platform !== 'linux' || large.length === 0) return;
  let isLate = false;
  await eachLimited(large, FILES_AT_ONCE, async ({ path, size }) => {
    signal.throwIfAborted();
    const file = isLate ? undefined : create(path);
    if (file === undefined) return;
    const deadline = AbortSignal.timeout(DEADLINE_MS);
    const complaint = await fallocate(file, size, AbortSignal.any([signal, deadline])).catch(() => '');
    isLate ||= deadline.aborted;
    closeSync(file);
    const code = Object.entries(FULL).find(([, words]) => words.test(complaint))?.[0];
    if (code) throw Object.assign(new Error(complaint), { code, path });
  });
}

/** Gives back the room of the files that no chunk has reached. */
export function releaseUnused(files: readonly Reservation[]): void {
  for (const { path } of files) {
    try {
      if (lstatSync(path).size === 0) removeFile(path);
    } catch {
      // The failure that stopped the run is the one to tell.
    }
  }
}
