// Where a game's items go.

import { groupBy } from '../../base/collections.js';
import { SteamdlError } from '../../base/errors.js';
import type { PathFilter } from '../../content/filter.js';
import type { Item } from '../../content/items.js';
import { entryType } from '../../formats/manifest/model.js';
import { ModsFolder } from '../../install/mods/folder.js';
import { DEFAULT_ITEM_NAME, ItemNames } from '../../install/mods/names.js';
import { takenNames } from '../../install/mods/scan.js';
import { ancestorsOf, foldedPath, Spellings, safePath, slashedPath } from '../../install/paths.js';
import type { Layer } from '../../install/plan/layout.js';
import type { Folder } from '../../install/record/folder.js';
import { type InstalledItem, itemFinder, type ModsRequest } from '../../install/record/items.js';

export interface Naming extends Pick<ModsRequest, 'out' | 'itemName'> {
  readonly lowercase: boolean;
  /** Paths that differ only in case are one path. */
  readonly foldCase: boolean;
  /** A title may name a folder that is already there. */
  readonly takesOver: boolean;
}

type Nameable = Pick<Item, 'id' | 'app' | 'title'>;

/** Gives the paths of items in the folder `parent`. */
async function placesIn(
  folder: Folder,
  parent: string,
  { itemName, lowercase, foldCase, takesOver }: Naming,
  taken: readonly string[],
): Promise<(item: Nameable) => string> {
  const spellings = new Spellings();
  if (foldCase) for (const path of taken) spellings.of(path);
  const inCase = (path: string): string => (lowercase ? path.toLowerCase() : path);
  const spelt = inCase(spellings.of(parent));
  const [start, depth] = parent === '.' ? ['', 0] : [`${foldedPath(parent)}/`, parent.split('/').length];
  const inside = taken.filter((path) => foldedPath(path).startsWith(start));
  const used = new Set(inside.map((path) => path.split('/')[depth] ?? ''));
  // An item that `workshop` has installed here keeps its name, unless the user asks for another pattern.
  const { contents, held, settings } = await ModsFolder.open(folder.at(spelt));
  const keepsNames = [DEFAULT_ITEM_NAME, settings.itemName].includes(itemName);
  const names = new ItemNames(itemName, [...used, ...takenNames(contents, takesOver)]);
  return (item) => {
    const own = keepsNames && held.has(item.id) ? contents.found.get(item.id) : undefined;
    return inCase(safePath(`${spelt}/${own === undefined || used.has(own) ? names.take(item) : own}`));
  };
}

/** A folder for each of these items, at which none of the `taken` paths lies. */
export async function placeItems(
  folder: Folder,
  items: readonly Nameable[],
  naming: Naming,
  taken: readonly string[],
): Promise<Map<string, string>> {
  const places = new Map<string, string>();
  for (const [parent, some] of groupBy(items, ({ app }) => naming.out.replaceAll('{app}', String(app)))) {
    const placeOf = await placesIn(folder, parent, naming, taken);
    for (const item of some) places.set(item.id, placeOf(item));
  }
  return places;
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
