// Where a target has commands, `download` first finishes what a killed run has left, then stages every target, and then
// switches each.

import { existsSync } from 'node:fs';
import pLimit from 'p-limit';
import { DEFAULT_BRANCH } from '../../content/catalog.js';
import type { Source } from '../../content/source.js';
import type { Peer } from '../../install/prepare/peers.js';
import { Folder } from '../../install/record/folder.js';
import type { AppRequest } from '../../targets/request.js';
import { pack } from '../apps/packaging.js';
import type { DownloadResult } from '../apps/result.js';
import type { Run } from '../client.js';
import { openFolder, servicesOf } from '../folders.js';
import { type AppOutcome, type Outcome, settle } from '../outcome.js';
import { expandPath, type Resolved } from '../requests/resolve.js';
import { noSource } from '../sources.js';
import { applyStaged } from './apply.js';
import { hasCommands } from './server.js';
import { Switcher } from './switch.js';

const OFFLINE = noSource('It is damaged or missing in the folder.', 'Run: steamdl rollback --from <mirror>');

/** Finishes the switch that a killed run has left in the folder, if any. */
export async function resumeSwitch(
  run: Run,
  request: AppRequest,
  out: string,
  source: Source | undefined = request.offline ? OFFLINE : undefined,
): Promise<AppOutcome<AppRequest>> {
  const { app, dryRun, wait } = request;
  if (dryRun || !existsSync(new Folder(out).paths.switching(String(app)))) return { result: request };
  const outcome = await settle(run, async () => {
    const options = { ...request, stage: false, verify: false };
    await openFolder(run, out, { wait }, (folder) =>
      new Switcher(folder, app, options, servicesOf(run, source)).resume(),
    );
    return { result: request };
  });
  return { app, ...outcome };
}

/** This comes before Steam is asked, so that no outage keeps a server stopped. */
export function resumeSwitches(run: Run, requests: Outcome<AppRequest>[]): Promise<Outcome<AppRequest>[]> {
  return pLimit(1).map(requests, (outcome) => {
    const { result: request } = outcome;
    if (!request?.out || !hasCommands(request)) return outcome;
    return resumeSwitch(
      run,
      request,
      expandPath(request.out, { app: request.app, branch: request.branch ?? DEFAULT_BRANCH }),
    );
  });
}

/** Switches to what this run has staged, and gives the outcome of both steps. */
export async function switchStaged(
  run: Run,
  resolved: Resolved,
  staging: Outcome<DownloadResult>,
  peer?: Peer,
): Promise<Outcome<DownloadResult>> {
  const { request, out, source } = resolved;
  const { staged, ...before } = staging.result as DownloadResult;
  if (!staged && request.record !== false) return staging;
  return openFolder(run, out, request, async (folder) => {
    // With --no-record, leaving the folder is what deletes `.steamdl`.
    if (!staged) return staging;
    const { result = before, error = staging.error } = await applyStaged(
      folder,
      request.app,
      { ...request, peer, thenApply: true },
      servicesOf(run, source),
    );
    const bytes = {
      ...result.bytes,
      downloaded: before.bytes.downloaded + result.bytes.downloaded,
      reused: Math.min(before.bytes.reused, result.bytes.reused),
    };
    const record = folder.records.get(String(request.app));
    const archive = record && !error ? await pack(run, resolved, folder, record, result.modified) : undefined;
    return {
      result: { ...result, bytes, skipped: before.skipped, heldBack: result.heldBack ?? before.heldBack, archive },
      error,
    };
  });
}
