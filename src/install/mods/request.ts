import * as v from 'valibot';
import { type Frozen, unique } from '../../base/collections.js';
import { id32, id64, StoredFormat } from '../../base/stored.js';
import { selection } from '../../content/selection.js';
import { execMode } from '../record/record.js';

export const isId = (text: string): boolean => /^\d{1,20}$/.test(text);

const request = v.object({
  /** A list file has its absolute path here, and is then as a collection of the ids in it. */
  id: v.pipe(
    v.string(),
    v.check((id) => isId(id) || /[\\/]/.test(id)),
  ),
  /** The id is a UGC handle, perhaps of this app. */
  ugc: v.optional(v.object({ app: v.optional(id32) })),
  /** The folder takes this app's items alone, as its name was made from `{app}`. */
  onlyApp: v.optional(id32),
  selection,
  exec: v.optional(execMode),
  keep: v.optional(v.array(v.string())),
  lowercase: v.optional(v.boolean()),
  /** What each collection under it held when Steam last showed it, and what an item brought with it. */
  collections: v.record(v.string(), v.array(id64)),
  /** The items that it includes. */
  items: v.array(id64),
  /** Those that it once included, while their folders stay. */
  left: v.array(id64),
});

/** An item, collection or list file that a folder of mods was asked for. */
export type ItemRequest = Frozen<v.InferOutput<typeof request>>;

export const ITEM_REQUEST: StoredFormat<ItemRequest> = new StoredFormat(1, request);

export function newRequest(id: string): ItemRequest {
  return { id, selection: {}, collections: {}, items: [], left: [] };
}

/** The id itself and all that is under it, however collections nest or loop. */
export function reachOf(id: string, collections: ItemRequest['collections']): Set<string> {
  const reach = new Set([id]);
  for (const one of reach) for (const child of collections[one] ?? []) reach.add(child);
  return reach;
}

/** What Steam and the list files have just said. */
export interface SteamAnswer {
  collections: ItemRequest['collections'];
  /** The items that have content, each with its app. */
  offered: ReadonlyMap<string, number>;
}

/** A collection that Steam withholds is taken to hold what it did before, which only another request may know. */
export function revised(
  before: ItemRequest,
  { collections: now, offered }: SteamAnswer,
  { held, collections: known }: { held: ReadonlySet<string>; collections: ItemRequest['collections'] },
): ItemRequest {
  const collections: Record<string, readonly string[]> = {};
  const reach = new Set([before.id]);
  for (const id of reach) {
    const children = now[id] ?? (offered.has(id) ? undefined : (before.collections[id] ?? known[id]));
    if (children) collections[id] = children;
    for (const child of children ?? []) reach.add(child);
  }
  const earlier = [...before.items, ...before.left];
  const isOffered = (id: string): boolean => offered.has(id) && (before.onlyApp ?? offered.get(id)) === offered.get(id);
  // An item that has become a collection is no item any more.
  const isIncluded = (id: string): boolean => reach.has(id) && (offered.has(id) || !now[id]);
  return {
    ...before,
    collections,
    items: unique([...earlier, ...[...reach].filter((id) => isOffered(id) || held.has(id))]).filter(isIncluded),
    left: earlier.filter((id) => !isIncluded(id) && held.has(id)),
  };
}

/** The items among `held` that none of the requests includes. */
export function unrequested(held: Iterable<string>, requests: readonly ItemRequest[]): string[] {
  const wanted = new Set(requests.flatMap(({ items }) => items));
  return [...held].filter((id) => !wanted.has(id));
}
