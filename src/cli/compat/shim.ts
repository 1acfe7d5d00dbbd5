import { chmod, lstat, readFile, realpath, rm, stat } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import { isSea } from 'node:sea';
import { usageError } from '../../base/errors.js';
import { absolutePath, ifPresent, writeWhole } from '../../base/files.js';
import { KiB } from '../../base/limits.js';
import { listSome } from '../../base/text.js';
import { launchersFor, MARK } from './launchers.js';
import { setAside } from './set-aside.js';

const LARGEST_LAUNCHER = 16 * KiB;

export interface Shimmed {
  written: string[];
  /** Where the programs now are that stood there. */
  moved: string[];
}

async function isAnothers(path: string): Promise<boolean> {
  const stats = await ifPresent(lstat(path));
  if (stats?.isDirectory()) throw usageError(`${path} is a folder.`, 'Name a folder that is for the launchers.');
  if (!stats) return false;
  const target = await ifPresent(stat(path));
  return !target?.isFile() || target.size > LARGEST_LAUNCHER || !(await readFile(path, 'utf8')).includes(MARK);
}

/** A steamdl inside the folder moves with it: Pterodactyl installs under one path, and runs under another. */
async function programFrom(dir: string): Promise<string[]> {
  const paths = isSea() ? [process.execPath] : [process.execPath, await realpath(process.argv[1] as string)];
  const folder = await ifPresent(realpath(dir));
  return paths.map((path) => (folder && path.startsWith(folder + sep) ? path.slice(folder.length + 1) : path));
}

/** Writes all the launchers, or none if a program of such a name is there and `force` is not set. */
export async function writeLaunchers(dir: string, force: boolean): Promise<Shimmed> {
  const launchers = launchersFor(await programFrom(dir), process.platform).map(({ name, text }) => ({
    path: resolve(dir, name),
    text,
  }));
  // Windows prefers a program to a batch file of the same name.
  const rivals = launchers.flatMap(({ path }) => (path.endsWith('.cmd') ? [path, path.replace(/cmd$/, 'exe')] : path));
  const taken: string[] = [];
  for (const path of rivals) if (await isAnothers(path)) taken.push(path);
  if (taken.length > 0 && !force)
    throw usageError(`Another program is at ${listSome(taken)}.`, 'Give --force to rename it to <name>.orig.');
  const moved: string[] = [];
  for (const path of taken) moved.push(await setAside(path));
  for (const { path, text } of launchers) {
    // Writing through a link would change another launcher.
    if ((await ifPresent(lstat(path)))?.isSymbolicLink()) await rm(path);
    await writeWhole(path, text);
    await chmod(path, 0o755);
  }
  return { written: launchers.map(({ path }) => absolutePath(path)), moved: moved.map(absolutePath) };
}
