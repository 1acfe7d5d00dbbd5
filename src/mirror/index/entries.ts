import { groupBy, unique } from '../../base/collections.js';
import { storedAlike } from '../../base/stored.js';
import { manifestKey } from '../../content/catalog.js';
import type { Selection } from '../../content/selection.js';
import type { Change, MirroredBuild, MirroredDepot, Seen } from './format.js';
import { isNarrow, onBranch, timeSeen } from './latest.js';
import { namedField, namedKeys } from './named.js';

// What a run changes in an app's list of builds.

/** A run saw that the branch pointed at its build. */
export interface BranchObservation {
  /** When Steam was asked, in Unix milliseconds. */
  time: number;
  /** The run took only some depots. */
  narrow: boolean;
  /** Who asked: this run, another mirror's, or that of a mirror that does not tell a current build from an old pin. */
  by: 'this-run' | 'mirror' | 'unsure-mirror';
}

export interface Arrival
  extends Pick<MirroredBuild, 'key' | 'catalog' | 'depots' | 'named' | 'described' | 'file' | 'games'> {
  observation: BranchObservation | undefined;
}

/** Gives `own` itself unless the observation tells something new, so that a run with nothing new changes no file. */
function seenAfter(own: Seen, rivals: MirroredBuild[], { catalog, observation }: Arrival, now: number): Seen {
  if (!observation) return own;
  const { time, narrow, by } = observation;
  const last = rivals.reduce((latest, { seen }) => Math.max(latest, timeSeen(seen, true)), 0);
  const goesBack = rivals.some((rival) => rival.catalog.build > catalog.build);
  if (goesBack && (by === 'unsure-mirror' || time > now)) return own;
  // A time in the future is from a wrong clock, and must not outrank what Steam has just said.
  const at = by === 'this-run' && last > now ? last + 1 : time;
  if (timeSeen(own, narrow) > last || timeSeen(own, narrow) >= at) return own;
  return { ...own, [narrow ? 'part' : 'whole']: at };
}

function joined(earlier: MirroredDepot[], later: MirroredDepot[]): MirroredDepot[] {
  return [...new Map([...earlier, ...later].map((depot) => [manifestKey(depot), depot])).values()];
}

function lowestBuilds(earlier: MirroredBuild['games'], later: MirroredBuild['games']): MirroredBuild['games'] {
  if (!earlier || !later) return earlier ?? later;
  const lower = Object.entries(later).filter(([game, build]) => build < (earlier[game] ?? Number.POSITIVE_INFINITY));
  return { ...earlier, ...Object.fromEntries(lower) };
}

/** How to list a build, or nothing if it is listed so. Depots mirrored earlier, as for another OS, stay with it. */
export function changeFor(builds: MirroredBuild[], arrival: Arrival, now: number): MirroredBuild | undefined {
  const branch = onBranch(builds, arrival.catalog.branch);
  const earlier = branch.find(({ key }) => key === arrival.key);
  const rivals = branch.filter((build) => build !== earlier);
  const seen = seenAfter(earlier?.seen ?? {}, rivals, arrival, now);
  // Catalogs differ in what the account owns, which decides what is whole.
  const isBetter = arrival.observation?.narrow === false && arrival.catalog.sha256 !== earlier?.catalog.sha256;
  const named = earlier ? namedKeys(earlier) : [];
  const build: MirroredBuild = {
    key: arrival.key,
    mirrored: earlier?.mirrored ?? new Date(now).toISOString(),
    seen,
    presumed: seen === earlier?.seen ? earlier.presumed : undefined,
    catalog: earlier && !isBetter ? earlier.catalog : arrival.catalog,
    depots: joined(earlier?.depots ?? [], arrival.depots),
    named: namedField(seen, [...named, ...(arrival.named ?? [])]),
    described: (arrival.described && (!earlier || earlier.described)) || undefined,
    file: arrival.file ?? earlier?.file,
    games: lowestBuilds(earlier?.games, arrival.games),
  };
  return earlier && storedAlike(build, { ...earlier, named: namedField(earlier.seen, named) }) ? undefined : build;
}

/** Those of `stored` for which a build refers to another list of sums. */
export function changedSums(builds: MirroredBuild[], stored: MirroredDepot[]): MirroredDepot[] {
  const listed = groupBy(
    builds.flatMap(({ depots }) => depots),
    manifestKey,
  );
  return stored.filter((depot) => listed.get(manifestKey(depot))?.some(({ sums }) => sums !== depot.sums));
}

/** The builds that a series of changes leaves, in the order in which they were listed or last became the latest. */
export class BuildList {
  readonly #builds = new Map<string, MirroredBuild>();
  /** Builds that share a manifest share its list of sums, so the last word on it holds for them all. */
  readonly #depots = new Map<string, MirroredDepot>();

  apply({ builds, depots }: Change): this {
    for (const build of builds) {
      const earlier = this.#builds.get(build.key);
      if (earlier?.seen.whole !== build.seen.whole) this.#builds.delete(build.key);
      // An older release lists a build again without its marks.
      const named = earlier?.named && { named: unique([...earlier.named, ...(build.named ?? [])]).sort() };
      this.#builds.set(build.key, { ...build, ...named, depots: joined(earlier?.depots ?? [], build.depots) });
    }
    for (const depot of [...builds.flatMap((build) => build.depots), ...depots])
      this.#depots.set(manifestKey(depot), depot);
    return this;
  }

  builds(): MirroredBuild[] {
    return Array.from(this.#builds.values(), (build) => ({
      ...build,
      depots: build.depots.map((depot) => this.#depots.get(manifestKey(depot)) ?? depot),
    }));
  }
}

/** What a run learns of the branch from copying another mirror's latest build. */
export function observationIn({ seen, presumed }: MirroredBuild, selection: Selection): BranchObservation {
  const narrow = isNarrow(selection);
  return { time: timeSeen(seen, narrow), narrow, by: presumed ? 'unsure-mirror' : 'mirror' };
}
