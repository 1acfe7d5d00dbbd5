import pLimit from 'p-limit';
import { SteamdlError, unlessFails, usageError } from '../../base/errors.js';
import { listSome, sameName } from '../../base/text.js';
import { ALL } from '../../content/selection.js';
import { parseShard } from '../../content/shard.js';
import type { Source } from '../../content/source.js';
import { ITEMS_ALONE, NO_GAME } from '../../content/target.js';
import { refIn } from '../../mirror/add/add.js';
import { addItems, type ItemAddition, previewItems } from '../../mirror/add/items.js';
import { AppIndex } from '../../mirror/index/app-index.js';
import { INDEXES_AT_ONCE } from '../../mirror/index/builds.js';
import { canList, directoryOf } from '../../mirror/index/directory.js';
import { type BranchObservation, observationIn } from '../../mirror/index/entries.js';
import type { IndexKey, MirroredBuild } from '../../mirror/index/format.js';
import { versionWith } from '../../mirror/index/items.js';
import { newestFirst } from '../../mirror/index/latest.js';
import { refuseGaps } from '../../mirror/index/log.js';
import { namedKeys } from '../../mirror/index/named.js';
import { isSameMirror, openStore } from '../../mirror/store/open.js';
import type { ReadableStore } from '../../mirror/store/store.js';
import type { TargetOptions } from '../../targets/options.js';
import { checkOptions } from '../../targets/request.js';
import type { Run } from '../client.js';
import { servicesOf } from '../folders.js';
import { failureOf } from '../mods/versions.js';
import { type AppOutcome, type Outcome, settle } from '../outcome.js';
import { findApp } from '../requests/find-app.js';
import { expandAddress } from '../requests/resolve.js';
import { networkOf, openSource } from '../sources.js';
import { type MirroredOrPlanned, noGame, withItems } from './current.js';
import { describeItems } from './items.js';
import { type GivenBuild, storeGivenBuilds } from './store-build.js';
import { inMirror } from './writing.js';

type Outcomes = AppOutcome<MirroredOrPlanned>[];

/** A version of an item, as the other mirror lists it. */
type Version = ItemAddition & MirroredBuild;

function observationsOf(build: MirroredBuild): BranchObservation[] {
  const { whole, part } = build.seen;
  const observed = observationIn(build, {});
  return [...(whole ? [observed] : []), ...(part ? [{ ...observed, time: part, narrow: true }] : [])];
}

/** In the order in which they were the latest, so that the copy ends with the same one. */
const oldestFirst = (builds: MirroredBuild[]): MirroredBuild[] => newestFirst(builds, false).reverse();

async function* buildsIn(index: AppIndex, builds: MirroredBuild[]): AsyncGenerator<GivenBuild> {
  for (const build of oldestFirst(builds)) {
    const catalog = await index.catalog(build);
    const depots = build.depots.map((depot) => refIn(catalog, depot));
    yield { catalog, depots, named: namedKeys(build), described: build.described, observations: observationsOf(build) };
  }
}

/** The versions of an item, if it is for one of `apps` or came with one. With no apps, of any item. */
function versionsOf(store: ReadableStore, key: IndexKey, apps: number[]): Promise<Version[]> {
  const belongs = ({ catalog, games = {} }: MirroredBuild): boolean =>
    apps.some((app) => catalog.app === app || Object.keys(games).some((game) => game.startsWith(`${app}/`)));
  return AppIndex.reading(store, key, async (index) => {
    const builds = await index.all();
    const additions: Version[] = [];
    for (const build of apps.length === 0 || builds.some(belongs) ? oldestFirst(builds) : []) {
      const { details: version } = await index.catalog(build);
      if (version) additions.push({ ...build, version, observation: observationsOf(build)[0] });
    }
    return additions;
  });
}

/** A batch takes one version of each item, as those of one item must be listed in their order. Those that are stored go in `done`. */
function copyItems(
  run: Run,
  source: Source,
  items: Version[][],
  done: Set<Version>,
  options: TargetOptions,
): Promise<Outcome<MirroredOrPlanned>> {
  const out = expandAddress(options.out ?? '.', ITEMS_ALONE);
  const [shard, services] = [parseShard(options.shard ?? ''), servicesOf(run, source)];
  return inMirror(run, out, options, async (store) => {
    let result: MirroredOrPlanned = noGame(out);
    const failed: Parameters<typeof failureOf>[0][number][] = [];
    for (let round = 0; items.some((versions) => versions[round]); round++) {
      const batch = items.flatMap((versions) => versions[round] ?? []);
      const { changed, failures, ...stored } = await (options.dryRun
        ? previewItems(store, batch, shard, services)
        : addItems(store, batch, shard, options, services));
      failed.push(...failures);
      for (const one of batch) if (!failures.some(({ id }) => id === one.version.id)) done.add(one);
      const copied = [
        ...(result.items ?? []),
        ...describeItems(
          batch.map(({ version }) => version),
          changed,
        ),
      ];
      result = withItems(result, {
        ...stored,
        items: copied,
        changed: changed.size + stored.chunks.added > 0,
        error: undefined,
      });
    }
    return failed.length > 0 ? { error: failureOf(failed) } : { result };
  });
}

/** The items of which the version that goes with this build is not among `done`. */
function itemsLacking({ catalog }: MirroredBuild, items: Version[][], done: Set<Version>): string[] {
  return items.flatMap((versions) => {
    const needed = versionWith(versions, catalog);
    return needed && !done.has(needed) ? needed.version.id : [];
  });
}

/** Named apps need no list, so they can be had from any web mirror. */
async function keysIn({ report }: Run, store: ReadableStore, apps: number[]): Promise<IndexKey[]> {
  try {
    return await directoryOf(store);
  } catch (error) {
    if (apps.length === 0 || !(error instanceof SteamdlError) || error.code !== 'not-found') throw error;
    report({ type: 'warning', message: `${error.message} Its Workshop items, if it has any, are not copied.` });
    return [];
  }
}

/** Copies every build of these apps, or of all, with the Workshop items. */
export async function copyMirror(
  run: Run,
  names: (number | string)[],
  { branches = [ALL], ...given }: TargetOptions & { branches?: string[] },
): Promise<Outcomes> {
  const options = await checkOptions(given, run.report);
  const { from, out = '.', offline } = options;
  if (from === undefined) throw usageError('--all-builds needs a mirror, given with --from.');
  if (await isSameMirror(from, out)) throw usageError('--from and -o are the same mirror.');
  const [store, source] = [await openStore(from, networkOf(run)), await openSource(run, options)];
  const named = await Promise.all(names.map((name) => findApp(run, name, offline)));
  const keys = await keysIn(run, store, named);
  if (keys.length + named.length === 0) throw usageError(`${store.name} holds no mirror.`);
  const isWanted = ({ catalog }: MirroredBuild): boolean =>
    branches.some((name) => sameName(name, ALL) || sameName(name, catalog.branch));
  const itemKeys = keys.filter((key) => typeof key === 'string');
  const items = await pLimit(INDEXES_AT_ONCE).map(itemKeys, (key) => versionsOf(store, key, named));
  const outcomes: Outcomes = [];
  const done = new Set<Version>();
  // Items come first, so that no build is listed before its mods.
  if (items.some((versions) => versions.length > 0))
    outcomes.push({ app: NO_GAME, ...(await settle(run, () => copyItems(run, source, items, done, options))) });
  const itemError = outcomes[0]?.error;
  const copyApp = async (app: number): Promise<Outcomes> => {
    if (canList(store)) await unlessFails(refuseGaps(store, app), 'auth');
    const index = await AppIndex.open(store, app);
    const builds = (await index.all()).filter(isWanted);
    if (builds.length === 0 && named.length > 0)
      throw new SteamdlError('not-found', `The mirror ${store.name} has no such build of app ${app}.`);
    const refused: Outcomes = [];
    const ready = builds.filter((build) => {
      const lacking = itemError ? itemsLacking(build, items, done) : [];
      if (!itemError || lacking.length === 0) return true;
      const message = `Build ${build.catalog.build} of app ${app} was not copied, as it goes with items that failed: ${listSome(lacking)}.`;
      refused.push({ app, error: new SteamdlError(itemError.code, message) });
      return false;
    });
    return [...(await storeGivenBuilds(run, source, buildsIn(index, ready), options)), ...refused];
  };
  for (const app of named.length > 0 ? named : keys.filter((key) => typeof key === 'number')) {
    const { result, error } = await settle(run, async () => ({ result: await copyApp(app) }));
    outcomes.push(...(result ?? [{ app, error }]));
  }
  if (outcomes.length > 0) return outcomes;
  throw new SteamdlError('not-found', `The mirror ${store.name} has no build on branch ${branches.join(' or ')}.`);
}
