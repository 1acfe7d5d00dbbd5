import { link, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import pLimit from 'p-limit';
import { asSteamdlError, SteamdlError, unlessFails } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { flushFolder, makeFolders, namesIn, writeWhole } from '../../base/files.js';
import { LockLost } from '../../base/folder-lock.js';
import { lstatIfPresent } from '../disk/survey.js';
import { pruneEmptyFolders } from '../disk/trees.js';
import { parentOf } from '../paths.js';
import type { Folder } from '../record/folder.js';
import { readRecord } from '../record/read.js';
import type { InstallRecord } from '../record/record.js';
import { formatRecord } from '../record/record.js';
import { holdPriorRecord } from '../rollback/keep.js';
import { asideTime } from '../state-paths.js';
import { saveToBackup } from './backup.js';
import { confirmPuts } from './confirm.js';
import { moveForward } from './forward.js';
import type { Journal } from './journal.js';
import { asideFolder, hasJournal, readJournal, runSteps, volumesOf, writeJournal } from './journal.js';
import { migrateJournal } from './old-journal.js';
import type { Edits } from './tidy.js';
import { reportBackups, tidy } from './tidy.js';
import { undo } from './undo.js';

const FLUSHES_AT_ONCE = 8;

export interface SwitchOptions {
  fsync: boolean;
  report: Report;
  /** Throws if the files that were to stay are not all there. */
  confirm?(): Promise<void>;
  /** A file that holds the next record. Linking it spares a stopped server the time to write a long one. */
  recordFile?: string;
}

async function flushParents(folder: Folder, journal: Journal): Promise<void> {
  const parents = new Set(journal.folders.map(parentOf));
  for (const moves of [journal.removals, journal.puts]) for (const { path } of moves) parents.add(parentOf(path));
  const asides = [...volumesOf(journal)].map((volume) => asideFolder(folder, journal, volume));
  await pLimit(FLUSHES_AT_ONCE).map([...[...parents].map((path) => folder.at(path)), ...asides], (path) =>
    flushFolder(path),
  );
}

/** Ends with the new build and its record, or throws with the old ones back. */
async function switchOrUndo(folder: Folder, journal: Journal, options: SwitchOptions, resumed: boolean): Promise<void> {
  try {
    await moveForward(folder, journal, resumed);
    await confirmPuts(folder, journal);
    await options.confirm?.();
    if (options.fsync) await flushParents(folder, journal);
    await makeFolders(dirname(folder.paths.record(journal.key)));
    await runSteps(folder, [folder.paths.record(journal.key)], (record) => rename(folder.paths.nextRecord, record));
  } catch (error) {
    // The folder is another run's now, which has dealt with this switch.
    if (error instanceof LockLost) throw error;
    await abandon(folder, journal, options.fsync).catch((failure: unknown) => {
      const message = `The update could not be undone, so the next run will finish or undo it. ${asSteamdlError(failure).message}`;
      options.report({ type: 'warning', message });
    });
    throw error;
  }
}

async function abandon(folder: Folder, journal: Journal, fsync: boolean): Promise<void> {
  await undo(folder, journal);
  if (fsync) await flushParents(folder, journal).catch(() => {});
  // In this order, as a journal with no next record has committed.
  const { paths } = folder;
  for (const path of [paths.journal, paths.nextRecord, paths.priorRecord]) await rm(path, { force: true });
}

/** The build is in place whatever happens here, so a failure is only a warning. */
async function finish(folder: Folder, journal: Journal, { fsync, report }: SwitchOptions): Promise<Edits> {
  const edits: Edits = { saved: new Map(), discarded: [] };
  const attempt = async (): Promise<void> => {
    if (fsync) await flushFolder(dirname(folder.paths.record(journal.key)));
    await tidy(folder, journal, edits, report);
  };
  try {
    await attempt().catch(attempt);
  } catch (error) {
    if (error instanceof LockLost) throw error;
    const message = [
      `The files that were replaced are still in ${folder.paths.state}, until the next run.`,
      'Do not delete them: your own versions may be among them.',
      asSteamdlError(error).message,
    ].join(' ');
    report({ type: 'warning', message });
  }
  reportBackups(edits, report);
  return edits;
}

/** Moves a staged build into place. It is not interrupted: stopping halfway would help nobody. */
export async function switchTo(
  folder: Folder,
  record: InstallRecord,
  journal: Journal,
  options: SwitchOptions,
): Promise<Edits> {
  const { fsync, recordFile } = options;
  folder.assertHeld();
  if (fsync)
    for (const volume of volumesOf(journal)) await flushFolder(folder.paths.staging(volume ?? null, journal.key));
  if (journal.wayBack === 'begin') await holdPriorRecord(folder, journal.key);
  const write = (): Promise<void> => writeWhole(folder.paths.nextRecord, formatRecord(record), { fsync });
  await (recordFile ? link(recordFile, folder.paths.nextRecord).catch(write) : write());
  try {
    await writeJournal(folder, journal, fsync);
  } catch (error) {
    // It may have its name and lack only its flush.
    if (!(error instanceof LockLost)) await rm(folder.paths.journal, { force: true });
    throw error;
  }
  await switchOrUndo(folder, journal, options, false);
  folder.records.set(journal.key, record);
  return finish(folder, journal, options);
}

/** A folder has one journal, so what one app's switch has left undone must stop the next app's. */
export function requireNoJournal(folder: Folder): void {
  if (!hasJournal(folder)) return;
  throw new SteamdlError('disk', `An earlier change to ${folder.root} is not finished.`, {
    hint: 'Fix the problem in the warning above, then run the command again.',
  });
}

/** Whether the folder may hold parts of two builds. */
export function hasUnfinishedSwitch(folder: Folder): boolean {
  const { nextRecord, journal, oldJournals } = folder.paths;
  return lstatIfPresent(nextRecord) !== undefined && [journal, ...Object.values(oldJournals)].some(lstatIfPresent);
}

/** The record that an unfinished switch is on its way to, if that can be read. */
export async function pendingRecord(folder: Folder): Promise<InstallRecord | undefined> {
  return hasUnfinishedSwitch(folder) ? readRecord(folder.paths.nextRecord, false) : undefined;
}

/** With no journal, nothing says what was set aside, so all of it is saved, and files are judged by their content. */
async function salvage(folder: Folder, report: Report): Promise<void> {
  for (const time of (await namesIn(folder.paths.state)).flatMap((name) => asideTime(name) ?? [])) {
    if (!pruneEmptyFolders(folder.paths.aside(null, time))) continue;
    const place = await saveToBackup(folder, time, folder.paths.aside(null, time), 'set-aside');
    report({ type: 'warning', message: `Files that an interrupted update had set aside are in ${place}.` });
  }
  await rm(folder.paths.journal, { force: true });
}

/** Finishes the switch that an earlier run began, or else undoes it. It needs no network. */
export async function finishSwitch(folder: Folder, report: Report): Promise<void> {
  await migrateJournal(folder);
  const written = await unlessFails(readJournal(folder), 'content');
  if (!written) return salvage(folder, report);
  // `--no-backup` was meant for that run, and the user may have edited files since.
  const journal = { ...written, backup: true };
  folder.newBackups.add(folder.paths.backup(journal.time));
  const options = { fsync: true, report };
  try {
    if (hasUnfinishedSwitch(folder)) await switchOrUndo(folder, journal, options, true);
  } catch (error) {
    if (hasJournal(folder) || error instanceof LockLost) throw error;
    report({
      type: 'notice',
      message: `Undid an interrupted update of ${folder.root}. ${asSteamdlError(error).message}`,
    });
    return;
  }
  report({ type: 'notice', message: `Finished an interrupted update of ${folder.root}.` });
  await finish(folder, journal, options);
  // Another switch would write over the journal.
  if (hasJournal(folder)) await tidy(folder, journal, { saved: new Map(), discarded: [] }, report);
}
