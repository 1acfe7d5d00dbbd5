import { sum, unique } from '../../base/collections.js';
import { eachLimited } from '../../base/concurrency.js';
import { hasCode, usageError } from '../../base/errors.js';
import type { Catalog } from '../../content/catalog.js';
import type { BuildQuery } from '../../content/source.js';
import type { ReadableStore, Store } from '../store/store.js';
import { namesUnder } from '../store/store.js';
import { AppIndex } from './app-index.js';
import type { Found } from './find.js';
import { findBuild } from './find.js';
import type { DescribedBuild, IndexKey, MirroredBuild, MirroredDepot } from './format.js';
import { namesManifests, newestFirst, onBranch } from './latest.js';
import { INDEX_FOLDER, refuseGaps } from './log.js';
import { outliner } from './outline.js';

const CATALOGS_AT_ONCE = 4;
export const INDEXES_AT_ONCE = 8;

export function lookUp(store: ReadableStore, app: number, query: BuildQuery): Promise<Found | undefined> {
  return AppIndex.reading(store, app, (index) => findBuild(index, query));
}

/** What a mirror has to set against `wanted`: its latest, or that very build for a request that chose one. */
export async function mirroredBuild(
  store: Store,
  wanted: Catalog,
  { selection = {}, build, locked }: BuildQuery & { locked?: boolean },
): Promise<{ catalog: Catalog; depots: MirroredDepot[] } | undefined> {
  const query = { branch: wanted.branch, selection };
  const isChosen = locked || build !== undefined || namesManifests(selection);
  const chosen = isChosen && (await lookUp(store, wanted.app, { ...query, build: wanted.build }));
  const found = chosen || (await lookUp(store, wanted.app, query));
  return found && { catalog: found.catalog, depots: found.build.depots };
}

/** Whether a build that was seen later has every depot that this one has. */
function isSuperseded(build: MirroredBuild, builds: MirroredBuild[]): boolean {
  const ranked = newestFirst(onBranch(builds, build.catalog.branch), false);
  const hasAll = ({ depots }: MirroredBuild): boolean =>
    build.depots.every(({ id }) => depots.some((depot) => depot.id === id));
  return ranked.slice(0, ranked.indexOf(build)).some(hasAll);
}

async function outlines(index: AppIndex, force: boolean): Promise<DescribedBuild[]> {
  const builds = await index.all();
  const outline = outliner(builds);
  const described: DescribedBuild[] = [];
  await eachLimited(builds.entries(), CATALOGS_AT_ONCE, async ([at, build]) => {
    const catalog = await index.catalog(build).catch((error: unknown) => {
      if (!force || !hasCode(error, 'content') || !isSuperseded(build, builds)) throw error;
      return { installDir: '', os: [], depots: [], unownedDlc: [] };
    });
    described[at] = outline({ ...build, catalog: { ...build.catalog, ...catalog } });
  });
  return described;
}

export function buildsOf(store: ReadableStore, app: IndexKey, force = false): Promise<DescribedBuild[]> {
  return AppIndex.reading(store, app, (index) => outlines(index, force));
}

/** The apps, and then the Workshop items. */
export async function indexesIn(store: Store): Promise<IndexKey[]> {
  const names = await namesUnder(store, INDEX_FOLDER);
  const apps = unique(names.flatMap((name) => Number(/^(\d+)(\.json)?$/.exec(name)?.[1]) || [])).sort((a, b) => a - b);
  return [...apps, ...unique(names.flatMap((name) => /^(workshop-\d+)(\.json)?$/.exec(name)?.[1] ?? []))];
}

export async function appsIn(store: Store): Promise<number[]> {
  return (await indexesIn(store)).filter((key) => typeof key === 'number');
}

/**
 * Every app's builds and every item's versions, with their catalogs in outline. Throws if the store holds no mirror.
 * With `force`, an old build whose catalog is lost is given as one that is whole for nobody.
 */
export async function allBuilds(store: Store, force = false): Promise<Map<IndexKey, DescribedBuild[]>> {
  const apps = await indexesIn(store);
  if (apps.length === 0 && (await namesUnder(store, 'depot')).length === 0)
    throw usageError(`${store.name} holds no mirror.`);
  const builds = new Map<IndexKey, DescribedBuild[]>(apps.map((app) => [app, []]));
  await eachLimited(apps, INDEXES_AT_ONCE, async (app) => {
    await refuseGaps(store, app);
    builds.set(app, await buildsOf(store, app, force));
  });
  return builds;
}

export interface ListedBuild {
  app: number;
  name: string;
  branch: string;
  build: number;
  mirrored: string;
  depots: { id: number; manifest: string }[];
  storedSize: number;
}

export function listed({ catalog: { app, name, branch, build }, mirrored, depots }: MirroredBuild): ListedBuild {
  const storedSize = sum(depots, (depot) => depot.storedSize);
  return {
    app,
    name,
    branch,
    build,
    mirrored,
    depots: depots.map(({ id, manifest }) => ({ id, manifest })),
    storedSize,
  };
}
