import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Report } from '../base/events.js';
import { makeFolders } from '../base/files.js';
import { itemKey, targetKey } from '../content/target.js';
import { forget } from '../install/clean.js';
import { moveAcross, removeEmptyFolder } from '../install/disk/trees.js';
import type { ModsFolder } from '../install/mods/folder.js';
import { requireRecords } from '../install/open.js';
import { Folder } from '../install/record/folder.js';
import { removeTarget } from '../install/remove.js';
import type { Run } from '../run/client.js';
import { openFolder, servicesOf } from '../run/folders.js';
import type { CheckedOptions } from '../targets/request.js';
import type { LeftItem } from './wanted.js';

export interface RemovedItem extends LeftItem {
  backedUp: string[];
  replaced: string[];
}

/** A game may take any folder for a mod, so the backups must not be a reason for one to stay. */
async function moveBackupsOut(mods: ModsFolder, { item, out }: LeftItem, report: Report): Promise<void> {
  const from = new Folder(out).paths.backup();
  if (!existsSync(from)) return;
  let to = mods.backupOf(item);
  for (let copy = 2; existsSync(to); copy++) to = mods.backupOf(`${item}.${copy}`);
  await makeFolders(dirname(to));
  await moveAcross(from, to);
  report({ type: 'warning', message: `The saved files of item ${item} have moved to ${to}.` });
}

/** The item's folder goes too, unless the user has files of their own in it. */
export async function removeItem(
  run: Run,
  mods: ModsFolder,
  left: LeftItem,
  options: CheckedOptions,
): Promise<RemovedItem> {
  const { backup, dryRun, fsync, keep, wait } = options;
  const { backedUp, replaced } = await openFolder(run, left.out, { dryRun, wait }, async (folder) => {
    const records = requireRecords(folder);
    const record = records.find(({ target }) => targetKey(target) === itemKey(left.item));
    const result = record && (await removeTarget(folder, record, { backup, dryRun, fsync, keep }, servicesOf(run)));
    if (!dryRun && records.length === 1) {
      await forget(folder);
      await moveBackupsOut(mods, left, run.report);
    }
    return result ?? { backedUp: [], replaced: [] };
  });
  const folder = new Folder(left.out);
  if (!dryRun) for (const path of [folder.paths.locks(), folder.paths.state, folder.root]) removeEmptyFolder(path);
  return { ...left, backedUp, replaced };
}
