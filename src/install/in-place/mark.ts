import type { Stats } from 'node:fs';
import { SteamdlError } from '../../base/errors.js';
import { hasFingerprint } from '../../base/stamps.js';
import { manifestKey } from '../../content/catalog.js';
import { targetKey } from '../../content/target.js';
import { isLoneFile, lstatIfPresent } from '../disk/survey.js';
import { withFiles } from '../plan/next-record.js';
import type { Folder } from '../record/folder.js';
import { depotsOf, type InstallRecord, manifestsOf } from '../record/record.js';
import type { Patch } from './choose.js';

/** The record still lists the old build, but vouches for none of these files, and knows that they are not the user's. */
function marked(previous: InstallRecord | undefined, next: InstallRecord, patches: readonly Patch[]): InstallRecord {
  const record = previous ?? { ...next, partial: true, earlierDepots: [], files: [] };
  const unmarked = new Map(patches.map(({ file }) => [file.path, file]));
  const mark = { stamp: undefined, edited: undefined, patching: true };
  const files = record.files.map((file) => (unmarked.delete(file.path) ? { ...file, ...mark } : file));
  // What is left are files that the folder is adopting.
  const adopted = [...unmarked.values()].map((file) => ({ ...file, ...mark }));
  const listed = manifestsOf(record);
  const unlisted = depotsOf(next).filter(
    (depot) => !listed.includes(manifestKey(depot)) && adopted.some(({ origin }) => origin === manifestKey(depot)),
  );
  return withFiles(
    { ...record, earlierDepots: [...record.earlierDepots, ...unlisted], patching: true, files },
    adopted,
  );
}

/** The last step before the first write. */
export async function markPatches(
  folder: Folder,
  next: InstallRecord,
  patches: readonly Patch[],
  fsync: boolean,
): Promise<void> {
  const requireAll = (isRight: (stats: Stats | undefined, seen: string) => boolean): void => {
    const { file } = patches.find(({ file, seen }) => !isRight(lstatIfPresent(folder.at(file.path)), seen)) ?? {};
    if (!file) return;
    throw new SteamdlError('disk', `${folder.at(file.path)} changed during the update, so it was not patched.`, {
      hint: 'Stop whatever writes to it, and run the command again.',
    });
  };
  // A new hard link changes the fingerprint too.
  requireAll(hasFingerprint);
  await folder.saveRecord(marked(folder.records.get(targetKey(next.target)), next, patches), fsync);
  // Until the mark was there, another folder could still link to them.
  requireAll(isLoneFile);
}
