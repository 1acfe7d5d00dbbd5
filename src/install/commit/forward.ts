import type { Stats } from 'node:fs';
import { lstatSync, renameSync } from 'node:fs';
import { SteamdlError } from '../../base/errors.js';
import { isAbsent, makeFolders } from '../../base/files.js';
import { hasFingerprint } from '../../base/stamps.js';
import { lstatIfPresent, statIfReachable } from '../disk/survey.js';
import { makeFolder, moveTree } from '../disk/trees.js';
import { noteVolume } from '../disk/work-folders.js';
import { setExecutable } from '../prepare/staged-files.js';
import type { Folder } from '../record/folder.js';
import { saveToBackup } from './backup.js';
import { vanished } from './confirm.js';
import type { Journal } from './journal.js';
import { asideFolder, runSteps, type Step, stepsOf, volumesOf } from './journal.js';

/** Sets aside what stands at a step's path. Nothing is destroyed. */
async function setAside(folder: Folder, journal: Journal, step: Step, stats: Stats): Promise<void> {
  const { old, path } = step.move;
  if (stats.isSymbolicLink() && old?.type !== 'symlink')
    throw new SteamdlError('disk', `A link has appeared at ${step.place}.`, { hint: 'Run the command again.' });
  const taken = step.takenSlot();
  // The user has put something there since a killed run cleared the place.
  if (taken && !(stats.isDirectory() && lstatSync(taken).isDirectory())) {
    await saveToBackup(folder, journal.time, step.place, path, step.move.volume);
    return;
  }
  const isAsSeen = old !== undefined && hasFingerprint(stats, old.seen);
  try {
    moveTree(step.place, taken ?? (isAsSeen && !old.save ? step.slot : step.usersSlot));
  } catch (error) {
    // The message is to name the file, and not its slot.
    throw Object.assign(error as Error, { dest: step.place });
  }
}

function putInPlace({ staged, place }: Step): void {
  try {
    renameSync(staged, place);
  } catch (error) {
    throw isAbsent(error) ? vanished(place) : error;
  }
}

/** Brings the new build's files into place. It carries on from wherever an earlier try stopped. */
export async function moveForward(folder: Folder, journal: Journal, resumed: boolean): Promise<void> {
  // Nobody else may read the user's files there, whatever folder used to hide them.
  for (const volume of volumesOf(journal)) {
    await noteVolume(folder, volume ?? null);
    await makeFolders(folder.paths.work(volume ?? null));
    await makeFolders(asideFolder(folder, journal, volume), 0o700);
  }
  await runSteps(folder, stepsOf(folder, journal, 'removals'), async (step) => {
    const stats = lstatIfPresent(step.place);
    if (!stats || stats.isDirectory() !== (step.move.old?.type === 'directory')) return;
    if (stats.isDirectory() || !step.takenSlot()) await setAside(folder, journal, step, stats);
  });
  await runSteps(folder, journal.folders, (path) => {
    if (statIfReachable(folder.at(path))?.isDirectory()) return;
    makeFolder(folder.at(path));
  });
  await runSteps(folder, stepsOf(folder, journal, 'puts'), (step) => {
    if (resumed && !lstatIfPresent(step.staged)) return;
    const stats = lstatIfPresent(step.place);
    return stats ? setAside(folder, journal, step, stats).then(() => putInPlace(step)) : putInPlace(step);
  });
  await runSteps(folder, journal.modes, ({ path, executable }) => {
    const stats = lstatSync(folder.at(path));
    if (stats.nlink <= 1) setExecutable(folder.at(path), executable);
    // Another folder has linked to it since the plan.
    else if (Boolean(stats.mode & 0o100) !== executable) throw vanished(folder.at(path));
  });
}
