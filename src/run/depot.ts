import { abortable } from '../base/async.js';
import type { CatalogDepot, DepotRef } from '../content/catalog.js';
import { refOf } from '../content/choice/choose.js';
import { withNamedDepots } from '../content/choice/named-depots.js';
import type { Source } from '../content/source.js';
import type { Manifest } from '../formats/manifest/model.js';
import type { Run } from '../run/client.js';
import { openCatalog } from '../run/sources.js';
import type { AppRequest } from '../targets/request.js';

export interface OpenedDepot {
  source: Source;
  depot: DepotRef;
  manifest: Manifest;
}

/** One depot at one manifest: the one given, or else that of the request's branch. */
export async function chooseDepot(
  run: Run,
  request: AppRequest,
  wanted: { id: number; manifest?: string },
): Promise<Omit<OpenedDepot, 'manifest'>> {
  const { source, catalog } = await openCatalog(run, request);
  const depot = refOf(
    withNamedDepots(catalog, { depots: [wanted] }).depots.find(({ id }) => id === wanted.id) as CatalogDepot,
  );
  return { source, depot };
}

export async function openDepot(...asked: Parameters<typeof chooseDepot>): Promise<OpenedDepot> {
  const [run] = asked;
  const { source, depot } = await chooseDepot(...asked);
  return { source, depot, manifest: (await abortable(source.manifest(depot), run.signal)).manifest };
}
