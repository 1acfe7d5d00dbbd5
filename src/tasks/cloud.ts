import { abortable } from '../base/async.js';
import { requireLocal } from '../base/paths.js';
import { isoTime } from '../base/text.js';
import { checkFilter, PathFilter } from '../content/filter.js';
import type { HostedFile } from '../content/hosted.js';
import { targetKey } from '../content/target.js';
import type { Goal } from '../install/goal.js';
import { install } from '../install/install.js';
import type { Layer } from '../install/plan/layout.js';
import type { Folder } from '../install/record/folder.js';
import type { InstallResult } from '../install/result.js';
import type { Run } from '../run/client.js';
import { openFolder, servicesOf } from '../run/folders.js';
import { hostedLayers, hostedPath } from '../run/hosted.js';
import { findRequest } from '../run/requests/find-requests.js';
import { expandPath } from '../run/requests/resolve.js';
import { listCloudFiles } from '../steam/cloud.js';
import type { TargetOptions } from '../targets/options.js';
import type { AppRequest } from '../targets/request.js';

export interface CloudResult {
  app: number;
  files: { name: string; path: string; size: number; sha1: string | null; updated: string }[];
  /** Only if they were downloaded. */
  download?: InstallResult & { out: string };
}

function goalOf({ app, selection }: AppRequest, files: HostedFile[], folder: Folder): Goal {
  const target = { kind: 'cloud', app } as const;
  const layers = async (): Promise<Layer[]> => hostedLayers(files, folder.records.get(targetKey(target)));
  // The folder is likely a backup, so a save that has left the Cloud stays in it.
  return { target, selection, depots: [], layers, spares: () => true };
}

/** Lists the account's Cloud files, and with `out` downloads them. It never changes the Cloud. */
export async function cloud(run: Run, name: number | string, options: TargetOptions): Promise<CloudResult> {
  requireLocal(options.out ?? '.');
  const request = await findRequest(run, name, options);
  const { app } = request;
  const all = await abortable(listCloudFiles(run.client.steam.session, app), run.signal);
  const filter = new PathFilter(request.selection);
  const wanted = all.filter(({ name }) => filter.wants(hostedPath(name)));
  checkFilter(filter, wanted.length > 0 || all.length === 0, run.report);
  const files = wanted.map(({ name, size, sha1, modified = 0 }) => ({
    name,
    path: hostedPath(name),
    size,
    sha1: sha1 ?? null,
    updated: isoTime(modified),
  }));
  if (request.out === undefined || wanted.length === 0) return { app, files };
  const out = expandPath(request.out, { app });
  const { result } = await openFolder(run, out, request, (folder) =>
    install(folder, goalOf(request, wanted, folder), { ...request, exec: 'manifest' }, servicesOf(run)),
  );
  return { app, files, download: { out, ...result } };
}
