import { existsSync, lstatSync, readlinkSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { groupBy } from '../../base/collections.js';
import type { Report } from '../../base/events.js';
import { namesIn } from '../../base/files.js';
import { hasStampOf } from '../../base/stamps.js';
import { listSome } from '../../base/text.js';
import { withSlashes } from '../../formats/manifest/model.js';
import { pruneEmptyFolders, removeEmptyFolder, removeTree } from '../disk/trees.js';
import { clearUnowned, dropPrepared } from '../prepare/prepared.js';
import type { Folder } from '../record/folder.js';
import { addToHistory } from '../record/history.js';
import type { OldFile } from '../rollback/keep.js';
import { keepRollbackData } from '../rollback/keep.js';
import { hashOf, saveToBackup } from './backup.js';
import type { Journal } from './journal.js';
import { asideFolder, runSteps, type Step, stepsOf, volumesOf } from './journal.js';

/** What became of the user's versions of files. */
export interface Edits {
  /** Where each path's now is. */
  saved: Map<string, string>;
  discarded: string[];
}

/** Whether what was set aside has turned out to be a build's after all. */
function isBuilds({ move: { old, sha1 }, slot }: Step, taken: string): boolean {
  const stats = lstatSync(taken);
  // A program that has the file open may have written to it since.
  if (taken === slot && hasStampOf(stats, old?.seen)) return true;
  if (stats.isDirectory()) return !pruneEmptyFolders(taken);
  if (old?.save) return false;
  if (!stats.isFile()) return stats.isSymbolicLink() && readlinkSync(taken) === old?.linkTarget;
  const content = hashOf(taken);
  return content === old?.sha1 || content === sha1;
}

/** Those that have displaced something, or were to save it. */
function* displacingSteps(folder: Folder, journal: Journal, taken: ReadonlySet<number>): Generator<Step> {
  for (const list of ['removals', 'puts'] as const)
    for (const step of stepsOf(folder, journal, list)) if (taken.has(step.number) || step.move.old?.save) yield step;
}

/** Saves what is the user's, and gives the rest. */
async function sortOut(folder: Folder, journal: Journal, edits: Edits): Promise<OldFile[]> {
  const oldFiles: OldFile[] = [];
  const taken = new Set<number>();
  for (const volume of volumesOf(journal))
    for (const name of await namesIn(asideFolder(folder, journal, volume))) taken.add(Number.parseInt(name, 10));
  await runSteps(folder, displacingSteps(folder, journal, taken), async (step) => {
    const { path, old, volume } = step.move;
    const slot = taken.has(step.number) ? step.takenSlot() : undefined;
    if (!slot) {
      // A run that was killed has not told the user what it saved.
      const earlier = old?.save && folder.paths.backup(journal.time, path);
      if (earlier && existsSync(earlier)) edits.saved.set(path, earlier);
    } else if (isBuilds(step, slot)) {
      if (old?.sha1) oldFiles.push({ path: slot, sha1: old.sha1, isElsewhere: volume !== undefined });
    } else if (journal.backup || !lstatSync(slot).isFile()) {
      edits.saved.set(path, await saveToBackup(folder, journal.time, slot, path, volume));
    } else if (!edits.discarded.includes(path)) edits.discarded.push(path);
  });
  return oldFiles;
}

/** What follows the commit. It can be done twice, and the journal stays until it is done. */
export async function tidy(folder: Folder, journal: Journal, edits: Edits, report: Report): Promise<void> {
  const oldFiles = await sortOut(folder, journal, edits);
  await keepRollbackData(folder, journal, oldFiles, edits.saved, report);
  await runSteps(folder, volumesOf(journal), (volume) => removeTree(asideFolder(folder, journal, volume)));
  if (journal.isStaged) await dropPrepared(folder, journal.key);
  await clearUnowned(folder, journal.key);
  await runSteps(folder, journal.leftoverFolders, (path) => removeEmptyFolder(folder.at(path)));
  // A full disk must not keep the journal for the sake of the history.
  if (journal.event) await addToHistory(folder, journal.event).catch(() => {});
  folder.assertHeld();
  await rm(folder.paths.journal, { force: true });
}

export function reportBackups({ saved }: Edits, report: Report): void {
  const backupOf = ([path, place]: [string, string]): string =>
    withSlashes(place).endsWith(`/${path}`) ? place.slice(0, -path.length - 1) : dirname(place);
  for (const [backup, files] of groupBy(saved, backupOf))
    report({
      type: 'warning',
      message: `Saved your version of ${listSome(files.map(([path]) => path).sort())} in ${backup}.`,
    });
}
