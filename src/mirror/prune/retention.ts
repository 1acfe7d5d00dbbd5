import { groupBy, unique } from '../../base/collections.js';
import { sameName } from '../../base/text.js';
import { type Catalog, type CatalogDepot, manifestKey } from '../../content/catalog.js';
import { builtFor, fits } from '../../content/choice/fit.js';
import { ALL, DEFAULT_LANGUAGE, type Platform, type Selection } from '../../content/selection.js';
import type { DescribedBuild } from '../index/format.js';
import { highestIdFirst, isNarrow, isWholeFor, newestFirst } from '../index/latest.js';
import type { MirrorRequest } from '../requests.js';

// Which builds a prune keeps. No answer depends on the machine that asks.

const SYSTEMS = ['windows', 'macos', 'linux'];

interface Audience {
  selection: Selection;
  platform: Platform;
}

type Test = (build: DescribedBuild) => boolean;

function storedDepots({ catalog, depots }: DescribedBuild): CatalogDepot[] {
  return catalog.depots.filter((one) => depots.some(({ id, manifest }) => id === one.id && manifest === one.manifest));
}

/** Each system, architecture and language that a build has depots for, with DLC and without. */
function audiencesOf(build: DescribedBuild): Audience[] {
  const stored = storedDepots(build);
  const named = (key: 'os' | 'arch' | 'languages'): string[] => unique(stored.flatMap((depot) => depot[key]));
  const systems = unique([...build.catalog.os, ...named('os')]);
  return (systems.length > 0 ? systems : SYSTEMS).flatMap((os) =>
    [undefined, ...named('arch')].flatMap((arch) =>
      unique([DEFAULT_LANGUAGE, ...named('languages')]).flatMap((language) =>
        [true, false].map((dlc) => ({ selection: { os, arch, language, dlc }, platform: { os, arch: '64' } })),
      ),
    ),
  );
}

function audiences(builds: DescribedBuild[]): Audience[] {
  const distinct = new Map<string, Audience>();
  for (const build of builds) for (const one of audiencesOf(build)) distinct.set(JSON.stringify(one), one);
  return [...distinct.values()];
}

function wholeFor({ selection, platform }: Audience): Test {
  return (build) => isWholeFor(build, selection, platform);
}

/** A build that has dropped a system is still whole for it, by its shared depots, and is no use there. */
function madeFor(audience: Audience): Test {
  return (build) => fits(builtFor(build.catalog), audience.platform.os) && wholeFor(audience)(build);
}

/** Mods, DLC and whatever else is taken on request keep their own builds, for as long as the app has them. */
function holdersOfEachDepot(builds: DescribedBuild[]): Test[] {
  const [newest] = newestFirst(builds, true);
  const isOffered = ({ id, dlc = 0 }: CatalogDepot): boolean =>
    newest?.catalog.depots.some((depot) => depot.id === id && (depot.manifest ?? depot.problem)) ||
    Boolean(newest?.catalog.unownedDlc.includes(dlc));
  const held = new Map(builds.map((build) => [build, storedDepots(build)]));
  const ids = unique([...held.values()].flat().flatMap((depot) => (isOffered(depot) ? depot.id : [])));
  return ids.map((id) => (build) => Boolean(held.get(build)?.some((depot) => depot.id === id)));
}

function firstPassing(builds: DescribedBuild[], test: Test, count: number): DescribedBuild[] {
  const found: DescribedBuild[] = [];
  for (const build of builds) if (found.length < count && test(build)) found.push(build);
  return found;
}

function lastOfBranch(builds: DescribedBuild[], count: number): DescribedBuild[] {
  const selections = audiences(builds).flatMap((audience) => [wholeFor(audience), madeFor(audience)]);
  const depots = holdersOfEachDepot(builds);
  const last = (ranked: DescribedBuild[], tests: Test[]): DescribedBuild[] =>
    tests.flatMap((test) => firstPassing(ranked, test, count));
  return [
    ...last(newestFirst(builds, false), [...selections, ...depots]),
    ...last(newestFirst(builds, true), depots),
    // Where it is not known when a build was current, only higher ids prove it old.
    ...last(highestIdFirst(builds), [...selections, () => true]).filter(
      ({ seen, presumed }) => presumed || !seen.whole,
    ),
  ];
}

/** A selection may span several systems or depots, and later builds that each have some of them do not replace it. */
function lastOfRequest(branch: DescribedBuild[], count: number, request: MirrorRequest): DescribedBuild[] {
  const { app, selection } = request;
  const isMeant: Test = ({ catalog }) =>
    catalog.app === app && [catalog.branch, ALL].some((name) => sameName(name, request.branch));
  const isWhole = wholeFor({ selection, platform: { os: selection.os ?? ALL, arch: '64' } });
  return firstPassing(newestFirst(branch.filter(isMeant), isNarrow(selection)), isWhole, count);
}

function branchesOf(builds: DescribedBuild[]): DescribedBuild[][] {
  const ofSteam = builds.filter(({ described }) => !described);
  return [...groupBy(ofSteam, ({ catalog }) => `${catalog.app} ${catalog.branch.toLowerCase()}`).values()];
}

/** The last `count` builds of each app, branch and selection, and those that hold what is pinned. */
export function buildsToKeep(
  builds: DescribedBuild[],
  count: number,
  pins: Catalog[],
  requests: MirrorRequest[] = [],
): Set<DescribedBuild> {
  const isPinned: Test = ({ catalog }) =>
    pins.some((pin) => pin.app === catalog.app && pin.build === catalog.build && sameName(pin.branch, catalog.branch));
  const kept = new Set([
    ...branchesOf(builds).flatMap((branch) => [
      ...lastOfBranch(branch, count),
      ...requests.flatMap((request) => lastOfRequest(branch, count, request)),
    ]),
    ...builds.filter(isPinned),
  ]);
  // A pin may name manifests that were stored with another build.
  for (const { id, manifest = '' } of pins.flatMap(({ depots }) => depots)) {
    const holders = builds.filter(({ depots }) => depots.map(manifestKey).includes(manifestKey({ id, manifest })));
    const holder = holders.find((build) => kept.has(build)) ?? holders.at(-1);
    if (holder) kept.add(holder);
  }
  return kept;
}

/** For each build, the systems on which it is the latest for some architecture or language. */
export function latestSystems(builds: DescribedBuild[]): Map<DescribedBuild, string[]> {
  const systems = new Map<DescribedBuild, string[]>();
  for (const branch of branchesOf(builds)) {
    const ranked = newestFirst(branch, false);
    for (const audience of audiences(branch)) {
      const latest = ranked.find(wholeFor(audience));
      if (latest) systems.set(latest, unique([...(systems.get(latest) ?? []), audience.platform.os]).sort());
    }
  }
  return systems;
}
