import { unique } from '../base/collections.js';
import { SteamdlError, usageError } from '../base/errors.js';
import { absolutePath, expandHome } from '../base/paths.js';
import { listSome, sameName } from '../base/text.js';
import { indexesIn } from '../mirror/index/builds.js';
import { type FollowedList, followedLists, followList, forgetLists } from '../mirror/item-requests.js';
import { followedRequests, forgetRequests, type MirrorRequest } from '../mirror/requests.js';
import { openOwnStore } from '../mirror/store/open.js';
import type { Store } from '../mirror/store/store.js';
import type { Run } from '../run/client.js';
import { findApp } from '../run/requests/find-app.js';
import { networkOf } from '../run/sources.js';
import { readItemList } from '../targets/item-list.js';
import { checked, type Values } from '../targets/option-kinds.js';
import { FORGETTING } from '../targets/options.js';

export interface Forgotten {
  forgotten: { app: number; branch: string }[];
  /** With `workshop`: the ids and list files. */
  items?: string[];
}

function notFollowed(store: Store, app: number, branch: string | undefined, requests: MirrorRequest[]): SteamdlError {
  const subject = branch === undefined ? `app ${app}` : `branch "${branch}" of app ${app}`;
  const followed = listSome(unique(requests.map((one) => `${one.app} ${one.branch}`)), 20);
  return new SteamdlError('not-found', `${store.name} does not follow ${subject}.`, {
    hint: followed ? `It follows: ${followed}.` : undefined,
  });
}

/** Takes ids and list files out of the lists. A file need not exist any more. */
async function forgetItems(
  { report }: Run,
  store: Store,
  lists: FollowedList[],
  { workshop = [], dryRun }: Values<typeof FORGETTING>,
): Promise<string[]> {
  const followed = new Set(lists.flatMap(({ list }) => list));
  const meant = new Set<string>();
  for (const given of workshop) {
    const path = absolutePath(expandHome(String(given)));
    for (const entry of followed.has(path) ? [path] : (await readItemList([given], report)).entries) meant.add(entry);
  }
  const unknown = [...meant].filter((entry) => !followed.has(entry));
  if (unknown.length > 0) {
    throw new SteamdlError('not-found', `${store.name} does not follow ${listSome(unknown)} by name.`, {
      hint:
        followed.size > 0
          ? `It follows these items, collections and lists: ${listSome([...followed], 20)}.`
          : undefined,
    });
  }
  const touched = dryRun ? [] : lists.filter(({ list }) => list.some((entry) => meant.has(entry)));
  for (const one of touched) {
    const [list, ids] = [one.list, one.ids].map((all) => all.filter((entry) => !meant.has(entry))) as [
      string[],
      string[],
    ];
    if (list.length > 0) await followList(store, { ...one, list, ids });
  }
  await forgetLists(store, touched);
  return [...meant];
}

/** Stops following an app or one of its branches, with its items; or only some items. What is stored stays. */
export async function forgetMirror(
  run: Run,
  address: string,
  name: number | string | undefined,
  options: Values<typeof FORGETTING> = {},
): Promise<Forgotten> {
  const { branch, workshop, dryRun, wait = 0 } = checked(FORGETTING, options);
  if (name === undefined && !workshop) throw usageError('Name the app to forget, or give --workshop.');
  const app = name === undefined ? undefined : await findApp(run, name);
  const isMeant = (one: Pick<MirrorRequest, 'app' | 'branch'>): boolean =>
    one.app === (app ?? one.app) && (branch === undefined || sameName(one.branch, branch));
  const forget = async (store: Store): Promise<Forgotten> => {
    const lists = (await followedLists(store, run.report)).filter(isMeant);
    if (workshop || app === undefined)
      return { forgotten: [], items: await forgetItems(run, store, lists, { workshop, dryRun }) };
    const requests = await followedRequests(store, run.report);
    const branches = unique(requests.filter(isMeant).map((one) => one.branch)).sort();
    if (branches.length === 0) throw notFollowed(store, app, branch, requests);
    if (!dryRun) {
      await forgetRequests(store, app, isMeant, run.report);
      await forgetLists(store, lists);
    }
    return { forgotten: branches.map((one) => ({ app, branch: one })) };
  };
  const store = await openOwnStore(address, networkOf(run));
  // Before the lock, which would make the folder.
  if ((await indexesIn(store)).length === 0) throw usageError(`${store.name} holds no mirror.`);
  return dryRun ? forget(store) : store.lock(run.signal, forget, wait * 1000);
}
