import { abortable } from '../base/async.js';
import type { Manifest } from '../formats/manifest/model.js';
import { refOf, withNamedDepots } from '../steam/apps/choose.js';
import type { CatalogDepot } from '../steam/catalog.js';
import type { Run } from './client.js';
import { openCatalog } from './sources.js';
import type { Target } from './target.js';

/** One depot's manifest: the one given, or else that of the target's branch. */
export async function fetchManifest(
  run: Run,
  target: Target,
  depot: { id: number; manifest?: string },
): Promise<Manifest> {
  const { source, catalog } = await openCatalog(run, target);
  const listed = withNamedDepots(catalog, { depots: [depot] }).depots.find(({ id }) => id === depot.id) as CatalogDepot;
  return (await abortable(source.manifest(refOf(listed)), run.signal)).manifest;
}
