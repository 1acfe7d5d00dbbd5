import type { Stats } from 'node:fs';
import { lstatSync, renameSync } from 'node:fs';
import { dirname } from 'node:path';
import { systemCode } from '../../base/errors.js';
import { makeFolders } from '../../base/files.js';
import { hasStampOf } from '../../base/stamps.js';
import { isLoneFile, lstatIfPresent } from '../disk/survey.js';
import { moveTree, removeEmptyFolder } from '../disk/trees.js';
import { setExecutable } from '../prepare/staged-files.js';
import type { Folder } from '../record/folder.js';
import { hashOf, saveToBackup } from './backup.js';
import type { Journal } from './journal.js';
import { asideFolder, runSteps, type Step, stepsOf, volumesOf } from './journal.js';

/** A path that the system refuses has had nothing put at it. */
function standing(path: string): Stats | undefined {
  try {
    return lstatIfPresent(path);
  } catch (error) {
    if (systemCode(error) === 'ENAMETOOLONG') return undefined;
    throw error;
  }
}

async function putBack(folder: Folder, journal: Journal, step: Step): Promise<void> {
  const taken = step.takenSlot();
  if (!taken) return;
  const stats = standing(step.place);
  if (stats?.isSymbolicLink()) {
    // The user has made it since a killed run cleared the place, and a link is never replaced.
    await saveToBackup(folder, journal.time, taken, step.move.path, step.move.volume);
    return;
  }
  const merges = stats?.isDirectory() && lstatSync(taken).isDirectory();
  if (stats && !merges) await saveToBackup(folder, journal.time, step.place, step.move.path, step.move.volume);
  await makeFolders(dirname(step.place));
  moveTree(taken, step.place);
}

/** Whether the step has put its file in place, and nobody has changed it since. */
function holdsStagedFile(step: Step): boolean {
  const { sha1, old } = step.move;
  const stats = lstatIfPresent(step.staged) ? undefined : standing(step.place);
  if (!stats) return false;
  const isOldOne = hasStampOf(stats, old?.seen) && !step.takenSlot();
  if (isOldOne) return false;
  if (sha1 === undefined) return stats.isSymbolicLink();
  // It is read, as a stamp vouches only for a file that stays.
  return stats.isFile() && hashOf(step.place) === sha1;
}

/** Puts the old build back, and the new files back among the staged ones, so that none is fetched twice. */
export async function undo(folder: Folder, journal: Journal): Promise<void> {
  await runSteps(folder, journal.modes, ({ path, executable }) => {
    const stats = standing(folder.at(path));
    if (isLoneFile(stats) && Boolean(stats.mode & 0o100) === executable) setExecutable(folder.at(path), !executable);
  });
  await runSteps(folder, stepsOf(folder, journal, 'puts', true), async (step) => {
    if (holdsStagedFile(step)) {
      await makeFolders(dirname(step.staged));
      renameSync(step.place, step.staged);
    }
    await putBack(folder, journal, step);
  });
  await runSteps(folder, journal.folders.toReversed(), (path) => removeEmptyFolder(folder.at(path)));
  await runSteps(folder, stepsOf(folder, journal, 'removals', true), (step) => putBack(folder, journal, step));
  for (const volume of volumesOf(journal)) removeEmptyFolder(asideFolder(folder, journal, volume));
}
