import { unique } from '../../base/collections.js';
import { type Catalog, manifestKey } from '../../content/catalog.js';
import type { DescribedBuild, MirroredBuild, MirroredDepot, Seen } from './format.js';

// Manifests that the user named by id. Steam may never serve them again, so they outlast the build that lists them.

export function wasSeen({ whole, part }: Seen): boolean {
  return Boolean(whole || part);
}

/** Releases up to 0.2.0 marked none, so all of a build that they stored without seeing it may have been named. */
export function namedKeys({ named, seen, depots }: MirroredBuild): string[] {
  return named ?? (wasSeen(seen) ? [] : depots.map(manifestKey));
}

/** What to store as `named`. An empty list is needed only where its absence would mean all. */
export function namedField(seen: Seen, keys: string[]): string[] | undefined {
  return keys.length > 0 || !wasSeen(seen) ? unique(keys).sort() : undefined;
}

/** A manifest that is not the build's own can only have come by its id. A lost catalog has no depots to judge by. */
export function isForeign({ depots }: Catalog, { id, manifest }: MirroredDepot): boolean {
  return depots.length > 0 && !depots.some((own) => own.id === id && own.manifest === manifest);
}

export function namedDepots(build: DescribedBuild): MirroredDepot[] {
  const keys = namedKeys(build);
  return build.depots.filter((depot) => keys.includes(manifestKey(depot)) || isForeign(build.catalog, depot));
}
