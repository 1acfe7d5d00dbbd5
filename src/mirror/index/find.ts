import type { Catalog } from '../../content/catalog.js';
import type { BuildQuery } from '../../content/source.js';
import type { AppIndex } from './app-index.js';
import type { MirroredBuild } from './format.js';
import { candidates, isWholeFor } from './latest.js';
import { highestOmitted, RECENT_BUILDS } from './recent.js';

export interface Found {
  build: MirroredBuild;
  catalog: Catalog;
  /** The newest that the query may mean, whole or not. */
  newest: MirroredBuild;
}

/** The builds that a query may mean, newest first. The whole log is read only once the recent ones are used up. */
async function* eachCandidate(index: AppIndex, query: BuildQuery): AsyncGenerator<MirroredBuild> {
  const { recent } = index;
  const first = query.build === undefined ? candidates(recent.builds, query).slice(0, RECENT_BUILDS) : [];
  yield* first;
  const isAll =
    query.build === undefined ? highestOmitted(recent, query.branch) === undefined : recent.omitted.length === 0;
  const rest = candidates(isAll ? recent.builds : await index.all(), query);
  yield* rest.filter(({ key }) => !first.some((build) => build.key === key));
}

/** The newest that is whole for the selection. If none is, the newest, as Steam may have the rest. */
export async function findBuild(index: AppIndex, query: BuildQuery): Promise<Found | undefined> {
  let first: Found | undefined;
  for await (const build of eachCandidate(index, query)) {
    const found: Found = { build, catalog: await index.catalog(build), newest: first?.build ?? build };
    if (isWholeFor({ catalog: found.catalog, depots: build.depots }, query.selection ?? {})) return found;
    first ??= found;
  }
  return first;
}
