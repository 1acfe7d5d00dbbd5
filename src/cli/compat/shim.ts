import { chmod, lstat, readFile, realpath, rm, stat } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import { isSea } from 'node:sea';
import { usageError } from '../../base/errors.js';
import { ifPresent, writeWhole } from '../../base/files.js';
import { KiB } from '../../base/limits.js';
import { absoluteAddress, absolutePath, isUrl } from '../../base/paths.js';
import { listSome } from '../../base/text.js';
import type { Flags } from '../command.js';
import { encodeWords, LAUNCHER_FLAGS } from './launcher-flags.js';
import { launchersFor, MARK, wordsIn } from './launchers.js';
import { setAside } from './set-aside.js';

const LARGEST_LAUNCHER = 16 * KiB;
/** cmd reads no line of more than 8,191 characters. */
const LONGEST_FLAGS = 8000;

export interface Shimmed {
  written: string[];
  /** Where the programs now are that stood there. */
  moved: string[];
  flags: string[];
  /** Those of the launchers that were there. */
  previousFlags: string[];
}

/** The flags as a script can hold them: for any working folder, and for anyone to read. */
export function storable(flags: Flags): Flags {
  const { from = '', proxy = '' } = flags;
  if (proxy.includes('@'))
    throw usageError('Anyone can read a launcher, so --proxy may hold no password.', 'Set HTTPS_PROXY instead.');
  if (/^https?:\/\/([^/]*@|.*[?#])/is.test(from) || (isUrl(from) && /^[^/]*\/\/[^/]*:.*@/s.test(from)))
    throw usageError(
      'Anyone can read a launcher, so --from may hold no password and no query.',
      'Let the web server admit this machine by its address, or use a folder or a bucket.',
    );
  const entries = Object.entries(flags).map(([name, value]) => {
    if (!LAUNCHER_FLAGS[name]?.isPath) return [name, value];
    const absolute = name === 'from' ? absoluteAddress : absolutePath;
    return [name, Array.isArray(value) ? value.map((path) => absolute(String(path))) : absolute(String(value))];
  });
  return Object.fromEntries(entries);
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
export async function writeLaunchers(dir: string, force: boolean, flags: string[]): Promise<Shimmed> {
  if (encodeWords(flags).length > LONGEST_FLAGS)
    throw usageError('The flags are too long for a launcher.', 'Put a long command in a script of its own.');
  const launchers = launchersFor(await programFrom(dir), process.platform, flags).map(({ name, text }) => ({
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
  const earlier = await Promise.all(launchers.map(({ path }) => ifPresent(readFile(path, 'utf8'))));
  const previousFlags = wordsIn(earlier.join('\n'));
  for (const { path, text } of launchers) {
    // Writing through a link would change another launcher.
    if ((await ifPresent(lstat(path)))?.isSymbolicLink()) await rm(path);
    await writeWhole(path, text);
    await chmod(path, 0o755);
  }
  return {
    written: launchers.map(({ path }) => absolutePath(path)),
    moved: moved.map(absolutePath),
    flags,
    previousFlags,
  };
}
