// A large file that another folder has is staged as a hard link to it, or as a clone where the disk has those.
// The stage then finds it there, and hashes it like any file that an earlier run has left.

import { chmodSync, constants, copyFileSync, existsSync, linkSync, renameSync, type Stats, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { groupBy } from '../../base/collections.js';
import { systemCode } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { makeFolders } from '../../base/files.js';
import { MiB } from '../../base/limits.js';
import { removeFile } from '../../base/remove.js';
import { plural } from '../../base/text.js';
import { anyGlob } from '../../content/globs.js';
import { isRunnable, readPlace } from '../../transfer/file-work.js';
import { isLoneFile, lstatIfPresent } from '../disk/survey.js';
import { volumeOf } from '../disk/volumes.js';
import { noteVolume } from '../disk/work-folders.js';
import { shouldBeExecutable } from '../plan/facts.js';
import type { Wanted } from '../plan/layout.js';
import type { Plan } from '../plan/plan.js';
import { Folder } from '../record/folder.js';
import type { ExecMode } from '../record/record.js';
import { type Candidate, candidatesIn, isBeingPatched, statsIfUnchanged } from './candidates.js';
import type { Peer } from './peers.js';
import { stagedName } from './staged-files.js';

const SHARED_FROM_BYTES = MiB;

/** Links share their mode, so one is right only if the file has the mode that it needs here. */
export function hasRightMode(path: string, stats: Stats, file: Wanted, exec: ExecMode): boolean {
  const runnable = isRunnable(readPlace({ path, offset: 0 }, 8) ?? Buffer.alloc(0));
  return process.platform === 'win32' || Boolean(stats.mode & 0o100) === shouldBeExecutable(file, runnable, exec);
}

/** Gives why not, if it cannot. */
function link(from: string, stats: Stats, to: string): string | undefined {
  // Whoever owns the file could change this server through it.
  if (stats.uid !== statSync(dirname(to)).uid) return 'another user owns the files';
  // What an earlier run has begun there stays, if no link can be made.
  const temporary = `${to}-link`;
  try {
    removeFile(temporary);
    linkSync(from, temporary);
    renameSync(temporary, to);
    return undefined;
  } catch (error) {
    return systemCode(error) === 'EXDEV'
      ? 'the folders are on different disks'
      : `the disk refuses (${systemCode(error)})`;
  }
}

function clone(from: string, to: string): boolean {
  // A killed run may have reserved it.
  removeFile(to);
  try {
    copyFileSync(from, to, constants.COPYFILE_FICLONE_FORCE);
    // The mode of a new file, and not the other's.
    chmodSync(to, statSync(dirname(to)).mode & 0o666);
    return true;
  } catch {
    return false;
  }
}

export async function stageSharedFiles(
  folder: Folder,
  { key, volumes, record }: Plan,
  files: readonly Wanted[],
  { roots, links, keepIn }: { roots: readonly string[]; links?: boolean; keepIn?: Peer['keepIn'] },
  report: Report,
): Promise<void> {
  const placeOf = (file: Wanted): string =>
    folder.paths.staging(volumeOf(volumes, file.path).top, key, stagedName(file));
  const large = files.filter(({ size, sha1, layer }) => size >= SHARED_FROM_BYTES && sha1 && !layer.saved);
  if (links && large.length > 0 && roots.length === 0)
    report({ type: 'notice', message: '--link needs a --seed or another target, so no file is linked.' });
  const isBegun = (file: Wanted): boolean => Boolean(lstatIfPresent(placeOf(file))?.size);
  // An interrupted run's copy gives way to a link. A stored update keeps its files.
  const replacesBegun = links && !existsSync(folder.paths.prepared(key));
  const isOpen = (file: Wanted): boolean =>
    !isBegun(file) || (replacesBegun === true && isLoneFile(lstatIfPresent(placeOf(file))));
  const wanted = groupBy(roots.length > 0 ? large.filter(isOpen) : [], ({ sha1 }) => sha1);
  const keeps = anyGlob([record, ...folder.records.values()].flatMap(({ keep }) => keep));
  const refusals = new Map<Wanted, string | undefined>();
  let mayClone = true;
  const byLink = (candidate: Candidate, stats: Stats, file: Wanted): boolean => {
    if (candidate.isPrivate || file.userConfig || keeps(file.path)) return false;
    const refusal = hasRightMode(candidate.path, stats, file, record.exec)
      ? link(candidate.path, stats, placeOf(file))
      : 'the folders differ in which files are executable';
    refusals.set(file, refusal);
    return refusal === undefined;
  };
  const byClone = (candidate: Candidate, _: Stats, file: Wanted): boolean =>
    (mayClone &&= clone(candidate.path, placeOf(file)));

  for (const root of roots) {
    if (wanted.size === 0 || !mayClone) break;
    const taken: Wanted[] = [];
    // Whatever is wrong with another folder, the chunks can still be fetched.
    for (const candidate of await candidatesIn(root, wanted, keepIn?.(root) ?? []).catch(() => [])) {
      const [file, ...rest] = wanted.get(candidate.sha1) ?? [];
      // What an earlier run began is given up only for a file that a record vouches for.
      if (!file || !mayClone || (!candidate.stamp && isBegun(file))) continue;
      const stats = await statsIfUnchanged(candidate, file.size);
      if (!stats) continue;
      folder.assertHeld();
      await noteVolume(folder, volumeOf(volumes, file.path).top);
      await makeFolders(dirname(placeOf(file)));
      if (!(links ? byLink : byClone)(candidate, stats, file)) continue;
      taken.push(file);
      if (rest.length > 0) wanted.set(candidate.sha1, rest);
      else wanted.delete(candidate.sha1);
    }
    // A patch marks the record and then looks for links, and this is the reverse, so one of the two sees the other.
    if (links && taken.length > 0 && (await new Folder(root).load(undefined, false).then(isBeingPatched, () => true))) {
      for (const file of taken) {
        removeFile(placeOf(file));
        refusals.set(file, `${root} is being patched in place`);
      }
    }
  }
  const reasons = [...refusals.values()].filter(Boolean);
  if (reasons.length > 0)
    report({
      type: 'notice',
      message: `Copying ${plural(reasons.length, 'file')} that cannot be linked: ${reasons[0]}.`,
    });
}
