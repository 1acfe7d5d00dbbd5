import * as v from 'valibot';
import type { Frozen } from '../../base/collections.js';
import { id32, id64 } from '../../base/stored.js';
import { depotRef } from '../../content/catalog.js';
import { ancestorsOf, foldedPath, folderPath } from '../paths.js';

/** The Workshop items that a game was asked for. */
export const modsRequest = v.object({
  /** Ids, and the absolute paths of list files. */
  list: v.array(v.string()),
  out: v.string(),
  itemName: v.string(),
  withRequired: v.optional(v.boolean()),
  /** What each collection held when Steam last showed it. */
  collections: v.record(id64, v.array(id64)),
  /** The same for what each item required. */
  requires: v.optional(v.record(id64, v.array(id64))),
});

export const installedItem = v.object({
  id: id64,
  app: id32,
  title: v.string(),
  /** Its folder, inside the game's. */
  path: folderPath,
  /** Its version, as its files name it. */
  origin: v.string(),
  /** Absent for a hosted file. */
  depot: v.optional(depotRef),
  updated: v.optional(id32),
  /** It has left the list, and stays until it is pruned. */
  isLeft: v.optional(v.boolean()),
});

export const rejectedItem = v.object({
  id: id64,
  origin: v.string(),
  time: v.string(),
  /** A hash of its files, by which they are known under another manifest. */
  content: v.optional(v.string()),
});

export type ModsRequest = Frozen<v.InferOutput<typeof modsRequest>>;
export type InstalledItem = Frozen<v.InferOutput<typeof installedItem>>;
export type RejectedItem = Frozen<v.InferOutput<typeof rejectedItem>>;

export type ItemVersion = Pick<InstalledItem, 'id' | 'origin' | 'depot'>;

/** Those of `versions` that `others` lacks, or has in another version. */
export function versionsNotIn<T extends ItemVersion>(others: readonly ItemVersion[], versions: readonly T[]): T[] {
  const known = new Set(others.map(({ id, origin }) => `${id} ${origin}`));
  return versions.filter(({ id, origin }) => !known.has(`${id} ${origin}`));
}

/** Tells which item's folder a path is, or lies in. */
export function itemFinder(items: readonly InstalledItem[] = []): (path: string) => InstalledItem | undefined {
  if (items.length === 0) return () => undefined;
  const byPath = new Map(items.map((item) => [foldedPath(item.path), item]));
  return (path) => {
    const folded = foldedPath(path);
    for (const parent of ancestorsOf(folded)) if (byPath.has(parent)) return byPath.get(parent);
    return byPath.get(folded);
  };
}
