import pLimit from 'p-limit';
import { abortable } from '../../base/async.js';
import { sum } from '../../base/collections.js';
import { eachLimited } from '../../base/concurrency.js';
import { explained, hasCode } from '../../base/errors.js';
import { manifestKey } from '../../content/catalog.js';
import type { HostedFile } from '../../content/hosted.js';
import { contentOf, type ItemVersion } from '../../content/item-version.js';
import { isHosted, type Unavailable } from '../../content/items.js';
import type { Shard } from '../../content/shard.js';
import { itemKey } from '../../content/target.js';
import { shrinkCache } from '../../transfer/cache-room.js';
import type { Services } from '../../transfer/pipeline.js';
import { appClaim } from '../coordination/coordination.js';
import { removeFromLog } from '../coordination/intent-log.js';
import { fetchHosted } from '../hosted.js';
import { AppIndex } from '../index/app-index.js';
import { INDEXES_AT_ONCE } from '../index/builds.js';
import type { BranchObservation } from '../index/entries.js';
import type { MirroredBuild, MirroredFile } from '../index/format.js';
import { catalogOf, filePath, type Game, gameKey, versionKey } from '../index/items.js';
import { listBuild } from '../index/update.js';
import type { Store } from '../store/store.js';
import { saveKeys, tidyUp } from './add.js';
import { type Batch, describingFiles, itemsOf, type StoredManifest } from './batch.js';
import { survey } from './survey.js';
import { loadStoredManifest, type MirrorOptions, type Stored, storeDepots, weigh } from './write.js';

// All items go in one batch, as they share a depot: what the store has of it is then found out once.

const TARGET = 'workshop';

export interface ItemAddition {
  version: ItemVersion;
  /** Without one, it does not become the latest. */
  observation?: BranchObservation | undefined;
  /** The build that it is mirrored with. */
  game?: Game | undefined;
  /** For a copy: the builds that it came with in the other mirror. */
  games?: MirroredBuild['games'];
}

interface Loaded extends ItemAddition {
  key: string;
  manifest?: StoredManifest;
  hosted?: HostedFile;
}

export interface StoredItems extends Omit<Stored, 'depots'> {
  /** The ids of those of which something was written, or would be. */
  changed: Set<string>;
  listed: boolean;
  failures: Unavailable[];
  /** Only for a dry run. */
  downloadSize?: number;
}

/** What Steam refuses of one item does not stop the others. */
async function orFailure<T>(id: string, work: Promise<T>, failures: Unavailable[]): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!hasCode(error, 'not-found', 'no-access', 'content')) throw error;
    failures.push({ id, error: explained(`Item ${id}`, error) });
    return undefined;
  }
}

async function load(
  store: Store,
  additions: ItemAddition[],
  { source, signal }: Services,
): Promise<{ loaded: Loaded[]; refused: Unavailable[] }> {
  const refused: Unavailable[] = [];
  const loaded = await pLimit(INDEXES_AT_ONCE).map(additions, async (addition): Promise<Loaded[]> => {
    signal.throwIfAborted();
    const [key, content] = [versionKey(addition.version), contentOf(addition.version)];
    if (!content || isHosted(content)) return [{ ...addition, key, hosted: content }];
    const loading = abortable(loadStoredManifest(store, source, content), signal);
    const manifest = await orFailure(addition.version.id, loading, refused);
    return manifest ? [{ ...addition, key, manifest }] : [];
  });
  return { loaded: loaded.flat(), refused };
}

/** Every listed version of these items, by its key. */
async function listedVersions(store: Store, loaded: Loaded[]): Promise<Map<string, MirroredBuild>> {
  const listed = new Map<string, MirroredBuild>();
  await eachLimited(new Set(loaded.map(({ version }) => version.id)), INDEXES_AT_ONCE, async (id) => {
    for (const build of await (await AppIndex.open(store, itemKey(id))).all()) listed.set(build.key, build);
  });
  return listed;
}

function batchOf(loaded: Loaded[], listed: Map<string, MirroredBuild>, shard: Shard | undefined): Batch {
  const manifests = loaded.flatMap(({ manifest }) => manifest ?? []);
  return { target: TARGET, manifests, builds: [...listed.values()], sums: new Map(), shard };
}

async function holdsFile(store: Store, key: string, file: MirroredFile | undefined): Promise<boolean> {
  return file !== undefined && (await store.size(filePath(key))) === file.size;
}

async function storeItems(
  store: Store,
  loaded: Loaded[],
  { shard, leaseExpired }: Pick<Batch, 'shard' | 'leaseExpired'>,
  options: MirrorOptions,
  services: Services,
): Promise<StoredItems> {
  const { fsync, verify, withKeys, spaceCheck = true } = options;
  const listed = await listedVersions(store, loaded);
  const batch = { ...batchOf(loaded, listed, shard), leaseExpired };
  const { depots, chunks, bytes } = await storeDepots(store, batch, options, services);
  if (withKeys && batch.manifests.length > 0) await saveKeys(store, batch.manifests, services);
  const result: StoredItems = { changed: new Set(), listed: depots !== undefined, failures: [], chunks, bytes };
  if (!depots) return result;

  const storeFile = async ({ version: { id }, key }: Loaded, hosted: HostedFile): Promise<MirroredFile | undefined> => {
    const [known, path] = [listed.get(key)?.file, filePath(key)];
    const isSound = async (): Promise<boolean> =>
      !verify || (await store.sha256(path, services.pipeline.workers)) === known?.sha256;
    if (known && (await holdsFile(store, key, known)) && (await isSound())) {
      bytes.reused += known.size;
      return known;
    }
    await shrinkCache(services.source, store.name, hosted.size);
    if (spaceCheck) await store.requireRoom(hosted.size);
    await store.coordination.logIntent(store, [path], fsync);
    const fetched = await orFailure(id, fetchHosted(hosted, services), result.failures);
    if (!fetched) return undefined;
    await store.write(path, fetched.body, { fsync });
    bytes.downloaded += fetched.body.length;
    result.changed.add(id);
    return fetched.described;
  };
  const byManifest = new Map(depots.map((depot) => [manifestKey(depot), depot]));
  const list = async (
    { version, observation, game, games: copied, manifest }: Loaded,
    file?: MirroredFile,
  ): Promise<void> => {
    const depot = manifest && byManifest.get(manifestKey(manifest.depot));
    const games = game ? { [gameKey(game)]: game.build } : copied;
    const listing = { catalog: catalogOf(version), depots: depot ? [depot] : [], observation, file, games };
    if ((await listBuild(store, listing, fsync)) || manifest?.fresh) result.changed.add(version.id);
  };
  // One at a time, as each is held in memory.
  for (const one of loaded) {
    services.signal.throwIfAborted();
    const file = one.hosted && (await storeFile(one, one.hosted));
    if (!file) continue;
    bytes.total += file.size;
    await list(one, file);
    if (result.changed.has(one.version.id)) await removeFromLog(store, (path) => path === filePath(one.key), fsync);
  }
  // Collections come last, so that none names an item that is not listed yet.
  const collections = loaded.filter(({ version }) => 'children' in version);
  for (const group of [loaded.filter(({ manifest }) => manifest), collections]) {
    await eachLimited(group, INDEXES_AT_ONCE, (one) => {
      services.signal.throwIfAborted();
      return list(one);
    });
  }
  await tidyUp(store, batch.manifests, batch.sums, fsync);
  return result;
}

function* claimOf(loaded: Loaded[]): Generator<string> {
  for (const { version, hosted, key } of loaded) {
    yield appClaim(catalogOf(version));
    if (hosted) yield filePath(key);
  }
  const manifests = loaded.flatMap(({ manifest }) => manifest ?? []);
  yield* describingFiles(manifests);
  for (const { path } of itemsOf(manifests)) yield path;
}

/** The other listed versions of these items, for a run that repairs. */
async function earlierVersions(store: Store, additions: ItemAddition[]): Promise<ItemAddition[]> {
  const found = await pLimit(INDEXES_AT_ONCE).map(additions, ({ version }) =>
    AppIndex.reading(store, itemKey(version.id), async (index) => {
      const others = (await index.all()).filter(({ key }) => key !== versionKey(version));
      return Promise.all(others.map((build) => index.catalog(build)));
    }),
  );
  return found.flat().flatMap(({ details }) => (details ? { version: details } : []));
}

/** Stores items, and lists each once it is whole. The caller holds the store's lock, if it has one. */
export async function addItems(
  store: Store,
  additions: ItemAddition[],
  shard: Shard | undefined,
  options: MirrorOptions & { wait?: number },
  services: Services,
): Promise<StoredItems> {
  const earlier = options.verify ? await earlierVersions(store, additions) : [];
  const { loaded, refused } = await load(store, [...additions, ...earlier], services);
  const waiting = { ...services, waitMs: options.wait === undefined ? undefined : options.wait * 1000 };
  const stored = await store.coordination.asWriter(store, waiting, {
    claim: () => claimOf(loaded),
    seemsIdle: async () => !options.verify && !loaded.some(({ manifest }) => manifest?.fresh),
    run: (held, leaseExpired) => storeItems(held, loaded, { shard, leaseExpired }, options, services),
  });
  return { ...stored, failures: [...refused, ...stored.failures] };
}

/** What adding them would do. */
export async function previewItems(
  store: Store,
  additions: ItemAddition[],
  shard: Shard | undefined,
  services: Services,
): Promise<StoredItems> {
  const { loaded, refused } = await load(store, additions, services);
  const listed = await listedVersions(store, loaded);
  const batch = batchOf(loaded, listed, shard);
  const { count, total, absent, absentCount } = weigh(batch, await survey(store, batch, false));
  const lacking: Loaded[] = [];
  for (const one of loaded) {
    const build = listed.get(one.key);
    if (!build || one.manifest?.fresh || (one.hosted && !(await holdsFile(store, one.key, build.file))))
      lacking.push(one);
  }
  const sizeOf = (some: Loaded[]): number => sum(some, ({ hosted }) => hosted?.size ?? 0);
  const [all, downloadSize] = [total + sizeOf(loaded), absent + sizeOf(lacking)];
  return {
    changed: new Set(lacking.map(({ version }) => version.id)),
    listed: loaded.every(({ key }) => listed.has(key)),
    failures: refused,
    chunks: { added: absentCount, total: count },
    bytes: { downloaded: 0, reused: all - downloadSize, total: all },
    downloadSize,
  };
}
