import type { Catalog } from '../../content/catalog.js';
import { catalogPath, summarize } from './catalogs.js';
import type { MirroredBuild, Version1Build } from './format.js';

/** The builds of a version 1 index as the log would list them, with their catalogs by path. */
export function convert(
  old: Version1Build[],
  since: number,
): { builds: MirroredBuild[]; catalogs: Map<string, Catalog> } {
  const catalogs = new Map<string, Catalog>();
  const lastPresumed = new Map<string, number>();
  const builds = old.map(({ mirrored, seen, catalog, depots }): MirroredBuild => {
    const build = { ...summarize(catalog, since), mirrored, depots };
    catalogs.set(catalogPath(build.catalog), catalog);
    if (seen) return { ...build, seen };
    // Such a build was current when it was mirrored, in the index's order whatever the clocks said.
    const branch = catalog.branch.toLowerCase();
    const whole = Math.max((lastPresumed.get(branch) ?? 0) + 1, Date.parse(mirrored) || 0);
    lastPresumed.set(branch, whole);
    return { ...build, seen: { whole }, presumed: true };
  });
  return { builds, catalogs };
}
