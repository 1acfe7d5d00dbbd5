import { existsSync } from 'node:fs';
import pLimit from 'p-limit';
import { usageError } from '../base/errors.js';
import { requireLocal } from '../base/paths.js';
import { archiveType, findSevenZip } from '../install/export/archive.js';
import { readSourceDate } from '../install/export/reproducible.js';
import { checkSeeds } from '../install/prepare/donors.js';
import { Folder } from '../install/record/folder.js';
import type { InstallResult } from '../install/result.js';
import { downloadInto } from '../run/apps/download-into.js';
import { archivePath } from '../run/apps/packaging.js';
import type { DownloadResult } from '../run/apps/result.js';
import { Sharing } from '../run/apps/sharing.js';
import type { Run } from '../run/client.js';
import { warnIfMirror } from '../run/folder-kind.js';
import { openFolder } from '../run/folders.js';
import type { AppOutcome, Outcome } from '../run/outcome.js';
import { settle } from '../run/outcome.js';
import { findRequests } from '../run/requests/find-requests.js';
import type { Resolved } from '../run/requests/resolve.js';
import { forEachBuild } from '../run/requests/resolve.js';
import { resumeSwitch, resumeSwitches, switchStaged } from '../run/switching/rounds.js';
import { hasCommands } from '../run/switching/server.js';
import type { AppRequest } from '../targets/request.js';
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

function refuseConflicts({ stage, archive, record }: AppRequest): void {
  if (stage && archive) throw usageError('--archive packs the installed files, so it does not go with --stage.');
  if (stage && record === false)
    throw usageError('--stage keeps the update in .steamdl, so it does not go with --no-record.');
}

export async function download(run: Run, order: Order): Promise<AppOutcome<DownloadResult>[]> {
  const found = await findRequests(run, order);
  const requests = found.flatMap(({ result }) => result ?? []);
  for (const { out = '', archive = '' } of requests) for (const path of [out, archive]) requireLocal(path);
  for (const request of requests) refuseConflicts(request);
  await checkSeeds(requests.flatMap(({ seed = [] }) => seed));
  if (requests.map(({ archive }) => archive && archiveType(archive)).some(Boolean)) {
    readSourceDate(process.env);
    await findSevenZip();
  }
  // Most updates find nothing to do, and need no threads.
  if (!requests.every(({ out }) => out && existsSync(new Folder(out).paths.state)))
    run.client.pipeline.workers.warmUp();
  // So that no server is stopped while another's update is still being fetched.
  const isInTwoRounds = requests.some(hasCommands);
  const staged = new Map<DownloadResult, Resolved>();
  let sharing: Sharing;
  const work = async (resolved: Resolved): Promise<Outcome<DownloadResult>> => {
    const { out, request } = resolved;
    await warnIfMirror(out, run);
    const { error } = await resumeSwitch(run, request, out, resolved.source);
    if (error) return { error };
    const early = isInTwoRounds && !request.stage && !request.dryRun;
    const asked = early ? { ...request, stage: true, thenApply: true, record: true } : request;
    const first = { ...resolved, request: asked, source: sharing.sourceOf(resolved) };
    const outcome = await sharing.join(resolved, (peer) =>
      openFolder(run, out, asked, (folder) => downloadInto(run, first, folder, peer)),
    );
    if (early && outcome.result) staged.set(outcome.result, resolved);
    return outcome.result && request.stage ? { ...outcome, result: { staged: false, ...outcome.result } } : outcome;
  };
  const outcomes = await forEachBuild(run, await resumeSwitches(run, found), work, (all) => {
    refuseClashes(all);
    sharing = new Sharing(all);
  });
  return pLimit(1).map(outcomes, async (outcome) => {
    const resolved = outcome.result && staged.get(outcome.result);
    return resolved
      ? {
          ...outcome,
          result: undefined,
          ...(await settle(run, () => sharing.join(resolved, (peer) => switchStaged(run, resolved, outcome, peer)))),
        }
      : outcome;
  });
}
