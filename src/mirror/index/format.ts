import * as v from 'valibot';
import { byteCount, id32, id64, StoredFormat } from '../../base/stored.js';
import { type Catalog, catalog } from '../../content/catalog.js';
import { itemVersion } from '../../content/item-version.js';
import { itemKey } from '../../content/target.js';

// docs/mirror-format.md describes the layout.

const digest = v.pipe(v.string(), v.regex(/^[\da-f]{64}$/));
const entryNumber = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const unixMilliseconds = v.pipe(v.number(), v.minValue(0), v.maxValue(8.64e15));

const mirroredDepot = v.object({
  id: id32,
  manifest: id64,
  /** The SHA-256 of the depot's list of sums. */
  sums: digest,
  storedSize: byteCount,
});

/** When a run found the branch at a build: one that took a whole selection, and one that took some depots. */
const seen = v.object({ whole: v.optional(unixMilliseconds), part: v.optional(unixMilliseconds) });

/** A version of a Workshop item is listed as a build, with its id in `item`. */
const storedCatalog = v.object({ ...catalog.entries, item: v.optional(id64), details: v.optional(itemVersion) });

const mirroredFile = v.object({ sha1: v.pipe(v.string(), v.regex(/^[\da-f]{40}$/)), sha256: digest, size: byteCount });

const catalogSummary = v.object({
  ...v.pick(storedCatalog, ['app', 'name', 'branch', 'build', 'item']).entries,
  /** The stretch of the log in which it was stored. With `sha256`, it names the file. */
  since: entryNumber,
  sha256: digest,
});

const mirroredBuild = v.object({
  /** Equal for catalogs of the same build. */
  key: digest,
  mirrored: v.string(),
  seen,
  /** `seen` is only when it was mirrored, by a release that did not tell a current build from an old pin. */
  presumed: v.optional(v.boolean()),
  catalog: catalogSummary,
  depots: v.array(mirroredDepot),
  /** The keys of those of its manifests that the user named by id. */
  named: v.optional(v.array(v.string())),
  /** The user described it, so its catalog has only the depots that were named. It is never the latest. */
  described: v.optional(v.boolean()),
  /** Of an item that is a hosted file. */
  file: v.optional(mirroredFile),
  /** Of an item: for each branch of a game that it was mirrored with, the lowest such build. */
  games: v.optional(v.record(v.string(), id32)),
});

const recent = v.object({
  builds: v.array(mirroredBuild),
  /** For each branch that has more builds, the highest id among those. */
  omitted: v.array(v.object({ branch: v.string(), build: id32 })),
});

const entry = v.object({
  number: entryNumber,
  /** The entry that last listed every build. Those before it no longer count. */
  since: entryNumber,
  /** The version 1 index that the log took over, and the entry that did. */
  imported: v.optional(v.object({ sha256: digest, number: entryNumber })),
  builds: v.array(mirroredBuild),
  /** Lists of sums that have changed, for every build that has their manifest. */
  depots: v.array(mirroredDepot),
  recent,
});

const version1Build = v.object({
  mirrored: v.string(),
  seen: v.optional(seen),
  catalog,
  depots: v.array(mirroredDepot),
});

export type StoredCatalog = v.InferOutput<typeof storedCatalog>;
export type MirroredFile = v.InferOutput<typeof mirroredFile>;
export type Seen = v.InferOutput<typeof seen>;
export type MirroredDepot = v.InferOutput<typeof mirroredDepot>;
export type CatalogSummary = v.InferOutput<typeof catalogSummary>;
export type MirroredBuild = v.InferOutput<typeof mirroredBuild>;
export type Recent = v.InferOutput<typeof recent>;
export type Entry = v.InferOutput<typeof entry>;
export type Change = Pick<Entry, 'builds' | 'depots'>;
export type Version1Build = v.InferOutput<typeof version1Build>;

/** A build with its catalog read. */
export interface DescribedBuild extends MirroredBuild {
  catalog: CatalogSummary & Catalog;
}

/** Names an index: an app's id, or an item's target key. */
export type IndexKey = number | string;

export function indexKey({ app, item }: Pick<StoredCatalog, 'app' | 'item'>): IndexKey {
  return item === undefined ? app : itemKey(item);
}

/** The schema puts the keys in one order, wherever the catalog came from. */
export function normalized(given: StoredCatalog): StoredCatalog {
  return v.parse(storedCatalog, given);
}

export const ENTRY: StoredFormat<Entry> = new StoredFormat(2, entry);
export const CATALOG: StoredFormat<StoredCatalog> = new StoredFormat(2, storedCatalog);
export const HINT: StoredFormat<{ last: number }> = new StoredFormat(2, v.object({ last: entryNumber }));
/** It has the hint's path, so that a release that knows no log refuses a mirror that has one. */
export const VERSION_1: StoredFormat<{ builds: Version1Build[] }> = new StoredFormat(
  1,
  v.object({ builds: v.array(version1Build) }),
);
