import { type Catalog, manifestKey } from '../../content/catalog.js';
import { refOf } from '../../content/choice/choose.js';
import { withNamedDepots } from '../../content/choice/named-depots.js';
import { AppIndex } from '../../mirror/index/app-index.js';
import type { MirroredBuild } from '../../mirror/index/format.js';
import { onBranch } from '../../mirror/index/latest.js';
import { openOwnStore } from '../../mirror/store/open.js';
import { parseManifestSheet, type SheetBuild } from '../../targets/manifest-sheet.js';
import type { AppEntry } from '../../targets/settings.js';
import { readUserText } from '../../targets/user-file.js';
import type { Run } from '../client.js';
import type { AppOutcome } from '../outcome.js';
import { findRequest } from '../requests/find-requests.js';
import { outputFolder } from '../requests/resolve.js';
import { networkOf, openCatalog } from '../sources.js';
import type { MirroredOrPlanned } from './current.js';
import { type GivenBuild, storeGivenBuilds } from './store-build.js';

/** Steam does not describe old builds, so today's build tells each depot's system, language and place in the order. */
function oldBuild(current: Catalog, { build, depots: own }: SheetBuild, held: MirroredBuild[]): GivenBuild {
  // The rows of an earlier sheet still count, or a sheet for one system would hide the depots of another.
  const earlier = held.flatMap(({ catalog, described, depots }) =>
    described && catalog.build === build ? depots : [],
  );
  const rows = [...new Map([...earlier, ...own].map(({ id, manifest }) => [id, { id, manifest }])).values()];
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
  const store = await openOwnStore(outputFolder(request.out, catalog), networkOf(run));
  const held = onBranch(await (await AppIndex.open(store, catalog.app)).all(), catalog.branch);
  return storeGivenBuilds(
    run,
    source,
    builds.map((build) => oldBuild(catalog, build, held)),
    request,
  );
}
