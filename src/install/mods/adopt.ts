// A game takes over the items that `workshop` had installed in its folder, so that no item has two owners.

import { dirname, resolve } from 'node:path';
import { groupBy } from '../../base/collections.js';
import { usageError } from '../../base/errors.js';
import type { Context } from '../../base/events.js';
import { listSome } from '../../base/text.js';
import { itemKey, targetKey } from '../../content/target.js';
import { removeEmptyFolder, removeTree } from '../disk/trees.js';
import type { Goal } from '../goal.js';
import { readFolder, writeFolder } from '../open.js';
import { foldedPath } from '../paths.js';
import { withFiles } from '../plan/next-record.js';
import { Folder } from '../record/folder.js';
import { isHeld } from '../record/hold.js';
import type { InstalledItem } from '../record/items.js';
import { type InstallRecord, itemVersions } from '../record/record.js';
import { ModsFolder } from './folder.js';
import { filesUnder, withOwnRecords } from './own-records.js';

/** A takeover would update them, and end their hold. */
export async function refuseHeldItems(folder: Folder, joining: readonly InstalledItem[]): Promise<void> {
  const held = (await withOwnRecords(folder, joining)).find(({ path }) => isHeld(new Folder(folder.at(path))));
  if (!held) return;
  throw usageError(
    `Item ${held.id} in ${folder.at(held.path)} is held, so the game cannot take it over. Nothing was changed.`,
    `To allow that: steamdl unhold ${dirname(folder.at(held.path))}`,
  );
}

/** Adds their files to the game's record, so that an update treats them as any it has installed. */
export async function adoptItems(
  folder: Folder,
  game: InstallRecord,
  { workshop, items: wanted = [] }: Goal,
  { report, dryRun }: Pick<Context, 'report'> & { dryRun?: boolean },
): Promise<void> {
  const known = new Set(game.items?.map(({ id }) => id));
  let record = game;
  const joining = wanted.filter(({ id }) => !known.has(id));
  for (const item of await withOwnRecords(folder, joining)) {
    const own = await readFolder(folder.at(item.path), report);
    const theirs = own.records.get(itemKey(item.id));
    const [version] = theirs ? itemVersions(theirs) : [];
    if (!theirs || !version) continue;
    const manifest = await own.readManifest(version.origin);
    if (manifest && !dryRun) await folder.saveManifest(manifest);
    record = withFiles(
      { ...record, workshop, items: [...(record.items ?? []), { ...item, ...version, updated: undefined }] },
      filesUnder(item, theirs),
    );
  }
  if (record !== game && dryRun) folder.records.set(targetKey(game.target), record);
  else if (record !== game) await folder.saveRecord(record, true);
}

/** Once the game's record lists an item, its own record and its request go. Its backups stay. */
export async function forgetOwnRecords(folder: Folder, { items = [] }: InstallRecord, context: Context): Promise<void> {
  const ids = new Set(items.map(({ id }) => id));
  const places = new Set(items.map(({ path }) => path));
  for (const [parent, some] of groupBy(await withOwnRecords(folder, items), ({ path }) => dirname(folder.at(path)))) {
    const mods = await ModsFolder.open(parent);
    const taken = mods.requests.filter((request) => request.items.some((id) => ids.has(id)));
    const others = listSome([...mods.held].filter((id) => !ids.has(id)));
    if (others) {
      const message = `These items in ${parent} are not in the game's list, and get no more updates until they are: ${others}.`;
      context.report({ type: 'warning', message });
    }
    await mods.forget(taken, [...ids], context);
    const { paths } = new Folder(parent);
    if (!others) await removeTree(paths.items());
    for (const path of [paths.locks(), paths.state]) if (parent !== folder.root) removeEmptyFolder(path);
    for (const { path } of some) {
      await writeFolder(folder.at(path), context, { record: false }, async () => {});
      if (!places.has(path)) removeEmptyFolder(folder.at(path));
    }
  }
}

/** Refuses a folder in which a game keeps its items. */
export async function refuseGamesMods(path: string): Promise<void> {
  const whole = foldedPath(resolve(path));
  for (let root = resolve(path), below = ''; root !== below; [below, root] = [root, dirname(root)]) {
    const folder = await new Folder(root).load(undefined, false).catch(() => undefined);
    const items = [...(folder?.records.values() ?? [])].flatMap((record) => record.items ?? []);
    if (!items.some((item) => foldedPath(dirname(resolve(root, item.path))) === whole)) continue;
    throw usageError(
      `The mods in ${path} are installed with their game, and change only together with it.`,
      `To update both: steamdl update -o ${root}. To change the list, add --workshop.`,
    );
  }
}
