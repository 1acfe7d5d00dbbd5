import { chmodSync, lchmodSync, lutimesSync, readlinkSync, symlinkSync } from 'node:fs';
import { constants, copyFile, mkdir } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import { eachYielding } from '../../base/async.js';
import { usageError } from '../../base/errors.js';
import { lstatIfPresent } from '../disk/survey.js';
import type { Folder } from '../record/folder.js';
import type { RecordedFile } from '../record/record.js';

/** In 2106, shortly before the dates of a .zip end. */
const LAST_SECOND = 2 ** 32 - 1;

/** The time, in seconds, that every entry of an archive gets. An empty variable counts as not set. */
export function readSourceDate({ SOURCE_DATE_EPOCH: text }: NodeJS.ProcessEnv): number | undefined {
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= LAST_SECOND) return Number(text);
  throw usageError(
    `SOURCE_DATE_EPOCH must be whole seconds since 1970, at most ${LAST_SECOND}, not ${JSON.stringify(text)}.`,
    '"date +%s" prints such a number.',
  );
}

/** 7-Zip splits its work by the number of threads, and older versions put the time of packing in a .zip. */
export function reproducibleSwitches(type: string): string[] {
  return [type === 'zip' ? '-mmt=1' : '-mmt=2', '-mtc=off'];
}

/**
 * Fills `tree` with entries of fixed times and modes. They are copies, as a hard link shares both with the installed
 * file, whose stamp a record holds and which may be another server's too.
 */
export async function copyWithDate(
  tree: string,
  folder: Folder,
  files: RecordedFile[],
  seconds: number,
  signal: AbortSignal,
): Promise<void> {
  const folders = new Set<string>();
  for (const { path, type, executable } of files) {
    signal.throwIfAborted();
    const [from, to] = [folder.at(path), join(tree, path)];
    const parent = type === 'directory' ? path : posix.dirname(path);
    if (!folders.has(parent)) await mkdir(type === 'directory' ? to : dirname(to), { recursive: true });
    for (let above = parent; above !== '.'; above = posix.dirname(above)) folders.add(above);
    if (type === 'directory') continue;
    if (lstatIfPresent(from)?.isSymbolicLink()) {
      symlinkSync(readlinkSync(from), to);
      // Only there does the umask apply to links.
      if (process.platform === 'darwin') lchmodSync(to, 0o777);
    } else {
      await copyFile(from, to, constants.COPYFILE_FICLONE);
      chmodSync(to, executable ? 0o755 : 0o644);
    }
    lutimesSync(to, seconds, seconds);
  }
  // Last, as adding an entry changes its folder's time.
  await eachYielding([...folders], (path) => {
    chmodSync(join(tree, path), 0o755);
    lutimesSync(join(tree, path), seconds, seconds);
  });
}
