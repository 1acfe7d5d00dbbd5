import { getOrCreate, unique } from '../../base/collections.js';
import type { CatalogDepot } from '../../content/catalog.js';
import type { DescribedBuild, MirroredBuild } from './format.js';

/**
 * Gives a function that reduces a build's catalog to what judging it by system, language and DLC takes, so that all
 * of an app's builds fit in memory. Of depots that no build stores, one stands for all that are chosen alike.
 */
export function outliner(builds: MirroredBuild[]): (build: DescribedBuild) => DescribedBuild {
  const stored = new Set(builds.flatMap(({ depots }) => depots.map(({ id }) => id)));
  const examples = new Map<string, CatalogDepot>();
  const example = (depot: CatalogDepot): CatalogDepot => {
    const { id, name, size, downloadSize, manifest, ...traits } = depot;
    return stored.has(id) ? depot : getOrCreate(examples, JSON.stringify([Boolean(manifest), traits]), () => depot);
  };
  return (build) => ({ ...build, catalog: { ...build.catalog, depots: unique(build.catalog.depots.map(example)) } });
}
