import { unlessFails } from '../../base/errors.js';
import { storedAlike } from '../../base/stored.js';
import type { Catalog } from '../../content/catalog.js';
import { afterRemovals, type RestOf } from '../prune/removals.js';
import type { Store } from '../store/store.js';
import { AppIndex } from './app-index.js';
import { catalogPath, saveCatalog, summarize, sweepCatalogs } from './catalogs.js';
import { type BranchObservation, BuildList, changedSums, changeFor } from './entries.js';
import {
  type Change,
  type Entry,
  type IndexKey,
  indexKey,
  type MirroredBuild,
  type MirroredDepot,
  type Recent,
  type StoredCatalog,
} from './format.js';
import { append, saveHint } from './log.js';
import { highestOmitted, recentOf } from './recent.js';

// Every change to an index. None needs a lock: a writer that loses the next entry to another decides again.

/** What an entry says. With `restarts`, its builds are all that there are. */
type Decision = Change & { recent: Recent; restarts?: boolean };

/** Shuts older releases out before the log says anything that they would miss. False if the index must be read again. */
async function prepare(store: Store, { app, last, hasHint, pending }: AppIndex, fsync: boolean): Promise<boolean> {
  if (!pending) {
    if (!hasHint) await saveHint(store, app, last?.number ?? 0, fsync);
    return true;
  }
  for (const { catalog: summary } of pending.entry.builds) {
    const catalog = pending.catalogs.get(catalogPath(summary));
    if (catalog) await saveCatalog(store, summary, catalog, fsync);
  }
  return append(store, app, pending.entry, fsync);
}

function commit(store: Store, index: AppIndex, { restarts, ...said }: Decision, fsync: boolean): Promise<boolean> {
  const number = (index.last?.number ?? 0) + 1;
  const entry: Entry = { number, since: restarts ? number : index.since, imported: index.last?.imported, ...said };
  return append(store, index.app, entry, fsync);
}

function decided({ builds, omitted }: Recent, change: Change): Decision {
  const after = new BuildList().apply({ builds, depots: [] }).apply(change).builds();
  return { ...change, recent: recentOf(after, omitted) };
}

async function everything(index: AppIndex): Promise<Recent> {
  return { builds: await index.all(), omitted: [] };
}

/** Enough of an app's builds to list one more: the recent ones, unless this may be one of the others. */
export async function buildsAround(
  index: AppIndex,
  catalog: StoredCatalog,
  observation?: BranchObservation,
): Promise<Recent> {
  const { recent } = index;
  if (catalog.details) return recent.omitted.length > 0 ? everything(index) : recent;
  if (catalog.build > (highestOmitted(recent, catalog.branch) ?? -1)) return recent;
  const { key } = summarize(catalog, index.since);
  // Another mirror's word is weighed against every higher id.
  const isEnough = (observation?.by ?? 'this-run') === 'this-run' && recent.builds.some((build) => build.key === key);
  return isEnough ? recent : everything(index);
}

export interface Listing extends Pick<MirroredBuild, 'described' | 'file' | 'games'> {
  catalog: StoredCatalog;
  depots: MirroredDepot[];
  observation: BranchObservation | undefined;
  named?: string[] | undefined;
}

/** Stores a listed catalog again if its file is missing or damaged. False if there was no need. */
async function repairCatalog(
  store: Store,
  index: AppIndex,
  build: MirroredBuild,
  catalog: Catalog,
  fsync: boolean,
): Promise<boolean> {
  if (await unlessFails(index.catalog(build), 'content')) return false;
  await saveCatalog(store, build.catalog, catalog, fsync);
  return true;
}

/** Lists a build whose files are all stored. False if that was no news, and nothing was written. */
export async function listBuild(store: Store, { catalog, ...listing }: Listing, fsync = true): Promise<boolean> {
  const saved = new Set<string>();
  for (;;) {
    const index = await AppIndex.open(store, indexKey(catalog));
    const known = await buildsAround(index, catalog, listing.observation);
    const arrival = { ...summarize(catalog, index.since), ...listing };
    const build = changeFor(known.builds, arrival, Date.now());
    const same = known.builds.find((one) => one.catalog.sha256 === arrival.catalog.sha256);
    const repaired = same !== undefined && (await repairCatalog(store, index, same, catalog, fsync));
    if (!build) return repaired;
    if (!(await prepare(store, index, fsync))) continue;
    if (build.catalog === arrival.catalog && !saved.has(catalogPath(build.catalog))) {
      await saveCatalog(store, build.catalog, catalog, fsync);
      saved.add(catalogPath(build.catalog));
    }
    if (await commit(store, index, decided(known, { builds: [build], depots: [] }), fsync)) return true;
  }
}

/** Makes every build that shares one of these manifests refer to its list of sums as it is now. False if all did. */
export async function listSums(store: Store, app: IndexKey, stored: MirroredDepot[], fsync = true): Promise<boolean> {
  while (stored.length > 0) {
    const index = await AppIndex.open(store, app);
    const known = await everything(index);
    const depots = changedSums(known.builds, stored);
    if (depots.length === 0) break;
    if (!(await prepare(store, index, fsync))) continue;
    if (await commit(store, index, decided(known, { builds: [], depots }), fsync)) return true;
  }
  return false;
}

/**
 * Takes builds off the list, or reduces them to their rest, but none that a run has seen again or added to since it was read.
 * Gives the builds that are listed afterwards, among which may be some that the caller has not met.
 */
export async function unlistBuilds(
  store: Store,
  app: IndexKey,
  judged: MirroredBuild[],
  restOf: RestOf = () => ({ depots: [] }),
): Promise<MirroredBuild[]> {
  const state = ({ seen, games, depots, named, catalog }: MirroredBuild): object => [
    seen,
    games,
    depots,
    named,
    catalogPath(catalog),
  ];
  const unwanted = new Map(judged.map((build) => [build.key, state(build)]));
  const isDue = (build: MirroredBuild): boolean => storedAlike(state(build), unwanted.get(build.key) ?? []);
  for (;;) {
    const index = await AppIndex.open(store, app);
    const before = await index.all();
    const builds = afterRemovals(before, (build) => (isDue(build) ? restOf(build) : undefined));
    const restarts = before.some(isDue);
    const decision = { builds, depots: [], recent: recentOf(builds, []), restarts };
    if (restarts && !((await prepare(store, index, true)) && (await commit(store, index, decision, true)))) continue;
    if (restarts || !index.pending)
      await sweepCatalogs(store, app, restarts ? (index.last?.number ?? 0) + 1 : index.since, builds);
    return builds;
  }
}
