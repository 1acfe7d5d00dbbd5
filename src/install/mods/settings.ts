import * as v from 'valibot';
import { type Frozen, unique } from '../../base/collections.js';
import { id64, StoredFormat } from '../../base/stored.js';
import type { Item } from '../../content/items.js';
import { foldedPath, folderPath } from '../paths.js';
import { DEFAULT_ITEM_NAME, ItemNames } from './names.js';
import type { ItemRequest } from './request.js';
import { type Contents, takenNames } from './scan.js';

const settings = v.object({
  /** The ids of the folder's requests, in the order given. */
  order: v.array(v.string()),
  itemName: v.optional(v.string()),
  withRequired: v.optional(v.boolean()),
  /** The folder of each item that is not named by its id. */
  names: v.record(id64, v.pipe(folderPath, v.excludes('/'))),
  /** What each item requires, so that the load order is known with no network. */
  requires: v.record(id64, v.array(id64)),
});

/** What a folder of mods remembers for all of its requests together. */
export type ModsSettings = Frozen<v.InferOutput<typeof settings>>;

export const MODS_SETTINGS: StoredFormat<ModsSettings> = new StoredFormat(1, settings);

export const NO_SETTINGS: ModsSettings = { order: [], names: {}, requires: {} };

/** What a run asks of a folder of mods. */
export interface ModsOrder extends Pick<ModsSettings, 'itemName' | 'withRequired'> {
  /** In the order given. */
  requests: readonly ItemRequest[];
  items: readonly Item[];
  record?: boolean;
}

/** What a folder of mods has now. */
interface Present {
  readonly requests: readonly ItemRequest[];
  readonly held: ReadonlySet<string>;
  readonly contents: Contents;
}

/** New entries go last. Those that are given then change places among themselves, and the others stay. */
function reordered(before: readonly string[], given: readonly string[]): string[] {
  const moving = new Set(given);
  const next = moving.values();
  return unique([...before, ...given]).map((one) => (moving.has(one) ? (next.next().value as string) : one));
}

/** An item keeps the name that it has. A new one takes no other item's, and no folder of the user's by its title. */
function namesFor(before: ModsSettings, order: ModsOrder, { held, contents }: Present): ModsSettings['names'] {
  const { items, record = true, itemName = before.itemName ?? DEFAULT_ITEM_NAME } = order;
  const occupied = new Set(takenNames(contents, true).map(foldedPath));
  const names = new Map(Object.entries(before.names).filter(([, name]) => !occupied.has(foldedPath(name))));
  for (const id of [...held, ...items.map((item) => item.id)]) {
    const name = contents.found.get(id);
    if (name !== undefined) names.set(id, name);
  }
  // With no record, only its name says that a folder is an item's.
  const takesOver = itemName.includes('{item}') || !record;
  const fresh = new ItemNames(itemName, [...names.values(), ...takenNames(contents, takesOver)]);
  for (const item of items) if (!names.has(item.id)) names.set(item.id, fresh.take(item));
  return Object.fromEntries([...names].filter(([id, name]) => name !== id));
}

/** What the folder is to remember after a run. */
export function settingsFor(before: ModsSettings, order: ModsOrder, present: Present): ModsSettings {
  const { itemName = before.itemName, withRequired = before.withRequired } = order;
  const requires = { ...before.requires, ...Object.fromEntries(order.items.map((one) => [one.id, one.requires])) };
  const idsOf = (requests: readonly ItemRequest[]): string[] => requests.map(({ id }) => id);
  return {
    order: reordered([...before.order, ...idsOf(present.requests)], idsOf(order.requests)),
    itemName,
    withRequired: withRequired || undefined,
    names: namesFor(before, order, present),
    requires: Object.fromEntries(Object.entries(requires).filter(([, required]) => required.length > 0)),
  };
}
