import pLimit from 'p-limit';
import { abortable } from '../base/async.js';
import { checkFilter, PathFilter } from '../content/filter.js';
import { filtersFiles } from '../content/narrowing.js';
import { MANIFESTS_AT_ONCE } from '../install/goal.js';
import { incomplete } from '../run/apps/gather.js';
import type { Run } from '../run/client.js';
import type { ManifestListing } from '../run/listing.js';
import { listingOf } from '../run/listing.js';
import { findRequest } from '../run/requests/find-requests.js';
import { resolveRequest, tellChoices } from '../run/requests/resolve.js';
import type { ContentOptions } from '../targets/options.js';

/** The files of every depot that a download with the same options would take. */
export async function manifests(
  run: Run,
  app: number | string,
  options: ContentOptions,
): Promise<{ manifests: ManifestListing[] }> {
  const { request, source, build } = await resolveRequest(run, await findRequest(run, app, options));
  if (build.unavailable.length > 0) throw incomplete(request.app, build.unavailable);
  tellChoices(run, build);
  const filter = new PathFilter(request.selection);
  const listings = await pLimit(MANIFESTS_AT_ONCE).map(build.depots, async (depot) =>
    listingOf((await abortable(source.manifest(depot), run.signal)).manifest, filter),
  );
  checkFilter(filter, !filtersFiles(request.selection) || listings.some(({ files }) => files.length > 0), run.report);
  return { manifests: listings };
}
