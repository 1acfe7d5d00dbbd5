import { hasCode, reasonOf, type SteamdlError } from '../../base/errors.js';
import { sameName } from '../../base/text.js';
import { DEFAULT_BRANCH } from '../../content/catalog.js';
import { NO_GAME } from '../../content/target.js';
import { followedRequests, isSameRequest } from '../../mirror/requests.js';
import { openOwnStore } from '../../mirror/store/open.js';
import { CONFIG_FILE } from '../../targets/config-keys.js';
import type { AppRequest } from '../../targets/request.js';
import type { Order } from '../../targets/settings.js';
import type { Run } from '../client.js';
import { holdsMirror } from '../folder-kind.js';
import type { AppOutcome, Outcome } from '../outcome.js';
import { networkOf } from '../sources.js';
import { followedBranches } from './branches.js';
import { addressOf } from './requests.js';

// Something that a mirror follows, and that Steam no longer offers, must not stop the rest for ever.

export interface FollowingOrder extends Order {
  /** The apps are the targets of steamdl.json, and nobody has named them for this run. */
  isFromConfig?: boolean;
}

/** A request, and Steam's refusal to say which build it means. */
interface Refusal {
  request: AppRequest;
  error: SteamdlError;
}

async function isWithdrawn(run: Run, { request, error }: Refusal, othersSucceeded: boolean): Promise<boolean> {
  const { app, selection, from, locked } = request;
  const address = addressOf(request);
  if (app === NO_GAME || !hasCode(error, 'not-found', 'no-access') || !(await holdsMirror(address))) return false;
  const all = await followedRequests(await openOwnStore(address, networkOf(run)), () => {});
  const saved = all.filter(
    (one) => one.app === app && followedBranches(request).some((name) => sameName(one.branch, name)),
  );
  const reason = reasonOf(error);
  if (reason === 'no-branch' || reason === 'branch-password') return saved.length > 0;
  // With no access to anything, a missing sign-in is likelier than a withdrawn app.
  if (from !== undefined || locked || (error.code === 'no-access' && !othersSucceeded)) return false;
  return saved.some((one) => isSameRequest(one, { ...one, selection: { os: one.selection.os, ...selection } }));
}

function warningFor({ request, error }: Refusal, { isFromConfig }: FollowingOrder): string {
  const { app, branch = DEFAULT_BRANCH } = request;
  const quoted = (word: string): string => (/^[\w./:@+-]+$/.test(word) ? word : `"${word}"`);
  const command = `steamdl mirror forget ${quoted(addressOf(request))} ${app} --branch ${quoted(followedBranches(request)[0] ?? branch)}`;
  const advice = reasonOf(error) === 'branch-password' ? ` ${error.hint}` : '';
  const first = isFromConfig ? `take it out of ${CONFIG_FILE} and ` : '';
  const isOfBranch = reasonOf(error) === 'no-branch' || reasonOf(error) === 'branch-password';
  const what = isOfBranch ? 'it' : 'it, with every system and selection of that branch';
  return `Skipping branch ${branch} of app ${app}. ${error.message}${advice} To stop following ${what}, ${first}run: ${command}`;
}

/**
 * Gives the outcomes without those of withdrawn branches and apps, which become warnings. What the user named stays a failure,
 * and so does whatever went wrong after a request `wasResolved`.
 */
export async function skipWithdrawn<T>(
  run: Run,
  order: FollowingOrder,
  requests: Outcome<AppRequest>[],
  outcomes: AppOutcome<T>[],
  wasResolved: (request: AppRequest) => boolean = () => false,
): Promise<AppOutcome<T>[]> {
  if ((order.apps.length > 0 && !order.isFromConfig) || order.options.branch !== undefined) return outcomes;
  const othersSucceeded = outcomes.some(({ result }) => result !== undefined);
  const warnings = new Set<string>();
  const rest: AppOutcome<T>[] = [];
  for (const [at, outcome] of outcomes.entries()) {
    const [request, error] = [requests[at]?.result, outcome.error];
    const refusal = request && error && !wasResolved(request) && { request, error };
    if (refusal && (await isWithdrawn(run, refusal, othersSucceeded))) warnings.add(warningFor(refusal, order));
    else rest.push(outcome);
  }
  for (const message of warnings) run.report({ type: 'warning', message });
  return rest;
}
