import { linkSync, renameSync } from 'node:fs';
import { eachYielding } from '../../base/async.js';
import { namesIn } from '../../base/files.js';
import { removeFile } from '../../base/remove.js';
import { hashOf } from '../commit/backup.js';
import { isLoneFile, lstatIfPresent } from '../disk/survey.js';
import { Folder } from '../record/folder.js';
import { isContentName } from './data.js';

/** Servers that share their files have the same rollback data, which would soon take more room than the links save. */
export async function linkRollbackData(folder: Folder, key: string, roots: readonly string[]): Promise<void> {
  const others = roots.map((root) => new Folder(root)).filter(({ root }) => root !== folder.root);
  const temporary = folder.paths.rollback(key, 'link');
  const replace = (name: string, { paths }: Folder): boolean => {
    const [own, theirs] = [folder.paths.rollback(key, name), paths.rollback(key, name)];
    try {
      const [ours, stats] = [lstatIfPresent(own), lstatIfPresent(theirs)];
      if (!isLoneFile(ours) || !stats?.isFile() || stats.uid !== ours.uid || hashOf(theirs) !== name) return false;
      removeFile(temporary);
      linkSync(theirs, temporary);
      renameSync(temporary, own);
      return true;
    } catch {
      // Its own copy will do.
      return false;
    }
  };
  await eachYielding((await namesIn(folder.paths.rollback(key))).filter(isContentName), (name) => {
    folder.assertHeld();
    others.some((other) => replace(name, other));
  });
}
