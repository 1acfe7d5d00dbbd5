import { hasCode } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import type { DepotRef } from '../../content/catalog.js';
import { manifestPath } from '../../content/cdn-paths.js';
import { isInShare } from '../../content/shard.js';
import type { Source } from '../../content/source.js';
import { sha256 } from '../../formats/hashes.js';
import { parseExpectedManifest } from '../../formats/manifest/codec.js';
import { shrinkCache } from '../../transfer/cache-room.js';
import { Meter } from '../../transfer/meter.js';
import type { ChunkJob, Services } from '../../transfer/pipeline.js';
import { saveShardChecksums } from '../coordination/shard-checksums.js';
import type { FileMap } from '../file-map.js';
import type { MirroredDepot } from '../index/format.js';
import { inAnyOrder, type Store } from '../store/store.js';
import { type Sums, saveSums } from '../sums.js';
import { type Batch, describingFiles, type Item, itemsOf, type StoredManifest } from './batch.js';
import { PRESENT, survey } from './survey.js';

export interface MirrorOptions {
  /** Decode the chunks that are there already, and fetch the damaged ones again. */
  verify?: boolean;
  withKeys?: boolean;
  fsync?: boolean;
  spaceCheck?: boolean;
}

export interface Stored {
  /** Undefined while the shares of other shards are lacking. */
  depots: MirroredDepot[] | undefined;
  /** Of a shard, these and the bytes count its own share. */
  chunks: { added: number; total: number };
  /** All three are of chunks as they are stored: compressed. */
  bytes: { downloaded: number; reused: number; total: number };
}

export async function loadStoredManifest(store: Store, source: Source, depot: DepotRef): Promise<StoredManifest> {
  try {
    const body = await store.read(manifestPath(depot), LIMITS.manifestBytes);
    if (body) return { depot, body, manifest: parseExpectedManifest(body, depot.id, depot.manifest), fresh: false };
  } catch (error) {
    if (!hasCode(error, 'content')) throw error;
  }
  return { depot, ...(await source.manifest(depot)), fresh: true };
}

function* ownItems({ manifests, shard }: Pick<Batch, 'manifests' | 'shard'>): Generator<Item> {
  for (const item of itemsOf(manifests)) if (isInShare(item.chunk.sha1, shard)) yield item;
}

function* openItems(batch: Batch): Generator<Item> {
  for (const item of ownItems(batch)) if (!batch.sums.has(item.path)) yield item;
}

function isWhole(batch: Batch): boolean {
  return Boolean(openItems({ ...batch, shard: undefined }).next().done);
}

function storedSize({ chunk }: Item): number {
  return chunk.downloadSize || chunk.size;
}

/** Counts the chunks and their bytes. An `open` one is not yet known to be sound; an `absent` one must be fetched. */
export function weigh(
  batch: Batch,
  files: FileMap,
): Record<'count' | 'absentCount' | 'total' | 'open' | 'absent', number> {
  const weight = { count: 0, absentCount: 0, total: 0, open: 0, absent: 0 };
  for (const item of ownItems(batch)) {
    weight.count++;
    weight.total += storedSize(item);
    if (batch.sums.has(item.path)) continue;
    weight.open += storedSize(item);
    if (files.get(item.path) === PRESENT) continue;
    weight.absentCount++;
    weight.absent += storedSize(item);
  }
  return weight;
}

/** A file that is there already may belong to a lost index, so this run does not log it. */
function* newFiles(batch: Batch, files: FileMap, lacking: Set<string>): Generator<string> {
  yield* batch.leaseExpired ? describingFiles(batch.manifests) : lacking;
  for (const { path } of ownItems(batch))
    if (batch.leaseExpired || !(batch.sums.has(path) || files.get(path) === PRESENT)) yield path;
}

function* sharesOf({ manifests, shard, sums }: Batch): Generator<[DepotRef, Sums]> {
  for (const stored of manifests) {
    const items = ownItems({ manifests: [stored], shard });
    yield [stored.depot, new Map(Array.from(items, ({ path }) => [path, sums.get(path) as string]))];
  }
}

/** Stores chunks and, once all are there, manifests and their sums. Listing them in the index is left to the caller. */
export async function storeDepots(
  store: Store,
  batch: Batch,
  { verify = false, fsync = true, spaceCheck = true }: MirrorOptions,
  { source, pipeline, report, signal }: Services,
): Promise<Stored> {
  const { target, manifests, sums, shard } = batch;
  const files = await survey(store, batch, verify);
  const { count, total, open, absent } = weigh(batch, files);
  await shrinkCache(source, store.name, absent);
  if (spaceCheck) await store.requireRoom(absent);
  const lacking = new Set<string>();
  const lookFor = (path: string) => async () => (await store.size(path)) === 0 && lacking.add(path);
  await inAnyOrder(store, describingFiles(manifests).map(lookFor));
  await store.coordination.logIntent(store, newFiles(batch, files, lacking), fsync);

  const refs = new Map(manifests.map(({ depot }) => [depot.id, depot]));
  const keyOf = (id: number): Promise<Buffer> => source.key(refs.get(id) as DepotRef);
  const writer = await store.openChunks({ depots: [...refs.keys()], workers: pipeline.workers, keyOf, fsync });
  const meter = new Meter(target, open, report);
  let added = 0;
  const jobFor = (item: Item): ChunkJob => {
    const { depot, chunk, path } = item;
    const record = (digest: string | undefined): boolean => digest !== undefined && Boolean(sums.set(path, digest));
    return {
      depot,
      chunk,
      file: `depot ${depot.id}`,
      tryLocal: async () => files.get(path) === PRESENT && record(await writer.check(depot.id, chunk)),
      async consume(body) {
        record(await writer.put(depot.id, chunk, body));
        added++;
      },
      arriving: (share, bytes) => meter.arrive(share * storedSize(item), bytes),
      done(downloaded) {
        meter.add(storedSize(item), downloaded, downloaded > 0 ? storedSize(item) : 0);
      },
    };
  };
  report({ type: 'phase', phase: 'downloading', target });
  if (open > 0) meter.add(0);
  await pipeline.run(source, openItems(batch), jobFor, signal).finally(() => writer.flush());
  report({ type: 'phase', phase: 'finishing', target });
  await writer.finish();

  const amounts = {
    chunks: { added, total: count },
    bytes: { downloaded: meter.downloaded, reused: total - meter.fetched, total },
  };
  if (shard && !isWhole(batch)) {
    // Each shard looks after it has written its checksums, so the last one sees them all.
    await saveShardChecksums(store, shard, sharesOf(batch), fsync);
    await survey(store, batch, false);
    if (!isWhole(batch)) return { depots: undefined, ...amounts };
  }
  const depots: MirroredDepot[] = [];
  for (const stored of manifests) {
    // A prune may have taken a manifest between its being read and its being claimed.
    const fresh = stored.fresh || lacking.has(manifestPath(stored.depot));
    depots.push(await storeManifest(store, { ...stored, fresh }, sums, fsync));
  }
  return { depots, ...amounts };
}

async function storeManifest(
  store: Store,
  stored: StoredManifest,
  known: Sums,
  fsync: boolean,
): Promise<MirroredDepot> {
  const { depot, body, fresh } = stored;
  if (fresh) await store.write(manifestPath(depot), body, { fsync });
  const sums: Sums = new Map();
  let bytes = 0;
  for (const item of itemsOf([stored])) {
    sums.set(item.path, known.get(item.path) as string);
    bytes += storedSize(item);
  }
  sums.set(manifestPath(depot), sha256(body));
  const listSum = await saveSums(store, depot, sums, fsync);
  return { id: depot.id, manifest: depot.manifest, sums: listSum, storedSize: bytes };
}
