// What the sources offer now. Nothing here writes or takes a lock.

import pLimit from 'p-limit';
import { abortable } from '../base/async.js';
import { unique } from '../base/collections.js';
import { hasCode, unlessFails } from '../base/errors.js';
import { buildIdentity, manifestKey } from '../content/catalog.js';
import { type FoundItems, findItems, isWithdrawn, originOf } from '../content/items.js';
import { NO_GAME } from '../content/target.js';
import type { Run } from '../run/client.js';
import { eachOpenBranch } from '../run/mirrors/branches.js';
import { offeredItems } from '../run/mirrors/items.js';
import { findMods, rememberedIntent } from '../run/mods/find.js';
import { resolveRequest } from '../run/requests/resolve.js';
import { openItems, openSource } from '../run/sources.js';
import type { ChangeFeed } from '../steam/apps/changes.js';
import type { TargetOptions } from '../targets/options.js';
import { type AppRequest, checkOptions } from '../targets/request.js';

const LOOKS_AT_ONCE = 16;

export interface Offer {
  /** Differs whenever an update would. */
  readonly identity: string;
  /** The apps whose changes may change it. */
  readonly apps: readonly number[];
  readonly out?: string;
}

/** A mirror and a lock file have no list of changes, so they are read each time. */
export function followsSteam({ from, locked }: TargetOptions): boolean {
  return from === undefined && !locked;
}

/** Throws if the info that this run has of any of them is stale. */
async function assertCurrent({ client }: Run, feed: ChangeFeed, app: number, related: number[]): Promise<number[]> {
  const { products, ownership } = await client.source.logonFor(app);
  const [{ dlc }, owned] = await Promise.all([products.get(app), ownership.owned()]);
  const apps = unique([app, ...related, ...dlc.filter((id) => owned.ids.has(id))]);
  for (const info of await Promise.all(apps.map((id) => products.find(id)))) if (info) feed.assertCurrent(info);
  return apps;
}

async function lookAtApp(run: Run, feed: ChangeFeed, request: AppRequest): Promise<Offer> {
  if (request.app === NO_GAME) return { identity: '', apps: [] };
  try {
    const { listed, build, out } = await resolveRequest(run, request);
    const lenders = listed.depots.flatMap(({ lender }) => lender ?? []);
    const apps = followsSteam(request)
      ? await abortable(assertCurrent(run, feed, request.app, lenders), run.signal)
      : [];
    return { identity: `${buildIdentity(listed)} ${build.depots.map(manifestKey)}`, apps, out };
  } catch (error) {
    // A refusal is an answer too. The update reports it, and the app's next change may end it.
    if (!hasCode(error, 'not-found', 'no-access', 'content', 'usage')) throw error;
    return { identity: '', apps: [request.app] };
  }
}

async function lookAtBranches(run: Run, feed: ChangeFeed, request: AppRequest): Promise<Offer> {
  const offers = await Promise.all((await eachOpenBranch(run, request)).map((one) => lookAtApp(run, feed, one)));
  const identity = offers.map((offer) => offer.identity).join('\n');
  return { ...offers[0], identity, apps: unique(offers.flatMap(({ apps }) => apps)) };
}

export function lookAtApps(run: Run, feed: ChangeFeed, requests: readonly AppRequest[]): Promise<Offer[]> {
  return pLimit(LOOKS_AT_ONCE).map(requests, (request) => lookAtBranches(run, feed, request));
}

/** Items are in no list of changes. A collection counts by what is in it. */
export async function lookAtItems(run: Run, ids: readonly string[], options: TargetOptions): Promise<string> {
  const lookUp = await openItems(run, await openSource(run, options), options);
  return versionsOf((await findItems(lookUp, ids, options.withRequired)).items);
}

function versionsOf(items: FoundItems['items']): string {
  for (const item of items) if ('error' in item && !isWithdrawn(item)) throw item.error;
  return items.map((item) => ('error' in item ? item.id : `${item.id}:${originOf(item)}`)).join();
}

/** A game's items. Its list file is read again, and only the update tells what is wrong with that. */
export async function lookAtMods(loud: Run, request: AppRequest, out: string): Promise<string> {
  const run = { ...loud, report: () => {} };
  const remembered = (await rememberedIntent(out, request.app))?.workshop;
  if (!request.workshop && !remembered) return '';
  try {
    const options = await checkOptions(request, run.report);
    const mods = await findMods(run, await openSource(run, request), options, remembered, out);
    return versionsOf(mods?.found.items ?? []);
  } catch (error) {
    if (!hasCode(error, 'content', 'usage')) throw error;
    return error.message;
  }
}

/** The items that a mirror follows. A list that cannot be read is for the update to report. */
export function lookAtMirroredItems(run: Run, requests: readonly AppRequest[]): Promise<string[]> {
  return pLimit(LOOKS_AT_ONCE).map(
    requests,
    async (request) => (await unlessFails(offeredItems(run, request), 'usage')) ?? '',
  );
}
