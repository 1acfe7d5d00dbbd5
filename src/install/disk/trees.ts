import { lstatSync, mkdirSync, readdirSync, readlinkSync, renameSync, rmdirSync, symlinkSync } from 'node:fs';
import { copyFile, rename, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { chownIfRoot, inheritAccess } from '../../base/access.js';
import { eachYielding } from '../../base/async.js';
import { sum } from '../../base/collections.js';
import { systemCode } from '../../base/errors.js';
import { flushFile, flushFolder } from '../../base/files.js';
import { whenReleased } from '../../base/held.js';
import { removeTreeSync } from '../../base/remove.js';
import { lstatIfPresent } from './survey.js';

export interface Usage {
  files: number;
  bytes: number;
}

export function totalUsage(usages: Usage[]): Usage {
  return { files: sum(usages, ({ files }) => files), bytes: sum(usages, ({ bytes }) => bytes) };
}

/** What lies under these paths. Links are not followed, and what cannot be read is not counted. */
export async function usageOf(paths: readonly string[]): Promise<Usage> {
  const usage = { files: 0, bytes: 0 };
  const pending = [...paths];
  await eachYielding(pending, (path) => {
    try {
      const stats = lstatSync(path);
      if (stats.isDirectory()) for (const name of readdirSync(path)) pending.push(join(path, name));
      else [usage.files, usage.bytes] = [usage.files + 1, usage.bytes + stats.size];
    } catch {
      // It is absent, or another user's.
    }
  });
  return usage;
}

export async function removeTree(path: string): Promise<void> {
  await whenReleased(() => removeTreeSync(path));
}

/** A folder that holds something, or is the user's to mount, stays. */
export function removeEmptyFolder(path: string): void {
  try {
    rmdirSync(path);
  } catch {
    // It stays.
  }
}

/** Gives whether anything is left. */
export function pruneEmptyFolders(path: string): boolean {
  if (!lstatSync(path).isDirectory()) return true;
  const left = readdirSync(path).filter((name) => pruneEmptyFolders(join(path, name)));
  if (left.length === 0) rmdirSync(path);
  return left.length > 0;
}

/** Makes one folder, which those who can use its parent can use too. */
export function makeFolder(path: string, mode?: number): void {
  mkdirSync(path, { mode });
  inheritAccess(path);
}

/** Renames within a volume. Folders are moved piece by piece where they must merge, or lie in a container's image. */
export function moveTree(from: string, to: string): void {
  try {
    renameSync(from, to);
  } catch (error) {
    const stats = lstatIfPresent(from);
    const isWorthTrying = systemCode(error) === 'EXDEV' || lstatIfPresent(to)?.isDirectory();
    if (!stats?.isDirectory() || !isWorthTrying) throw error;
    if (!lstatIfPresent(to)) makeFolder(to, stats.mode);
    for (const name of readdirSync(from)) moveTree(join(from, name), join(to, name));
    rmdirSync(from);
  }
}

/** Moves to any volume. A copy is whole and flushed before it has its name, and before the original goes. */
export async function moveAcross(from: string, to: string): Promise<void> {
  try {
    return await whenReleased(() => renameSync(from, to));
  } catch (error) {
    if (systemCode(error) !== 'EXDEV') throw error;
  }
  const copy = join(dirname(to), '.steamdl-copy');
  try {
    await removeTree(copy);
    await copyFlushed(from, copy);
    await rename(copy, to);
  } finally {
    await removeTree(copy);
  }
  await flushFolder(dirname(to));
  await removeTree(from);
}

async function copyFlushed(from: string, to: string): Promise<void> {
  const stats = lstatSync(from);
  if (stats.isDirectory()) {
    mkdirSync(to, { mode: stats.mode | 0o700 });
    for (const name of readdirSync(from)) await copyFlushed(join(from, name), join(to, name));
  } else if (stats.isSymbolicLink()) symlinkSync(readlinkSync(from), to);
  else if (stats.isFile()) {
    await copyFile(from, to);
    await utimes(to, stats.atime, stats.mtime).catch(() => {});
    await flushFile(to);
  }
  chownIfRoot(to, stats);
}
