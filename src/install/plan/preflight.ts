import { constants } from 'node:fs';
import { access, readdir, realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { SteamdlError } from '../../base/errors.js';
import type { Mount } from '../disk/mounts.js';
import type { Disk } from '../disk/survey.js';
import { ancestorsOf } from '../paths.js';
import type { Folder } from '../record/folder.js';
import type { Changes } from './changes.js';
import { displacedBy } from './changes.js';
import type { Facts } from './facts.js';

// What would stop the switch halfway is looked for before anything is fetched, while the old build is whole.

function existingParent(disk: Disk, path: string): string {
  for (const parent of ancestorsOf(path)) if (disk.get(parent)?.enterable) return parent;
  return '';
}

/** A folder that makes way for a file is moved to the backup whole, which must not happen to a kept file. */
async function refuseKeptInside(folder: Folder, { keeps }: Facts, path: string): Promise<void> {
  const pending = [path];
  for (const parent of pending) {
    for (const entry of await readdir(folder.at(parent), { withFileTypes: true })) {
      const inner = `${parent}/${entry.name}`;
      if (entry.isDirectory()) pending.push(inner);
      else if (keeps(inner)) {
        throw new SteamdlError('disk', `The build needs a file at "${path}", and --keep protects "${inner}".`, {
          hint: 'Move it away, then run the command again.',
        });
      }
    }
  }
}

export async function checkSwitchable(folder: Folder, plan: Changes, facts: Facts, mounted: Mount[]): Promise<void> {
  const going = displacedBy(plan);
  for (const { path, type } of going) if (type === 'directory') await refuseKeptInside(folder, facts, path);
  const parents = new Set(
    [...going.map(({ path }) => path), ...plan.folders].map((path) => existingParent(facts.disk, path)),
  );
  for (const { wanted } of plan.puts) parents.add(existingParent(facts.disk, wanted.path));
  for (const parent of parents) await access(folder.at(parent), constants.W_OK);
  const mounts = mounted.map(({ point }) => point);
  const names = new Set(mounts.map((mount) => basename(mount)));
  for (const path of going.map(({ path }) => folder.at(path)).filter((path) => names.has(basename(path)))) {
    if (!mounts.includes(join(await realpath(dirname(path)), basename(path)))) continue;
    throw new SteamdlError('disk', `${path} is a mount point, and the build replaces it.`, {
      hint: 'Leave it as it is with --keep, or mount its folder instead.',
    });
  }
}
