import { writeWhole } from '../base/files.js';
import { formatManifest } from '../formats/manifest/codec.js';
import type { Run } from '../run/client.js';
import { openDepot } from '../run/depot.js';
import type { ManifestListing } from '../run/listing.js';
import { listManifest } from '../run/listing.js';
import { findRequest } from '../run/requests/find-requests.js';
import { parseDepotAt } from '../targets/ids.js';
import type { Values } from '../targets/option-kinds.js';
import type { ContentOptions, LISTING, WritingOptions } from '../targets/options.js';

export type { ListedFile, ManifestListing } from '../run/listing.js';

export type ManifestOptions = ContentOptions & Values<Omit<typeof LISTING, 'file'>> & Pick<WritingOptions, 'dryRun'>;

export async function manifest(
  run: Run,
  app: number | string,
  depot: number | string,
  options: ManifestOptions,
): Promise<ManifestListing> {
  const wanted = parseDepotAt(depot, options.manifest);
  const request = await findRequest(run, app, options);
  const opened = await openDepot(run, request, wanted);
  if (options.save && !options.dryRun) await writeWhole(options.save, formatManifest(opened.manifest));
  return listManifest(opened.manifest, request.selection, run.report);
}
