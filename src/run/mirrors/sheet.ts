import { type Catalog, manifestKey } from '../../content/catalog.js';
import { refOf } from '../../content/choice/choose.js';
import { withNamedDepots } from '../../content/choice/named-depots.js';
import { parseManifestSheet, type SheetBuild } from '../../targets/manifest-sheet.js';
import type { AppEntry } from '../../targets/settings.js';
import { readUserText } from '../../targets/user-file.js';
import type { Run } from '../client.js';
import type { AppOutcome } from '../outcome.js';
import { findRequest } from '../requests/find-requests.js';
import { openCatalog } from '../sources.js';
import type { MirroredOrPlanned } from './current.js';
import { type GivenBuild, storeGivenBuilds } from './store-build.js';

/** Steam does not describe old builds, so today's build tells each depot's system, language and place in the order. */
function oldBuild(current: Catalog, { build, depots: rows }: SheetBuild): GivenBuild {
  const depots = withNamedDepots(current, { depots: rows })
    .depots.filter(({ id }) => rows.some((row) => row.id === id))
    .map(({ problem, lenderGone, size, downloadSize, ...depot }) => ({ ...depot, owned: true }));
  const catalog = { ...current, build, depots, unownedDlc: [] };
  return { catalog, depots: depots.map(refOf), named: rows.map(manifestKey), described: true, observations: [] };
}

/** Stores the old builds that a sheet lists, under their own ids. */
export async function mirrorSheet(
  run: Run,
  { app, ...options }: AppEntry,
  path: string,
): Promise<AppOutcome<MirroredOrPlanned>[]> {
  const builds = parseManifestSheet(await readUserText('list of manifests', path, run.report), path);
  const request = await findRequest(run, app, options);
  const { source, catalog } = await openCatalog(run, request);
  return storeGivenBuilds(
    run,
    source,
    builds.map((build) => oldBuild(catalog, build)),
    request,
  );
}
