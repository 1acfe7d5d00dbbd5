import { existsSync } from 'node:fs';
import { usageError } from '../base/errors.js';
import { requireLocal } from '../base/files.js';
import { archiveType, findSevenZip } from '../install/export/archive.js';
import { checkSeeds } from '../install/prepare/donors.js';
import { Folder } from '../install/record/folder.js';
import type { InstallResult } from '../install/result.js';
import { downloadInto } from '../run/apps/download-into.js';
import { archivePath } from '../run/apps/packaging.js';
import type { DownloadResult } from '../run/apps/result.js';
import type { Run } from '../run/client.js';
import { holdsMirror } from '../run/folder-kind.js';
import { openFolder } from '../run/folders.js';
import type { AppOutcome, Outcome } from '../run/outcome.js';
import { findRequests } from '../run/requests/find-requests.js';
import type { Resolved } from '../run/requests/resolve.js';
import { forEachBuild } from '../run/requests/resolve.js';
import type { Order } from '../targets/settings.js';

export type { DownloadResult, InstallResult };

/** Throws if two targets would overwrite each other. */
function refuseClashes(resolved: Resolved[]): void {
  const claimed = new Set<string>();
  for (const one of resolved) {
    const archive = archivePath(one);
    for (const claim of [
      `of app ${one.request.app} would share the folder ${one.out}`,
      ...(archive ? [`would share the archive ${archive}`] : []),
    ]) {
      if (claimed.has(claim))
        throw usageError(
          `Two targets ${claim}.`,
          'Give each its own, as with {app} or {branch} in the path. A name of several words goes in quotes.',
        );
      claimed.add(claim);
    }
  }
}

export async function download(run: Run, order: Order): Promise<AppOutcome<DownloadResult>[]> {
  const found = await findRequests(run, order);
  const requests = found.flatMap(({ result }) => result ?? []);
  for (const { out = '', archive = '' } of requests) for (const path of [out, archive]) requireLocal(path);
  await checkSeeds(requests.flatMap(({ seed = [] }) => seed));
  if (requests.map(({ archive }) => archive && archiveType(archive)).some(Boolean)) await findSevenZip();
  // Most updates find nothing to do, and need no threads.
  if (!requests.every(({ out }) => out && existsSync(new Folder(out).paths.state))) run.client.pipeline.workers.start();
  const work = async (resolved: Resolved): Promise<Outcome<DownloadResult>> => {
    const { out, request } = resolved;
    // A folder that cannot be looked into is for the install to judge.
    if (await holdsMirror(out).catch(() => false)) {
      const message = `${out} is a mirror, and -o installs into it. To install from it, give --from ${out}`;
      run.report({ type: 'warning', message });
    }
    return openFolder(run, out, request, (folder) => downloadInto(run, resolved, folder));
  };
  return forEachBuild(run, found, work, refuseClashes);
}
