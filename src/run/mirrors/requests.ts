import { usageError } from '../../base/errors.js';
import { storedAlike } from '../../base/stored.js';
import { sameName } from '../../base/text.js';
import { DEFAULT_BRANCH } from '../../content/catalog.js';
import { NO_GAME } from '../../content/target.js';
import { appsIn } from '../../mirror/index/builds.js';
import { followedLists } from '../../mirror/item-requests.js';
import { followedRequests } from '../../mirror/requests.js';
import { isSameMirror, openOwnStore } from '../../mirror/store/open.js';
import type { TargetOptions } from '../../targets/options.js';
import { type AppRequest, checkOptions } from '../../targets/request.js';
import type { Run } from '../client.js';
import type { Outcome } from '../outcome.js';
import { expandAddress } from '../requests/resolve.js';
import { networkOf } from '../sources.js';

/** With no app named, `--workshop` means those items alone. */
export function namesItems({ workshop }: TargetOptions): boolean {
  return workshop !== undefined && !(workshop.length === 1 && sameName(String(workshop[0]), 'none'));
}

/** What the mirror at `out` was asked for, unless the flags say otherwise. Items with no game are one request. */
export async function mirrorRequests(run: Run, flags: TargetOptions): Promise<AppRequest[]> {
  const store = await openOwnStore(flags.out ?? '.', networkOf(run));
  const alone = async (): Promise<AppRequest> => ({
    ...(await checkOptions({ out: '.', ...flags }, run.report)),
    app: NO_GAME,
  });
  if (namesItems(flags)) return [await alone()];
  const requests: AppRequest[] = [];
  for (const { app, branch, selection } of await followedRequests(store, run.report)) {
    const request = { ...(await checkOptions({ out: '.', branch, ...flags }, run.report, selection)), app };
    if (!requests.some((other) => storedAlike(other, request))) requests.push(request);
  }
  if (!flags.workshop && (await followedLists(store, () => {}, NO_GAME)).length > 0) requests.push(await alone());
  const [held] = requests.length > 0 ? [] : await appsIn(store);
  if (held === undefined) return requests;
  throw usageError(
    `No app was named, and the mirror ${store.name} follows none. It holds only manifests that were named by id, or apps on which "mirror forget" was run.`,
    `To follow an app, name it once with no manifest id: steamdl mirror ${held} -o ${flags.out ?? '.'}`,
  );
}

/** A request's folder or bucket, as far as it is known before Steam is asked. */
export function addressOf({
  app,
  branch = DEFAULT_BRANCH,
  out = '.',
}: Pick<AppRequest, 'branch' | 'out'> & { app: number | string }): string {
  return expandAddress(out, { app, branch });
}

/** A mirror that is compared with itself, or filled from itself, is always up to date. `--build` looks for nothing new. */
async function isOwnSource(request: AppRequest): Promise<boolean> {
  const { from, out, build } = request;
  return from !== undefined && out !== undefined && build === undefined && isSameMirror(from, addressOf(request));
}

/** Sends to Steam the requests whose `from` is their own mirror. */
export async function withoutOwnSource(run: Run, requests: Outcome<AppRequest>[]): Promise<Outcome<AppRequest>[]> {
  const isOwn = await Promise.all(requests.map(({ result }) => result && isOwnSource(result)));
  if (requests.some(({ result }, at) => isOwn[at] && result?.offline))
    throw usageError('--from and -o are the same mirror, so only Steam can tell what is new.', 'Leave out --offline.');
  if (isOwn.includes(true))
    run.report({ type: 'notice', message: '--from and -o are the same mirror, so Steam is asked instead.' });
  return requests.map((one, at) => (one.result && isOwn[at] ? { result: { ...one.result, from: undefined } } : one));
}
