import { groupBy } from '../../base/collections.js';
import { sameName } from '../../base/text.js';
import { DEFAULT_BRANCH } from '../../content/catalog.js';
import type { MirroredBuild, Recent } from './format.js';
import { newestFirst } from './latest.js';

// Each entry repeats the newest few builds of every branch, so that most runs read no other entry.
// A build only ever rises in rank, so the next entry's few are among these and the build that it lists.

export const RECENT_BUILDS = 4;

/** Builds of the branch with this id or a lower one may be missing from `recent`. */
export function highestOmitted(
  { omitted }: Pick<Recent, 'omitted'>,
  name: string = DEFAULT_BRANCH,
): number | undefined {
  return omitted.find(({ branch }) => sameName(branch, name))?.build;
}

/** `omitted` tells of the builds that are not among `builds`. */
export function recentOf(builds: MirroredBuild[], omitted: Recent['omitted']): Recent {
  const branches = [...groupBy(builds, ({ catalog }) => catalog.branch.toLowerCase()).values()];
  const newest = new Set(
    branches.flatMap((branch) =>
      [false, true].flatMap((narrow) => newestFirst(branch, narrow).slice(0, RECENT_BUILDS)),
    ),
  );
  const highest = new Map<string, number>();
  for (const { branch, build } of [...omitted, ...builds.flatMap((one) => (newest.has(one) ? [] : one.catalog))])
    highest.set(branch.toLowerCase(), Math.max(build, highest.get(branch.toLowerCase()) ?? 0));
  return {
    builds: builds.filter((build) => newest.has(build)),
    omitted: Array.from(highest, ([branch, build]) => ({ branch, build })),
  };
}
