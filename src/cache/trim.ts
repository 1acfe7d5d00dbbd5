import { opendirSync, type Stats } from 'node:fs';
import { sep } from 'node:path';
import { eachYielding } from '../base/async.js';
import { KiB, LIMITS } from '../base/limits.js';
import { isHeld, look, remove } from './claim.js';
import { OWN_NAME } from './names.js';

const BLOCK = 4 * KiB;
const LARGEST_ENTRY = 2 * LIMITS.chunkBytes + LIMITS.chunkOverheadBytes;
const CLOCK_SKEW_MS = 60_000;
/** Bounds the memory that a cache of millions of entries takes. */
const MOST_CANDIDATES = 30_000;

interface Candidate {
  name: string;
  bytes: number;
  usedAt: number;
}

export function onDisk(size: number): number {
  return Math.max(Math.ceil(size / BLOCK), 1) * BLOCK;
}

/** A run cannot set the times of another user's entry, but its read moves the access time. What no run wrote goes first. */
function usedAt({ size, atimeMs, mtimeMs }: Stats): number {
  const time = Math.max(atimeMs, mtimeMs);
  return size > LARGEST_ENTRY || time > Date.now() + CLOCK_SKEW_MS ? 0 : time;
}

function* ownFiles(root: string): Generator<[name: string, stats: Stats]> {
  const folder = opendirSync(root, { bufferSize: 512 });
  try {
    for (let next = folder.readSync(); next; next = folder.readSync()) {
      const stats = OWN_NAME.test(next.name) ? look(root + sep + next.name) : undefined;
      if (stats?.isFile()) yield [next.name, stats];
    }
  } finally {
    folder.closeSync();
  }
}

/** Changes nothing. */
export async function usedBytes(root: string): Promise<number> {
  let total = 0;
  await eachYielding(ownFiles(root), ([, { size }]) => {
    total += onDisk(size);
  });
  return total;
}

/** In a sticky folder only the owner of a file, or of the folder, may delete it. */
export function deletesOnlyOwn(folder: Stats | undefined): boolean {
  return folder !== undefined && (folder.mode & 0o1000) !== 0 && ![0, folder.uid].includes(process.geteuid?.() ?? 0);
}

/** Also deletes the claims of dead runs. */
async function survey(root: string): Promise<{ total: number; oldest: Candidate[] }> {
  const onlyOwn = deletesOnlyOwn(look(root));
  const oldest: Candidate[] = [];
  const narrow = (): unknown => oldest.sort((a, b) => a.usedAt - b.usedAt).splice(MOST_CANDIDATES);
  let total = 0;
  await eachYielding(ownFiles(root), ([name, stats]) => {
    const isClaim = name.endsWith('.part');
    if (isClaim && !isHeld(stats) && remove(root + sep + name)) return;
    const bytes = isClaim && stats.size === 0 ? 0 : onDisk(stats.size);
    total += bytes;
    if (isClaim || (onlyOwn && stats.uid !== process.geteuid?.())) return;
    if (oldest.push({ name, bytes, usedAt: usedAt(stats) }) === 2 * MOST_CANDIDATES) narrow();
  });
  narrow();
  return { total, oldest };
}

/**
 * Deletes the least recently used entries, until at most `most` bytes are left and at least `least` are freed.
 * Gives the bytes that are left, which are more where it cannot.
 */
export async function trim(root: string, most: number, least = 0): Promise<number> {
  const { total, oldest } = await survey(root);
  const goal = Math.min(most, total - least);
  let left = total;
  await eachYielding(oldest, ({ name, bytes }) => {
    if (left > goal && remove(root + sep + name)) left -= bytes;
  });
  return left > goal && left < total && oldest.length === MOST_CANDIDATES ? trim(root, goal) : left;
}
