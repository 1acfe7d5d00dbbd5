import { abortable } from '../base/async.js';
import { hasCode, usageError } from '../base/errors.js';
import { isoTime } from '../base/text.js';
import type { Catalog } from '../content/catalog.js';
import { chooseBuild } from '../content/choice/choose.js';
import { withNamedDepots } from '../content/choice/named-depots.js';
import { judgeDepots, type Verdict } from '../content/choice/verdicts.js';
import { type Selection, THIS_PLATFORM } from '../content/selection.js';
import type { Run } from '../run/client.js';
import { resultOf } from '../run/outcome.js';
import { findRequests } from '../run/requests/find-requests.js';
import { openCatalog } from '../run/sources.js';
import type { Order } from '../targets/settings.js';

export interface AppInfo {
  app: number;
  name: string;
  /** The branch and build that `depots` describes. */
  branch: string;
  build: number;
  branches: { name: string; build: number; passwordRequired: boolean; description?: string; updated?: string }[];
  /** In Steam's order. */
  depots: {
    id: number;
    name?: string;
    manifest: string | null;
    size: number | null;
    downloadSize: number | null;
    /** Whether a download with the same options takes it. */
    selected: boolean;
    reason: string;
  }[];
}

/** Depots may fit although a download refuses the app as a whole, as when it is for another OS. */
function judge({ report }: Run, catalog: Catalog, selection: Selection): Verdict[] {
  const verdicts = judgeDepots(withNamedDepots(catalog, selection), selection, THIS_PLATFORM);
  try {
    if (verdicts.some(({ selected }) => selected)) chooseBuild(catalog, selection, THIS_PLATFORM);
    return verdicts;
  } catch (error) {
    if (!hasCode(error, 'not-found', 'no-access')) throw error;
    report({ type: 'warning', message: `${error.message} ${error.hint ?? ''}`.trim() });
    const refused = { selected: false, reason: error.message.replace(/\.$/, '') };
    return verdicts.map((verdict) => (verdict.selected ? { ...verdict, ...refused } : verdict));
  }
}

export async function info(run: Run, order: Order): Promise<AppInfo> {
  const [only, ...others] = await findRequests(run, order);
  if (others.length > 0) throw usageError('info describes one app.', 'Name it, as in "steamdl info 740".');
  const request = resultOf(only);
  const { source, catalog } = await openCatalog(run, request);
  const { app, name, branch, build } = catalog;
  const listed = await abortable(source.branches(catalog), run.signal);
  return {
    app,
    name,
    branch,
    build,
    branches: listed.map(({ updated, ...rest }) => ({ ...rest, updated: updated ? isoTime(updated) : undefined })),
    depots: judge(run, catalog, request.selection).map(({ depot, selected, reason }) => ({
      id: depot.id,
      name: depot.name,
      manifest: depot.manifest ?? null,
      size: depot.size ?? null,
      downloadSize: depot.downloadSize ?? null,
      selected,
      reason,
    })),
  };
}
