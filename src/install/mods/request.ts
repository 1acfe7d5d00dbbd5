import * as v from 'valibot';
import { type Frozen, unique } from '../../base/collections.js';
import { id32, id64, StoredFormat } from '../../base/stored.js';
import { selection } from '../../content/selection.js';
import { execMode } from '../record/record.js';

const request = v.object({
  id: id64,
  /** The id is a UGC handle, perhaps of this app. */
  ugc: v.optional(v.object({ app: v.optional(id32) })),
  /** The folder takes this app's items alone, as its name was made from `{app}`. */
  onlyApp: v.optional(id32),
  selection,
  exec: v.optional(execMode),
  keep: v.optional(v.array(v.string())),
  lowercase: v.optional(v.boolean()),
  /** What each collection under it held when Steam last showed it. */
  collections: v.record(id64, v.array(id64)),
  /** The items that it includes. */
  items: v.array(id64),
  /** Those that it once included, while their folders stay. */
  left: v.array(id64),
});

/** An item or collection that a folder of mods was asked for. */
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

/** What Steam has just said. A collection that it withholds is taken to hold what it did before. */
export interface SteamAnswer {
  collections: ItemRequest['collections'];
  /** The items that have content. */
  offered: string[];
}

export function revised(before: ItemRequest, answer: SteamAnswer, held: readonly string[]): ItemRequest {
  const known = { ...before.collections, ...answer.collections };
  const reach = reachOf(before.id, known);
  const earlier = [...before.items, ...before.left];
  return {
    ...before,
    collections: Object.fromEntries(Object.entries(known).filter(([id]) => reach.has(id))),
    items: unique([...earlier, ...answer.offered, ...held]).filter((id) => reach.has(id)),
    left: earlier.filter((id) => !reach.has(id) && held.includes(id)),
  };
}

/** The items among `held` that none of the requests includes. */
export function unrequested(held: readonly string[], requests: readonly ItemRequest[]): string[] {
  const wanted = new Set(requests.flatMap(({ items }) => items));
  return held.filter((id) => !wanted.has(id));
}
