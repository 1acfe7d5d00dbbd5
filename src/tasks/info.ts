import { abortable } from '../base/async.js';
import { isoTime } from '../base/text.js';
import type { Branch } from '../steam/apps/app-info.js';
import { judgeDepots, withNamedDepots } from '../steam/apps/choose.js';
import { THIS_PLATFORM } from '../steam/apps/selection.js';
import type { Run } from './client.js';
import { openCatalog } from './sources.js';
import type { Target } from './target.js';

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

export async function info(run: Run, target: Target): Promise<AppInfo> {
  const { source, catalog } = await openCatalog(run, target);
  const { app, name, branch, build } = catalog;
  const { steam } = run.client;
  const listed: Branch[] =
    source === steam
      ? (await abortable(steam.products.get(app), run.signal)).branches
      : [{ name: branch, build, passwordRequired: false }];
  const verdicts = judgeDepots(withNamedDepots(catalog, target.selection), target.selection, THIS_PLATFORM);
  return {
    app,
    name,
    branch,
    build,
    branches: listed.map(({ updated, ...rest }) => ({ ...rest, updated: updated ? isoTime(updated) : undefined })),
    depots: verdicts.map(({ depot, selected, reason }) => ({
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
