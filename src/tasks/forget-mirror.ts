import { unique } from '../base/collections.js';
import { SteamdlError, usageError } from '../base/errors.js';
import { listSome, sameName } from '../base/text.js';
import { appsIn } from '../mirror/index/builds.js';
import { followedRequests, forgetRequests, type MirrorRequest } from '../mirror/requests.js';
import { openOwnStore } from '../mirror/store/open.js';
import type { Store } from '../mirror/store/store.js';
import type { Run } from '../run/client.js';
import { findApp } from '../run/requests/find-app.js';
import { networkOf } from '../run/sources.js';
import { checked, type Values } from '../targets/option-kinds.js';
import { FORGETTING } from '../targets/options.js';

export interface Forgotten {
  forgotten: { app: number; branch: string }[];
}

function notFollowed(store: Store, app: number, branch: string | undefined, requests: MirrorRequest[]): SteamdlError {
  const subject = branch === undefined ? `app ${app}` : `branch "${branch}" of app ${app}`;
  const followed = listSome(unique(requests.map((one) => `${one.app} ${one.branch}`)), 20);
  return new SteamdlError('not-found', `${store.name} does not follow ${subject}.`, {
    hint: followed ? `It follows: ${followed}.` : undefined,
  });
}

/** Stops following an app, or one of its branches. The builds stay. */
export async function forgetMirror(
  run: Run,
  address: string,
  name: number | string,
  options: Values<typeof FORGETTING> = {},
): Promise<Forgotten> {
  const { branch, dryRun, wait = 0 } = checked(FORGETTING, options);
  const app = await findApp(run, name);
  const isMeant = (one: MirrorRequest): boolean =>
    one.app === app && (branch === undefined || sameName(one.branch, branch));
  const forget = async (store: Store): Promise<Forgotten> => {
    const requests = await followedRequests(store, run.report);
    const branches = unique(requests.filter(isMeant).map((one) => one.branch)).sort();
    if (branches.length === 0) throw notFollowed(store, app, branch, requests);
    if (!dryRun) await forgetRequests(store, app, isMeant, run.report);
    return { forgotten: branches.map((one) => ({ app, branch: one })) };
  };
  const store = await openOwnStore(address, networkOf(run));
  // Before the lock, which would make the folder.
  if ((await appsIn(store)).length === 0) throw usageError(`${store.name} holds no mirror.`);
  return dryRun ? forget(store) : store.lock(run.signal, forget, wait * 1000);
}
