import { existsSync } from 'node:fs';
import { SteamdlError, usageError } from '../base/errors.js';
import type { Context, Report } from '../base/events.js';
import type { Lock } from '../base/folder-lock.js';
import { withFolderLock } from '../base/folder-lock.js';
import { absolutePath, localPath } from '../base/paths.js';
import { forget } from './clean.js';
import { finishSwitch, hasUnfinishedSwitch } from './commit/switch.js';
import { removeEmptyFolder } from './disk/trees.js';
import { completed } from './record/complete.js';
import { Folder } from './record/folder.js';
import type { InstallRecord } from './record/record.js';

/** Whether an update was cut short, in its switch or while it patched files in place. */
export function isUnfinished(folder: Folder): boolean {
  return hasUnfinishedSwitch(folder) || [...folder.records.values()].some(({ patching }) => patching);
}

async function completeRecords(folder: Folder): Promise<void> {
  for (const [key, record] of folder.records) folder.records.set(key, await completed(folder, record));
}

/** For commands that only read: no lock is taken, and nothing is made. */
export async function readFolder(root: string, report: Report, withFiles = true): Promise<Folder> {
  const folder = await new Folder(root).load(report, withFiles);
  if (withFiles) await completeRecords(folder);
  if (isUnfinished(folder)) {
    report({ type: 'warning', message: `An update of ${folder.root} is unfinished. The next download finishes it.` });
  }
  return folder;
}

/** Runs `work` as the folder's only writer, once any unfinished update of it has been finished or undone. */
export async function writeFolder<T>(
  root: string,
  { report, signal }: Context,
  { wait = 0, record = true }: { wait?: number; record?: boolean },
  work: (folder: Folder) => Promise<T>,
): Promise<T> {
  const locked = async (lock: Lock): Promise<T> => {
    const folder = new Folder(root, lock);
    await finishSwitch(folder, report);
    await completeRecords(await folder.load(report));
    const result = await work(folder);
    if (!record) await forget(folder);
    return result;
  };
  const result = await withFolderLock(localPath(root), signal, locked, wait * 1000);
  const { paths } = new Folder(root);
  if (!record) for (const path of [paths.locks(), paths.state]) removeEmptyFolder(path);
  return result;
}

export function requireRecords({ root, records, damagedRecords }: Folder): InstallRecord[] {
  const hint = `Files that are there are adopted, not fetched again, by: steamdl download <app> -o ${root}`;
  if (damagedRecords.length > 0) throw new SteamdlError('content', `A record in ${root} is damaged.`, { hint });
  if (records.size > 0) return [...records.values()];
  throw noInstall(root);
}

export function noInstall(path: string): SteamdlError {
  const root = absolutePath(path);
  if (!existsSync(root)) return usageError(`${root} does not exist, so it holds no steamdl install.`);
  const hint = existsSync(new Folder(root).paths.state)
    ? 'If its first download was cut short, run that command again.'
    : "Give an install's own folder, or adopt the files that are there: steamdl download <app> -o <dir>";
  return usageError(`${root} holds no steamdl install.`, hint);
}
