import { abortable } from '../../base/async.js';
import { explained } from '../../base/errors.js';
import { type Catalog, type DepotRef, manifestKey } from '../../content/catalog.js';
import type { Services } from '../../transfer/pipeline.js';
import { appClaim, buildClaim } from '../coordination/coordination.js';
import { removeFromLog } from '../coordination/intent-log.js';
import { dropShardChecksums } from '../coordination/shard-checksums.js';
import { AppIndex } from '../index/app-index.js';
import type { BranchObservation } from '../index/entries.js';
import type { MirroredDepot } from '../index/format.js';
import { buildsAround, listBuild, listSums } from '../index/update.js';
import { KEY_FOLDER, saveKey } from '../keys.js';
import { inAnyOrder, type Store } from '../store/store.js';
import type { Sums } from '../sums.js';
import { type Batch, describingFiles, isFileOf, itemsOf, type StoredManifest } from './batch.js';
import { loadStoredManifest, type MirrorOptions, type Stored, storeDepots } from './write.js';

export interface Addition extends Pick<Batch, 'shard' | 'leaseExpired'> {
  catalog: Catalog;
  manifests: StoredManifest[];
  /** What is stored of a build that is not whole waits for the next run, unlisted. */
  whole: boolean;
  /** Without one, the build does not become the latest. */
  observation: BranchObservation | undefined;
  /** The keys of the manifests that the user named by id. */
  named?: string[];
  /** The catalog is the user's own account of an old build. */
  described?: boolean;
  /** The digests that an earlier try has learnt. */
  sums?: Sums;
}

/** How to ask for a stored manifest, which its build's catalog may not have. */
export function refIn(catalog: Catalog, { id, manifest }: Pick<DepotRef, 'id' | 'manifest'>): DepotRef {
  const { branch, apps } = catalog.depots.find((depot) => depot.id === id) ?? { ...catalog, apps: [catalog.app] };
  return { id, manifest, branch, apps };
}

/** The listed manifests that are not among `done`, each once, newest first. */
async function* otherDepots(index: AppIndex, done: MirroredDepot[]): AsyncGenerator<DepotRef & { sums: string }> {
  const met = new Set(done.map(manifestKey));
  for (const build of (await index.all()).toReversed()) {
    const depots = build.depots.filter((depot) => !met.has(manifestKey(depot)));
    if (depots.length === 0) continue;
    const catalog = await index.catalog(build);
    for (const { id, manifest, sums } of depots) {
      met.add(manifestKey({ id, manifest }));
      yield { ...refIn(catalog, { id, manifest }), sums };
    }
  }
}

export async function saveKeys(
  store: Store,
  manifests: StoredManifest[],
  { source, report, signal }: Services,
): Promise<void> {
  for (const [id, depot] of new Map(manifests.map(({ depot: one }) => [one.id, one])))
    await saveKey(store, id, await abortable(source.key(depot), signal));
  report({ type: 'warning', message: `${store.at(KEY_FOLDER)} holds depot keys. Do not publish that folder.` });
}

/** Clears the records of manifests that are now listed. */
export async function tidyUp(store: Store, listed: StoredManifest[], sums: Sums, fsync?: boolean): Promise<void> {
  const keys = new Set(listed.map(({ depot }) => manifestKey(depot)));
  await inAnyOrder(store, [
    () => removeFromLog(store, isFileOf(listed, sums), fsync),
    () => dropShardChecksums(store, ({ manifest }) => keys.has(manifest)),
  ]);
}

/** Stores a build, and lists it last. */
async function storeBuild(
  store: Store,
  { catalog, manifests, whole, observation, named, described, shard, leaseExpired, sums = new Map() }: Addition,
  options: MirrorOptions,
  services: Services,
): Promise<Stored & { changed: boolean }> {
  const { source, signal } = services;
  const { builds } = await buildsAround(await AppIndex.open(store, catalog.app), catalog, observation);
  let changed = Boolean(leaseExpired);
  const put = async (manifests: StoredManifest[]): Promise<Stored> => {
    const stored = await storeDepots(
      store,
      { target: String(catalog.app), manifests, builds, sums, shard, leaseExpired },
      options,
      services,
    );
    changed ||= stored.chunks.added > 0 || (stored.depots !== undefined && manifests.some(({ fresh }) => fresh));
    return stored;
  };
  const countChange = (wrote: boolean): void => {
    changed ||= wrote;
  };

  const { depots, chunks, bytes } = await put(manifests);
  if (options.withKeys) await saveKeys(store, manifests, services);
  if (!depots) return { changed, depots, chunks, bytes };
  if (whole) countChange(await listBuild(store, { catalog, depots, observation, named, described }, options.fsync));
  else countChange(await listSums(store, catalog.app, depots, options.fsync));
  if (whole) await tidyUp(store, manifests, sums, options.fsync);

  // Earlier builds are repaired too: they have chunks of their own, and one fetched again may come in other bytes.
  const others = whole && options.verify ? otherDepots(await AppIndex.open(store, catalog.app), depots) : [];
  for await (const depot of others) {
    try {
      const loaded = [await abortable(loadStoredManifest(store, source, depot), signal)];
      const repaired = await put(loaded);
      bytes.downloaded += repaired.bytes.downloaded;
      if (!repaired.depots) continue;
      // Reading the whole log for each manifest would take long, and few lists change.
      if (repaired.depots.some(({ sums }) => sums !== depot.sums))
        countChange(await listSums(store, catalog.app, repaired.depots, options.fsync));
      await tidyUp(store, loaded, sums, options.fsync);
    } catch (error) {
      throw explained(
        `Build ${catalog.build} is complete, but manifest ${depot.manifest} of depot ${depot.id} could not be repaired`,
        error,
      );
    }
  }
  return { changed, depots, chunks, bytes };
}

/** A shard claims the whole build, as it may be the one to list it. A run that verifies repairs earlier builds too. */
function* claimOf({ catalog, manifests }: Addition, verify: boolean | undefined): Generator<string> {
  yield verify ? appClaim(catalog) : buildClaim(catalog);
  yield* describingFiles(manifests);
  for (const { path } of itemsOf(manifests)) yield path;
}

async function seemsListed(store: Store, { catalog, manifests, observation }: Addition): Promise<boolean> {
  if (manifests.some(({ fresh }) => fresh)) return false;
  const { builds } = await buildsAround(await AppIndex.open(store, catalog.app), catalog, observation);
  const same = builds.filter((build) => build.catalog.build === catalog.build);
  const listed = new Set(same.flatMap(({ depots }) => depots.map(manifestKey)));
  return manifests.every(({ depot }) => listed.has(manifestKey(depot)));
}

/** Adds a build beside whoever else uses the store. The caller holds its lock, if it has one. */
export function addBuild(
  store: Store,
  addition: Addition,
  options: MirrorOptions & { wait?: number },
  services: Services,
): ReturnType<typeof storeBuild> {
  const waiting = { ...services, waitMs: options.wait === undefined ? undefined : options.wait * 1000 };
  let sums: Sums = new Map();
  return store.coordination.asWriter(store, waiting, {
    claim: () => claimOf(addition, options.verify),
    seemsIdle: async () => !options.verify && seemsListed(store, addition),
    run(held, leaseExpired) {
      // Only a try after an expired lease checks again the chunks that an earlier try found.
      if (!leaseExpired) sums = new Map();
      return storeBuild(held, { ...addition, leaseExpired, sums }, options, services);
    },
  });
}
