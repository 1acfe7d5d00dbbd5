// Finds folders of mods, and the items in them, by what is on disk.

import { existsSync, readdirSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { unique } from '../../base/collections.js';
import { ifPresent, namesIn } from '../../base/files.js';
import { itemKey } from '../../content/target.js';
import { isSafePath } from '../paths.js';
import { Folder } from '../record/folder.js';
import { isId } from './request.js';

export interface Contents {
  /** All that the folder has, by name, with the item that each has a record of. */
  readonly entries: ReadonlyMap<string, string | undefined>;
  /** The name of each item's folder, of those that have a record. */
  readonly found: ReadonlyMap<string, string>;
}

/** The item that a folder has a record of. One with several is no item's own, unless it is named after one. */
function itemIn(path: string, name: string): string | undefined {
  const { paths } = new Folder(path);
  if (isId(name) && existsSync(paths.record(itemKey(name)))) return name;
  try {
    const records = readdirSync(paths.records()).filter((one) => one.endsWith('.json'));
    return /^workshop-(\d+)\.json$/.exec(records.join())?.[1];
  } catch {
    // A folder of the user's.
    return undefined;
  }
}

/** Whether steamdl would have given the item this name. `names` are those that it remembers giving. */
export function isGivenName(id: string, name: string, names: Readonly<Record<string, string>>): boolean {
  return name === id || name === names[id];
}

/** Admins link to items and copy them, so a name that steamdl did not give counts only where there is no better. */
export async function scanItems(folder: Folder, names: Readonly<Record<string, string>>): Promise<Contents> {
  const entries = new Map<string, string | undefined>();
  const found = new Map<string, string>();
  const listed = (await ifPresent(readdir(folder.root, { withFileTypes: true }))) ?? [];
  for (const entry of listed.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const { name } = entry;
    const id = entry.isFile() ? undefined : itemIn(folder.at(name), name);
    entries.set(name, id);
    if (id === undefined || !isSafePath(name) || found.get(id) === (names[id] ?? id)) continue;
    if (isGivenName(id, name, names) || (!found.has(id) && !entry.isSymbolicLink())) found.set(id, name);
  }
  return { entries, found };
}

/** The names that a new item may not take: those of other items, and the user's too unless it `takesOver`. */
export function takenNames({ entries }: Contents, takesOver: boolean): string[] {
  return [...entries].flatMap(([name, id]) => (takesOver && id === undefined ? [] : name));
}

/** The folders that exist and that an absolute path could mean, whatever its `{app}` stands for. */
export async function foldersNamed(template: string): Promise<string[]> {
  const [, parent, before = ''] = /^(.*?\/)([^/]*?)\{app\}/.exec(template) ?? [];
  if (parent === undefined) return [template];
  const apps = (await namesIn(parent)).flatMap((name) => /^\d+/.exec(name.slice(before.length))?.[0] ?? []);
  return unique(apps)
    .map((app) => template.replaceAll('{app}', app))
    .filter((path) => existsSync(path))
    .sort();
}
