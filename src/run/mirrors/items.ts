// The Workshop items of a request to mirror: with its game, or alone.

import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import pLimit from 'p-limit';
import { abortable } from '../../base/async.js';
import { unique } from '../../base/collections.js';
import { type SteamdlError, unlessFails } from '../../base/errors.js';
import { listSome, sameName } from '../../base/text.js';
import { DEFAULT_BRANCH, isId64 } from '../../content/catalog.js';
import { type ItemVersion, versionIdentity } from '../../content/item-version.js';
import { isHosted, isWithdrawn } from '../../content/items.js';
import { ALL } from '../../content/selection.js';
import { parseShard } from '../../content/shard.js';
import type { Source } from '../../content/source.js';
import { NO_GAME } from '../../content/target.js';
import { addItems, type ItemAddition, previewItems, type StoredItems } from '../../mirror/add/items.js';
import { INDEXES_AT_ONCE } from '../../mirror/index/builds.js';
import { type BranchObservation, observationIn } from '../../mirror/index/entries.js';
import { type Game, latestVersion, listedVersion, lookUpItem, versionKey } from '../../mirror/index/items.js';
import { namesManifests } from '../../mirror/index/latest.js';
import { type FollowedList, followedLists, followList } from '../../mirror/item-requests.js';
import { openOwnStore, openStore } from '../../mirror/store/open.js';
import type { Store } from '../../mirror/store/store.js';
import { readItemList } from '../../targets/item-list.js';
import { LOCK_FILE, readPins } from '../../targets/lock-file.js';
import { type AppRequest, checkOptions } from '../../targets/request.js';
import type { Run } from '../client.js';
import { servicesOf } from '../folders.js';
import type { ModCheck } from '../mods/check.js';
import { failureOf, findVersions, type Versions, type WantedList } from '../mods/versions.js';
import { networkOf, openItems, openSource } from '../sources.js';
import { addressOf } from './requests.js';

export interface ItemsJob {
  request: AppRequest;
  source: Source;
  /** Its app is `NO_GAME` for items alone. */
  game: Game;
}

export interface MirroredItem {
  item: string;
  app: number;
  title: string;
  /** Null for an item that is a single hosted file. */
  manifest: string | null;
  changed: boolean;
}

export interface MirroredItems extends Omit<StoredItems, 'changed' | 'failures'> {
  items: MirroredItem[];
  changed: boolean;
  error: SteamdlError | undefined;
}

type Followed = FollowedList & WantedList;

/** A bucket may be written from a machine that does not have the list's files. */
async function readAgain({ report }: Run, saved: FollowedList): Promise<FollowedList> {
  const lost = saved.list.find((entry) => !isId64(entry) && !(isAbsolute(entry) && existsSync(entry)));
  if (lost === undefined) return { ...saved, ids: (await readItemList(saved.list, report)).ids };
  const message = `The mirror follows the list ${lost}, which is not there. The items that it last held are taken.`;
  report({ type: 'warning', message });
  return saved;
}

/** The mirror may follow lists of which this lock file knows nothing. */
async function onlyPinned({ report }: Run, lists: Followed[]): Promise<Followed[]> {
  const pinned = new Set((await readPins()).items?.map(({ id }) => id));
  const others = unique(lists.flatMap(({ ids, isNamed }) => (isNamed ? [] : ids))).filter((id) => !pinned.has(id));
  if (others.length > 0) {
    const message = `The mirror follows items that ${LOCK_FILE} does not pin, and they are left as they are: ${listSome(others)}.`;
    report({ type: 'warning', message });
  }
  return lists.map((list) => (list.isNamed ? list : { ...list, ids: list.ids.filter((id) => pinned.has(id)) }));
}

/** A game's build must come with all the items that the mirror follows for it, whichever of them this run names. */
async function listsOf(run: Run, store: Store, { request, game: { app, branch } }: ItemsJob): Promise<Followed[]> {
  const { itemList, withRequired, selection } = request;
  if (itemList?.ids.length === 0) return [];
  const isOnlyOwn = namesManifests(selection) || (app === NO_GAME && itemList);
  const saved = (await followedLists(store, run.report, app)).filter((one) =>
    [branch, ALL].some((name) => sameName(one.branch, name)),
  );
  const same = saved.find(({ list }) => list.join('\n') === itemList?.entries.join('\n'));
  const lists: Followed[] = [];
  if (itemList) {
    const { entries: list, ids } = itemList;
    const own = same?.branch === ALL || request.followedAs ? ALL : branch;
    lists.push({ app, branch: own, list, ids, withRequired: withRequired ?? same?.withRequired, isNamed: true });
  }
  for (const one of isOnlyOwn ? [] : saved.filter((other) => other !== same))
    lists.push({ ...(await readAgain(run, one)), ...(withRequired && !itemList && { withRequired }) });
  return lists;
}

async function findFor(run: Run, store: Store, job: ItemsJob): Promise<(Versions & { lists: Followed[] }) | undefined> {
  const lists = await listsOf(run, store, job);
  if (lists.length === 0) return undefined;
  const held = async (id: string): Promise<ItemVersion | undefined> =>
    (await unlessFails(lookUpItem(store, id, latestVersion), 'content'))?.details;
  const lookUp = await openItems(run, job.source, job.request);
  const wanted = job.request.locked ? await onlyPinned(run, lists) : lists;
  return { ...(await findVersions(lookUp, wanted, held, run.report)), lists };
}

/** When each version was known to be its item's current one. They were looked up no earlier than `began`. */
async function observe(
  run: Run,
  { from, locked, offline }: AppRequest,
  versions: ItemVersion[],
  began: number,
): Promise<(BranchObservation | undefined)[]> {
  const other = from === undefined ? undefined : await openStore(from, networkOf(run));
  const theirs = await pLimit(INDEXES_AT_ONCE).map(
    versions,
    (version) => other && unlessFails(listedVersion(other, version.id, versionKey(version)), 'content'),
  );
  const unsure = locked && !offline ? versions.filter((_, at) => !theirs[at]).map(({ id }) => id) : [];
  const answers = unsure.length > 0 ? await abortable(run.client.source.items(unsure), run.signal) : [];
  const current = new Set(answers.flatMap((one) => ('error' in one ? [] : versionIdentity(one))));
  return versions.map((version, at) => {
    const build = theirs[at];
    if (build) return observationIn(build, {});
    return !locked || current.has(versionIdentity(version))
      ? { time: began, narrow: false, by: 'this-run' }
      : undefined;
  });
}

export function describeItems(versions: ItemVersion[], changed: ReadonlySet<string>): MirroredItem[] {
  return versions.flatMap((version) => {
    if ('children' in version) return [];
    const { id: item, app, title, content } = version;
    return { item, app, title, manifest: isHosted(content) ? null : content.manifest, changed: changed.has(item) };
  });
}

/** Nothing for a game with no items. The caller holds the store's lock, unless it is a dry run. */
export async function mirrorItems(
  run: Run,
  store: Store,
  job: ItemsJob,
  isDryRun: boolean,
): Promise<MirroredItems | undefined> {
  const { request, source } = job;
  const began = Date.now();
  const found = await findFor(run, store, job);
  if (!found) return undefined;
  const { offered, lists } = found;
  const [shard, services] = [parseShard(request.shard ?? ''), servicesOf(run, source)];
  const game = job.game.app === NO_GAME ? undefined : job.game;
  const observations = isDryRun ? [] : await observe(run, request, offered, began);
  const additions = offered.map((version, at): ItemAddition => ({ version, game, observation: observations[at] }));
  const { changed, failures, ...stored } = await (isDryRun
    ? previewItems(store, additions, shard, services)
    : addItems(store, additions, shard, request, services));
  const error = failureOf([...found.failures, ...failures]);
  // A mistyped id would be followed for ever.
  if (!error && !isDryRun && !namesManifests(request.selection))
    for (const list of lists) await followList(store, list);
  return { ...stored, items: describeItems(offered, changed), changed: changed.size + stored.chunks.added > 0, error };
}

/** Whether a reader of the mirror would get what is offered. Nothing for a game with no items. */
export async function checkMirroredItems(run: Run, store: Store, job: ItemsJob): Promise<ModCheck[] | undefined> {
  const found = await findFor(run, store, job);
  if (!found) return undefined;
  if (found.failures.length > 0) throw failureOf(found.failures);
  const checks = await pLimit(INDEXES_AT_ONCE).map(found.offered, async (version) => {
    const [{ id: item, app, title }, key] = [version, versionKey(version)];
    const held = await lookUpItem(store, item, (builds) =>
      job.request.locked ? builds.find((build) => build.key === key) : latestVersion(builds, job.game),
    );
    const upToDate = held?.build.key === key;
    return upToDate && 'children' in version ? [] : { item, app, title, installed: held !== undefined, upToDate };
  });
  return checks.flat();
}

/** Differs whenever a run would store other versions. List files are read again. */
export async function offeredItems(run: Run, given: AppRequest): Promise<string> {
  const request = { ...given, itemList: (await checkOptions(given, run.report)).itemList };
  const game = { app: request.app, branch: request.branch ?? DEFAULT_BRANCH, build: 0 };
  const store = await openOwnStore(addressOf(request), networkOf(run));
  const found = await findFor(run, store, { request, source: await openSource(run, request), game });
  const outage = found?.failures.find((one) => !isWithdrawn(one));
  if (outage) throw outage.error;
  return (found?.offered ?? []).map(versionIdentity).join();
}
