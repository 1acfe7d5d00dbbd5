// Where a game's items go.

import { getOrCreate } from '../../base/collections.js';
import { SteamdlError } from '../../base/errors.js';
import type { PathFilter } from '../../content/filter.js';
import type { Item } from '../../content/items.js';
import { entryType } from '../../formats/manifest/model.js';
import { ItemNames } from '../../install/mods/names.js';
import { ancestorsOf, foldedPath, Spellings, safePath, slashedPath } from '../../install/paths.js';
import type { Layer } from '../../install/plan/layout.js';
import { type InstalledItem, itemFinder, type ModsRequest } from '../../install/record/items.js';

export interface Naming extends Pick<ModsRequest, 'out' | 'itemName'> {
  readonly lowercase: boolean;
  /** Paths that differ only in case are one path. */
  readonly foldCase: boolean;
}

/** A folder for each of these items, at which none of the `taken` paths lies. */
export function placeItems(items: readonly Item[], naming: Naming, taken: readonly string[]): Map<string, string> {
  const { out, itemName, lowercase, foldCase } = naming;
  const folders = new Map<string, { spelt: string; names: ItemNames }>();
  const open = (folder: string): { spelt: string; names: ItemNames } => {
    const spellings = new Spellings();
    if (foldCase) for (const path of taken) spellings.of(path);
    const [start, depth] = folder === '.' ? ['', 0] : [`${foldedPath(folder)}/`, folder.split('/').length];
    const inside = taken.filter((path) => foldedPath(path).startsWith(start));
    const names = new ItemNames(itemName, new Set(inside.map((path) => path.split('/')[depth] ?? '')));
    return { spelt: spellings.of(folder), names };
  };
  const placeOf = (item: Item): string => {
    const folder = out.replaceAll('{app}', String(item.app));
    const { spelt, names } = getOrCreate(folders, folder, () => open(folder));
    const path = safePath(`${spelt}/${names.take(item)}`);
    return lowercase ? path.toLowerCase() : path;
  };
  return new Map(items.map((item) => [item.id, placeOf(item)]));
}

/** An item comes from a stranger, and must never take the place of one of the game's files. */
export function refuseOverlap(game: readonly Layer[], items: readonly InstalledItem[], filter?: PathFilter): void {
  const itemOf = itemFinder(items);
  const above = new Map(items.flatMap((item) => [...ancestorsOf(foldedPath(item.path))].map((path) => [path, item])));
  for (const { entries } of items.length > 0 ? game : []) {
    for (const entry of entries) {
      const path = entryType(entry) === 'directory' ? undefined : slashedPath(entry.path);
      const item = path && (itemOf(path) ?? above.get(foldedPath(path)));
      if (!item || filter?.wants(path) === false) continue;
      throw new SteamdlError(
        'content',
        `The game has the file ${path}, where item ${item.id} needs the folder ${item.path}.`,
        {
          hint: 'Nothing was changed. Give another --workshop-out or --item-name.',
        },
      );
    }
  }
}
