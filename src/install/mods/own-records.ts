// Items that `workshop` has installed where a game wants them. Each still has a record in its own folder.

import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { groupBy } from '../../base/collections.js';
import { namesIn } from '../../base/files.js';
import { itemKey } from '../../content/target.js';
import type { Goal } from '../goal.js';
import { parentOf } from '../paths.js';
import { Folder } from '../record/folder.js';
import type { InstalledItem } from '../record/items.js';
import type { InstallRecord, RecordedFile } from '../record/record.js';

/** Each with the path that it has on disk, which `--lowercase` may spell otherwise. */
export async function withOwnRecords(folder: Folder, items: readonly InstalledItem[] = []): Promise<InstalledItem[]> {
  const found: InstalledItem[] = [];
  for (const [parent, some] of groupBy(items, ({ path }) => parentOf(path))) {
    const present = (await namesIn(folder.at(parent))).map((name) => posix.join(parent, name));
    const spellings = groupBy(present, (path) => path.toLowerCase());
    for (const item of some) {
      const hasRecord = (path: string): boolean =>
        existsSync(new Folder(folder.at(path)).paths.record(itemKey(item.id)));
      const path = [item.path, ...(spellings.get(item.path) ?? []).filter((one) => one !== item.path)].find(hasRecord);
      if (path) found.push({ ...item, path });
    }
  }
  return found;
}

/** The files of an item's own record, by their paths in the game's folder. */
export function filesUnder({ path }: InstalledItem, own: InstallRecord | undefined): RecordedFile[] {
  return own?.files.map((file) => ({ ...file, path: `${path}/${file.path}` })) ?? [];
}

/** For a game's first install, which has no record to add them to. What it excludes is left to the user. */
export async function filesTakenOver(
  folder: Folder,
  { items, filter }: Pick<Goal, 'items' | 'filter'>,
): Promise<RecordedFile[]> {
  const files: RecordedFile[][] = [];
  for (const item of await withOwnRecords(folder, items)) {
    const own = await new Folder(folder.at(item.path)).load();
    files.push(filesUnder(item, own.records.get(itemKey(item.id))));
  }
  return files.flat().filter(({ path }) => !filter?.excludes(path));
}
