import { manifestKey } from '../../content/catalog.js';
import type { DescribedBuild, MirroredBuild, MirroredDepot, StoredCatalog } from '../index/format.js';
import { versionsToKeep } from '../index/items.js';
import { isForeign, namedDepots, namedField } from '../index/named.js';
import type { MirrorRequest } from '../requests.js';
import { buildsToKeep } from './retention.js';

export interface Retention {
  keepLast: number;
  pins: StoredCatalog[];
  /** What the mirror was asked for. */
  requests?: MirrorRequest[];
  /** Manifests that were named by id are kept no longer. */
  named: boolean;
}

/** What a prune takes from one build. */
export interface Removal {
  build: MirroredBuild;
  /** How it is listed afterwards. With no depots, it is not. */
  rest: Pick<MirroredBuild, 'depots' | 'named'>;
  /** The depots that go because the build is old. */
  old: MirroredDepot[];
  /** Those that were named, and lose that protection. */
  released: MirroredDepot[];
}

/** An old build keeps only its named manifests. Builds that stay as they are have no removal. */
export function planRemovals(
  builds: DescribedBuild[],
  { keepLast, pins, requests, named: release }: Retention,
): Removal[] {
  const isItem = ({ item }: Pick<StoredCatalog, 'item'>): boolean => item !== undefined;
  const ofApps = builds.filter(({ catalog }) => !isItem(catalog));
  const ofItems = builds.filter(({ catalog }) => isItem(catalog));
  const kept = buildsToKeep(
    ofApps,
    keepLast,
    pins.filter((pin) => !isItem(pin)),
    requests,
  );
  const games = Array.from(kept, ({ catalog }) => catalog);
  for (const version of versionsToKeep(ofItems, keepLast, pins.filter(isItem), games)) kept.add(version);
  const pinned = new Set(
    pins.flatMap(({ depots }) => depots.map(({ id, manifest = '' }) => manifestKey({ id, manifest }))),
  );
  return builds.flatMap((build) => {
    if (isItem(build.catalog))
      return kept.has(build) ? [] : { build, rest: { depots: [] }, old: build.depots, released: [] };
    const named = namedDepots(build);
    const released = release ? named : [];
    const held = release ? [] : named;
    const isOwed = (depot: MirroredDepot): boolean =>
      !isForeign(build.catalog, depot) || pinned.has(manifestKey(depot));
    const depots = build.depots.filter((depot) => held.includes(depot) || (kept.has(build) && isOwed(depot)));
    const old = kept.has(build) ? [] : build.depots.filter((depot) => !held.includes(depot));
    const rest = { depots, named: namedField(build.seen, held.map(manifestKey)) };
    return old.length + released.length > 0 ? { build, rest, old, released } : [];
  });
}

/** Gives nothing for a build that stays as it is. */
export type RestOf = (build: MirroredBuild) => Removal['rest'] | undefined;

export function removalAmong(removals: Removal[]): (build: MirroredBuild) => Removal | undefined {
  const nameOf = ({ catalog, key }: MirroredBuild): string => `${catalog.app} ${key}`;
  const byName = new Map(removals.map((removal) => [nameOf(removal.build), removal]));
  return (build) => byName.get(nameOf(build));
}

export function restAfter(removals: Removal[]): RestOf {
  const removalOf = removalAmong(removals);
  return (build) => removalOf(build)?.rest;
}

/** The builds as they are listed after the removals. */
export function afterRemovals(builds: MirroredBuild[], restOf: RestOf): MirroredBuild[] {
  return builds.flatMap((build) => {
    const rest = restOf(build);
    if (!rest) return build;
    return rest.depots.length > 0 ? { ...build, ...rest } : [];
  });
}
