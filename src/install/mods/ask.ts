import * as v from 'valibot';
import { type Frozen, unique } from '../../base/collections.js';
import { id32, id64, StoredFormat } from '../../base/stored.js';
import { selection } from '../../content/selection.js';
import { execMode } from '../record/record.js';

const ask = v.object({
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
  /** The items that it comes to. */
  items: v.array(id64),
  /** Those that it once came to, while their folders stay. */
  left: v.array(id64),
});

/** An item or collection that a folder of mods was asked for. */
export type Ask = Frozen<v.InferOutput<typeof ask>>;

export const ASK: StoredFormat<Ask> = new StoredFormat(1, ask);

export function newAsk(id: string): Ask {
  return { id, selection: {}, collections: {}, items: [], left: [] };
}

/** The id itself and all that is under it, however collections nest or loop. */
export function reachOf(id: string, collections: Ask['collections']): Set<string> {
  const reach = new Set([id]);
  for (const one of reach) for (const child of collections[one] ?? []) reach.add(child);
  return reach;
}

/** What Steam has just said. A collection that it withholds is taken to hold what it did before. */
export interface News {
  collections: Ask['collections'];
  /** The items that have content. */
  offered: string[];
}

export function revised(before: Ask, news: News, held: readonly string[]): Ask {
  const known = { ...before.collections, ...news.collections };
  const reach = reachOf(before.id, known);
  const earlier = [...before.items, ...before.left];
  return {
    ...before,
    collections: Object.fromEntries(Object.entries(known).filter(([id]) => reach.has(id))),
    items: unique([...earlier, ...news.offered, ...held]).filter((id) => reach.has(id)),
    left: earlier.filter((id) => !reach.has(id) && held.includes(id)),
  };
}

/** The items among `held` that none of the asks comes to. */
export function unasked(held: readonly string[], asks: readonly Ask[]): string[] {
  const wanted = new Set(asks.flatMap(({ items }) => items));
  return held.filter((id) => !wanted.has(id));
}
