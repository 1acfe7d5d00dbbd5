import { abortable } from '../../base/async.js';
import { unique } from '../../base/collections.js';
import { unlessFails, usageError } from '../../base/errors.js';
import { storedAlike } from '../../base/stored.js';
import { sameName } from '../../base/text.js';
import { DEFAULT_BRANCH } from '../../content/catalog.js';
import { ALL } from '../../content/selection.js';
import { NO_GAME } from '../../content/target.js';
import { AppIndex } from '../../mirror/index/app-index.js';
import { openStore } from '../../mirror/store/open.js';
import { readPins } from '../../targets/lock-file.js';
import { checked } from '../../targets/option-kinds.js';
import { SEVERAL, type TargetOptions } from '../../targets/options.js';
import type { AppRequest } from '../../targets/request.js';
import type { Run } from '../client.js';
import type { Outcome } from '../outcome.js';
import { networkOf } from '../sources.js';

// One request to a mirror may stand for several branches and systems.

export interface Several {
  branch?: string | string[];
  os?: string | string[];
}

interface Lists {
  branches?: string[];
  systems?: string[];
}

/** Leaves one value in `branch` and `os`, as other commands have, and carries the lists beside them. */
export function withLists<T extends Several>(
  given: T,
): Omit<T, keyof Several> & Pick<TargetOptions, keyof Several> & Lists {
  const { branch, os, ...rest } = given;
  if ([branch, os].some((value) => Array.isArray(value) && value.length === 0))
    throw usageError('The options "branch" and "os" must not be empty lists.');
  const lists = {
    branch: branch === undefined ? undefined : [branch].flat(),
    os: os === undefined ? undefined : [os].flat(),
  };
  const { branch: branches, os: systems } = checked(SEVERAL, lists);
  return { ...rest, ...(branches && { branch: branches[0], branches }), ...(systems && { os: systems[0], systems }) };
}

export function meansAllBranches({ branch = '' }: Pick<TargetOptions, 'branch'>): boolean {
  return sameName(branch, ALL);
}

async function branchesOffered(
  run: Run,
  { app, from, locked, offline, branchPassword }: AppRequest,
): Promise<string[]> {
  if (locked) return (await readPins()).builds.flatMap((pin) => (pin.app === app ? pin.branch : []));
  const index = from === undefined ? undefined : await AppIndex.open(await openStore(from, networkOf(run)), app);
  const held = unique(
    index?.recent.builds.flatMap(({ catalog, described }) => (described ? [] : catalog.branch)) ?? [],
  );
  if (held.length > 0 || offline) return held;
  const { branches } = await (await run.client.source.logonFor(app)).products.get(app);
  // A locked branch may itself be called "all".
  return branches.flatMap(({ name, passwordRequired }) =>
    !passwordRequired || (branchPassword && sameName(name, ALL)) ? name : [],
  );
}

/** A request for each open branch. An app that shows none is asked for its public one, which fails in the usual way. */
export async function eachOpenBranch(run: Run, request: AppRequest): Promise<AppRequest[]> {
  if (!meansAllBranches(request) || request.app === NO_GAME) return [request];
  const names = await unlessFails(abortable(branchesOffered(run, request), run.signal), 'not-found', 'no-access');
  return (names?.length ? names : [DEFAULT_BRANCH]).map((branch) => ({ ...request, branch, followedAs: [ALL] }));
}

function eachNamed({ branches, systems, ...request }: AppRequest & Lists): AppRequest[] {
  if (request.app === NO_GAME) return [request];
  const ofSystems = systems?.map((os) => ({ ...request, os, selection: { ...request.selection, os } })) ?? [request];
  return branches?.flatMap((branch) => ofSystems.map((one) => ({ ...one, branch }))) ?? ofSystems;
}

export function followedBranches({ followedAs, branch = DEFAULT_BRANCH }: AppRequest): readonly string[] {
  return followedAs ?? [branch];
}

/** A request for each branch and system. One that `all` and a name both lead to is made once. */
export async function expandRequests(run: Run, requests: Outcome<AppRequest>[]): Promise<Outcome<AppRequest>[]> {
  const plain = (one: AppRequest): object => ({
    ...one,
    followedAs: [],
    branch: (one.branch ?? DEFAULT_BRANCH).toLowerCase(),
  });
  const expand = async ({ result, error }: Outcome<AppRequest>): Promise<Outcome<AppRequest>[]> => {
    if (!result) return [{ error }];
    const each = await Promise.all(eachNamed(result).map((one) => eachOpenBranch(run, one)));
    return each.flat().map((one) => ({ result: one }));
  };
  const expanded: Outcome<AppRequest>[] = [];
  for (const outcome of (await Promise.all(requests.map(expand))).flat()) {
    const { result } = outcome;
    const isDuplicate = (other: AppRequest | undefined): boolean =>
      Boolean(result && other && (result.followedAs ?? other.followedAs) && storedAlike(plain(other), plain(result)));
    const earlier = expanded.find((other) => isDuplicate(other.result));
    if (result && earlier?.result)
      earlier.result = { ...earlier.result, followedAs: unique([earlier.result, result].flatMap(followedBranches)) };
    else expanded.push(outcome);
  }
  return expanded;
}
