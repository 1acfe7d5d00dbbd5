import { join } from 'node:path';
import { eachYielding } from '../../base/async.js';
import { sum, unique } from '../../base/collections.js';
import { flushFolder, namesIn, requireSpace } from '../../base/files.js';
import type { Lock } from '../../base/folder-lock.js';
import { removeFile } from '../../base/remove.js';
import { moveTree, pruneEmptyFolders, removeEmptyFolder, removeTree } from '../../install/disk/trees.js';
import { ancestorsOf, parentOf } from '../../install/paths.js';
import { WORK_FOLDER } from '../../install/state-paths.js';
import { shrinkCache } from '../../transfer/cache-room.js';
import type { Reader } from '../reader.js';
import { type Fetched, fetchOutputs } from './fetch.js';
import type { Extraction } from './plan.js';

export interface Writing {
  readonly root: string;
  readonly target: string;
  readonly lock: Lock;
  readonly fsync?: boolean;
  readonly spaceCheck?: boolean;
}

/** The folder changes only once all is fetched, and a file gets its name only when it is whole and checked. */
export async function writeExtraction(
  { added, updated, removed }: Extraction,
  { root, target, lock, fsync = true, spaceCheck }: Writing,
  reader: Reader,
): Promise<Fetched> {
  const [outputs, staging] = [[...added, ...updated], join(root, WORK_FOLDER)];
  await removeTree(staging);
  const bytes = sum(outputs, ({ file }) => file.size);
  await shrinkCache(reader.services.source, root, bytes);
  if (spaceCheck !== false) await requireSpace(root, bytes);
  try {
    const fetched = await fetchOutputs(outputs, { root, staging, target, fsync }, reader);
    lock.assertHeld();
    if (fetched.failures.size > 0) pruneEmptyFolders(staging);
    await eachYielding(removed, (path) => {
      removeFile(join(root, path));
      for (const folder of ancestorsOf(path)) removeEmptyFolder(join(root, folder));
    });
    // A folder that is new moves as a whole.
    for (const name of await namesIn(staging)) moveTree(join(staging, name), join(root, name));
    if (fsync)
      for (const folder of unique(updated.map(({ path }) => parentOf(path))).concat(''))
        await flushFolder(join(root, folder));
    return fetched;
  } finally {
    await removeTree(staging);
  }
}
