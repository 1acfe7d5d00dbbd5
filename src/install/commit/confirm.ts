import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { eachYielding } from '../../base/async.js';
import { getOrCreate } from '../../base/collections.js';
import { SteamdlError } from '../../base/errors.js';
import { hasStamp } from '../../base/stamps.js';
import { lstatIfPresent, statIfReachable } from '../disk/survey.js';
import { parentOf } from '../paths.js';
import type { Staying } from '../plan/plan.js';
import type { Prepared } from '../prepare/prepared.js';
import type { Folder } from '../record/folder.js';
import type { InstallRecord } from '../record/record.js';
import { hashOf } from './backup.js';
import type { Journal } from './journal.js';

// The disk, and not the plan, says whether a switch worked.

export function vanished(path: string): SteamdlError {
  return new SteamdlError('disk', `${path} went missing or changed during the update.`, {
    hint: 'Run the command again. If a virus scanner removes the file, exempt the folder from it.',
  });
}

export async function confirmPuts(folder: Folder, { puts }: Journal): Promise<void> {
  await eachYielding(puts, ({ path, sha1, stamp }) => {
    const stats = lstatIfPresent(folder.at(path));
    // Some shares give a file another time when it is renamed.
    const isRight =
      sha1 === undefined
        ? stats?.isSymbolicLink()
        : stats?.isFile() && (hasStamp(stats, stamp) || hashOf(folder.at(path)) === sha1);
    if (!isRight) throw vanished(folder.at(path));
  });
}

/** Files that stay are looked for again, unless their folder shows that nothing has left it since the plan. */
export async function confirmStaying(folder: Folder, { files }: InstallRecord, staying: Staying): Promise<void> {
  const [before, spared] = [new Map(staying.folders), new Set(staying.spared)];
  const listings = new Map<string, Set<string> | null>();
  const listIfTouched = (parent: string): Set<string> | null => {
    // All that a new folder holds was put there by the switch.
    if (!before.has(parent) || lstatIfPresent(folder.at(parent))?.ctimeMs === before.get(parent)) return null;
    return new Set(statIfReachable(folder.at(parent))?.isDirectory() ? readdirSync(folder.at(parent)) : []);
  };
  await eachYielding(files, ({ path }) => {
    const parent = parentOf(path);
    const names = getOrCreate(listings, parent, () => listIfTouched(parent));
    if (!names || names.has(basename(path)) || spared.has(path)) return;
    // The disk may spell a name otherwise.
    if (!lstatIfPresent(folder.at(path))) throw vanished(folder.at(path));
  });
}

/** Another server has linked to a file that was to be changed where it lies. A new plan replaces that file. */
export function hasNewLinks(folder: Folder, { patches, journal }: Prepared): boolean {
  const files = [...patches.map(({ file }) => file), ...(journal?.modes ?? [])];
  return files.some(({ path }) => {
    const stats = lstatIfPresent(folder.at(path));
    return stats?.isFile() === true && stats.nlink > 1;
  });
}
