import { sameName } from '../../base/text.js';
import type { Catalog } from '../../content/catalog.js';
import { DEFAULT_BRANCH, manifestKey } from '../../content/catalog.js';
import { judgeDepots, selectedDepots } from '../../content/choice/verdicts.js';
import { type Platform, type Selection, THIS_PLATFORM } from '../../content/selection.js';
import type { BuildQuery } from '../../content/source.js';
import type { MirroredBuild, MirroredDepot, Seen } from './format.js';

// Which of an app's builds is the latest. docs/mirrors.md gives the rule.

const NEVER = 0;

export function isNarrow({ depots, skipDepots }: Selection): boolean {
  return Boolean(depots?.length || skipDepots?.length);
}

export function namesManifests({ depots = [] }: Selection): boolean {
  return depots.some(({ manifest }) => manifest !== undefined);
}

export function onBranch(builds: MirroredBuild[], branch: string = DEFAULT_BRANCH): MirroredBuild[] {
  return builds.filter(({ catalog }) => sameName(catalog.branch, branch));
}

/** Whether every selected depot is stored. */
export function isWholeFor(
  { catalog, depots }: { catalog: Catalog; depots: MirroredDepot[] },
  selection: Selection,
  platform: Platform = THIS_PLATFORM,
): boolean {
  const stored = new Set(depots.map(manifestKey));
  const wanted = selectedDepots(judgeDepots(catalog, selection, platform));
  return wanted.length > 0 && wanted.every(({ id, manifest = '' }) => stored.has(manifestKey({ id, manifest })));
}

/** A run of some depots counts only for those who ask for some depots. */
export function timeSeen({ whole = NEVER, part = NEVER }: Seen, narrow: boolean): number {
  return narrow ? Math.max(whole, part) : whole;
}

export function highestIdFirst<T extends MirroredBuild>(builds: T[]): T[] {
  return builds.toReversed().sort((a, b) => b.catalog.build - a.catalog.build);
}

/** Builds at which no run saw the branch come last. */
export function newestFirst<T extends MirroredBuild>(builds: T[], narrow: boolean): T[] {
  return highestIdFirst(builds).sort((a, b) => timeSeen(b.seen, narrow) - timeSeen(a.seen, narrow));
}

/** The builds that a query may mean, newest first. */
export function candidates(builds: MirroredBuild[], { branch, build, selection = {} }: BuildQuery): MirroredBuild[] {
  const matching = (among: MirroredBuild[]): MirroredBuild[] =>
    newestFirst(among, isNarrow(selection)).filter(({ catalog, described }) =>
      build === undefined ? !described || namesManifests(selection) : catalog.build === build,
    );
  const found = matching(onBranch(builds, branch));
  return found.length === 0 && build !== undefined && branch === undefined ? matching(builds) : found;
}
