import { type DepotRef, manifestKey } from '../../content/catalog.js';
import type { Shard } from '../../content/shard.js';
import type { Store } from '../store/store.js';
import { formatSums, type Sums } from '../sums.js';

// A shard leaves the sums of its share of each manifest, so that whoever finishes the build need not read its chunks.

const SHARDS = '.steamdl/shards';
const FILE_NAME = /^((\d+)_\d+)\.(\d+of\d+)\.(\d+)$/;
/** How long a prune leaves a share for the other shards to come. */
const KEPT_MS = 24 * 60 * 60_000;

export interface ShardChecksums {
  path: string;
  depot: number;
  /** The key of its manifest. */
  manifest: string;
  share: string;
  ageMs: number;
}

/** The newest first. */
export async function allShardChecksums(store: Store): Promise<ShardChecksums[]> {
  const found: ShardChecksums[] = [];
  for await (const page of store.list(SHARDS)) {
    for (const { name, ageMs } of page) {
      const [, manifest, depot, share, time] = FILE_NAME.exec(name) ?? [];
      if (!manifest || !share) continue;
      const age = ageMs ?? Math.abs(Date.now() - Number(time));
      found.push({ path: `${SHARDS}/${name}`, depot: Number(depot), manifest, share, ageMs: age });
    }
  }
  return found.sort((a, b) => a.ageMs - b.ageMs);
}

export function isRecent({ ageMs }: ShardChecksums): boolean {
  return ageMs < KEPT_MS;
}

export async function dropShardChecksums(store: Store, test: (checksums: ShardChecksums) => boolean): Promise<void> {
  const paths = (await allShardChecksums(store)).filter(test).map(({ path }) => path);
  if (paths.length > 0) await store.delete(paths, [SHARDS]);
}

/** Each has a new name, so that a prune that drops an old one cannot take its successor. */
export async function saveShardChecksums(
  store: Store,
  { index, count }: Shard,
  shares: Iterable<[DepotRef, Sums]>,
  fsync: boolean,
): Promise<void> {
  const share = `${index}of${count}`;
  const saved = new Map<string, string>();
  for (const [depot, sums] of shares) {
    if (sums.size === 0) continue;
    const path = `${SHARDS}/${manifestKey(depot)}.${share}.${Date.now()}`;
    await store.write(path, formatSums(sums), { fsync });
    saved.set(manifestKey(depot), path);
  }
  const isEarlier = (old: ShardChecksums): boolean => old.path < (saved.get(old.manifest) ?? '');
  await dropShardChecksums(store, (old) => old.share === share && isEarlier(old));
}
