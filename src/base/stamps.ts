import { lstatSync, type Stats, statSync } from 'node:fs';
import { discard } from './memory.js';

// Whether a file has changed, and whether two paths are one file, is decided here alone.
// A stamp is a file's size and time. A fingerprint adds the time of its inode, which no tool can put back.

type Stamped = Pick<Stats, 'size' | 'mtimeMs'>;

/** In whole milliseconds, which is all that a copy to another disk preserves. */
export function stampOf({ size, mtimeMs }: Stamped): string {
  // Joined, as a template would keep its three parts for as long as the stamp lives.
  return [size, Math.round(mtimeMs)].join('@');
}

export function hasStamp(stats: Stamped | undefined, stamp: string | undefined): boolean {
  return stats !== undefined && stampOf(stats) === stamp;
}

/** For a file that was looked at earlier, and one on record. */
export function sameStamp(a: { readonly stamp?: string }, b: { readonly stamp?: string } | undefined): boolean {
  return a.stamp === b?.stamp;
}

/** Without `changed`, no file has it. */
export function fingerprint(stamp: string, changed?: number): string {
  return `${stamp}/${changed ?? ''}`;
}

export function hasFingerprint(stats: Stats | undefined, seen: string): boolean {
  return stats !== undefined && fingerprint(stampOf(stats), stats.ctimeMs) === seen;
}

/** For a file that was renamed since, which changes its fingerprint. */
export function hasStampOf(stats: Stamped, seen: string | undefined): boolean {
  return seen?.startsWith(fingerprint(stampOf(stats))) ?? false;
}

export interface FileId {
  readonly device: number;
  readonly node: number | bigint;
}

/** NTFS has inode numbers that a `number` would round. */
export function fileIdOf(path: string, stats: Stats): FileId {
  const exact = (): bigint => (stats.isSymbolicLink() ? lstatSync : statSync)(path, { bigint: true }).ino;
  return { device: stats.dev, node: Number.isSafeInteger(stats.ino) ? stats.ino : exact() };
}

export function sameFileId(a: FileId, b: FileId | undefined): boolean {
  return a.device === b?.device && a.node === b.node;
}

/** What is expected of one file, in a form of which very many go to a thread without being copied. */
export function expectation(path: string, stamp: string, executable = false): string {
  return `${executable ? 'x' : '-'}${stamp}\0${path}\0`;
}

export const NO_EXPECTATION: string = expectation('', '');

function isAsExpected(path: string, expected: string): boolean {
  try {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile() || (expected.startsWith('x') && !(stats.mode & 0o100))) return false;
    return hasStamp(stats, expected.slice(1));
  } catch {
    // Whoever looks more closely will meet the same error.
    return false;
  }
}

/** Gives 1 for each expectation in `body` that holds, and frees `body`. `root` ends as a path under it begins. */
export function checkStamps({ root, body, count }: { root: string; body: Uint8Array; count: number }): Uint8Array {
  const list = Buffer.from(body.buffer, body.byteOffset, body.length);
  const results = new Uint8Array(count);
  for (let index = 0, at = 0; index < count; index++) {
    const end = list.indexOf(0, list.indexOf(0, at) + 1);
    const [expected = '', path] = list.toString('utf8', at, end).split('\0');
    if (path && isAsExpected(root + path, expected)) results[index] = 1;
    at = end + 1;
  }
  discard(body);
  return results;
}
