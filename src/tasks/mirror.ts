import { type SteamdlError, usageError } from '../base/errors.js';
import { manifestKey } from '../content/catalog.js';
import type { Skipped } from '../content/choice/choose.js';
import { parseShard } from '../content/shard.js';
import { addBuild } from '../mirror/add/add.js';
import type { StoredManifest } from '../mirror/add/batch.js';
import { previewBuild } from '../mirror/add/preview.js';
import { loadStoredManifest, type Stored } from '../mirror/add/write.js';
import type { BranchObservation } from '../mirror/index/entries.js';
import { prepareToSave } from '../mirror/requests.js';
import { openOwnStore } from '../mirror/store/open.js';
import type { Store } from '../mirror/store/store.js';
import { gather, incomplete, skippedDepots } from '../run/apps/gather.js';
import type { Run } from '../run/client.js';
import { refuseMixing } from '../run/folder-kind.js';
import { servicesOf } from '../run/folders.js';
import { type FollowingOrder, skipWithdrawn } from '../run/mirrors/following.js';
import { observeBranch } from '../run/mirrors/observation.js';
import { mirrorRequests, withoutOwnSource } from '../run/mirrors/requests.js';
import type { AppOutcome, Outcome } from '../run/outcome.js';
import { findRequests } from '../run/requests/find-requests.js';
import { forEachBuild, type Resolved, tellChoices } from '../run/requests/resolve.js';
import { networkOf } from '../run/sources.js';
import type { TargetOptions } from '../targets/options.js';
import type { AppRequest } from '../targets/request.js';

/** Shards are started together, and a folder takes one at a time. */
const SHARD_WAIT_SECONDS = 6 * 60 * 60;

export interface MirrorResult extends Omit<Stored, 'depots'> {
  app: number;
  name: string;
  branch: string;
  build: number;
  out: string;
  changed: boolean;
  /** False only for a shard that found other shares still lacking. */
  listed: boolean;
  depots: { id: number; manifest: string }[];
  skipped: Skipped[];
}

export interface MirroredOrPlanned extends MirrorResult {
  /** Only for a dry run, in which `changed` and `chunks` say what a real one would do. */
  plan?: { downloadSize: number };
}

type Description = Omit<MirrorResult, 'changed' | 'listed' | 'chunks' | 'bytes'>;

/** Gives an error too if Steam refuses a depot that the build needs. */
async function loadManifests(
  run: Run,
  resolved: Resolved,
  store: Store,
): Promise<{ manifests: StoredManifest[]; description: Description; error: SteamdlError | undefined }> {
  const { source, listed, out } = resolved;
  const { app, name, branch, build } = listed;
  const { granted: manifests, refused } = await gather(resolved, run.signal, (depot) =>
    loadStoredManifest(store, source, depot),
  );
  const depots = manifests.map(({ depot: { id, manifest } }) => ({ id, manifest }));
  const description = { app, name, branch, build, out, depots, skipped: skippedDepots(resolved, refused) };
  return { manifests, description, error: refused.length > 0 ? incomplete(app, refused) : undefined };
}

async function mirrorBuild(
  run: Run,
  resolved: Resolved,
  store: Store,
  observation: BranchObservation | undefined,
): Promise<Outcome<MirrorResult>> {
  const { request, source, listed: catalog } = resolved;
  const { app, branch } = catalog;
  const { manifests, description, error } = await loadManifests(run, resolved, store);
  const shard = parseShard(request.shard ?? '');
  const named = request.selection.depots?.flatMap(({ id, manifest }) =>
    manifest ? manifestKey({ id, manifest }) : [],
  );
  const addition = { catalog, manifests, shard, observation, named, whole: !error };
  const remember = await prepareToSave(store, {
    app,
    branch,
    selection: { ...request.selection, os: resolved.build.os },
  });
  const { changed, depots, ...amounts } = await addBuild(store, addition, request, servicesOf(run, source));
  if (changed) tellChoices(run, resolved.build);
  if (error) return { error };
  await remember();
  return { result: { ...description, changed, listed: depots !== undefined, ...amounts } };
}

async function remembered(run: Run, flags: TargetOptions): Promise<AppRequest[]> {
  const requests = await mirrorRequests(run, flags);
  if (requests.length === 0) await refuseMixing(flags.out ?? '.', run.report);
  return requests;
}

async function forEachMirrored<T>(
  run: Run,
  order: FollowingOrder,
  work: (resolved: Resolved, store: Store) => Promise<Outcome<T>>,
): Promise<AppOutcome<T>[]> {
  const { apps, options } = order;
  const hasFolder = options.out !== undefined || (apps.length > 0 && apps.every(({ out }) => out !== undefined));
  if (!hasFolder) throw usageError('mirror needs its folder.', 'Give it with -o <dir>.');
  const requests = await withoutOwnSource(run, await findRequests(run, order, remembered));
  const resolvedRequests = new Set<AppRequest>();
  const outcomes = await forEachBuild(run, requests, async (resolved) => {
    resolvedRequests.add(resolved.request);
    await refuseMixing(resolved.out, run.report);
    return work(resolved, await openOwnStore(resolved.out, networkOf(run)));
  });
  return skipWithdrawn(run, order, requests, outcomes, (request) => resolvedRequests.has(request));
}

export function mirror(run: Run, order: FollowingOrder): Promise<AppOutcome<MirrorResult>[]> {
  run.client.pipeline.workers.start();
  const began = Date.now();
  return forEachMirrored(run, order, async (resolved, store) => {
    const observation = await observeBranch(run, resolved, began);
    const { shard, wait = shard === undefined ? 0 : SHARD_WAIT_SECONDS } = resolved.request;
    return store.lock(run.signal, (locked) => mirrorBuild(run, resolved, locked, observation), wait * 1000);
  });
}

/** Takes no lock and no lease. */
function preview(run: Run, order: FollowingOrder): Promise<AppOutcome<MirroredOrPlanned>[]> {
  return forEachMirrored<MirroredOrPlanned>(run, order, async (resolved, store) => {
    const { request, listed } = resolved;
    if (request.verify) run.report({ type: 'warning', message: 'A dry run of mirror ignores the option "verify".' });
    const { manifests, description, error } = await loadManifests(run, resolved, store);
    if (error) return { error };
    const shard = parseShard(request.shard ?? '');
    return { result: { ...description, ...(await previewBuild(store, listed, { manifests, shard })) } };
  });
}

/** Each app may be a dry run or not. */
export async function mirrorOrPreview(run: Run, order: FollowingOrder): Promise<AppOutcome<MirroredOrPlanned>[]> {
  const { apps, options } = order;
  if (options.dryRun) return preview(run, order);
  const [dry, real] = [apps.filter(({ dryRun }) => dryRun), apps.filter(({ dryRun }) => !dryRun)];
  if (dry.length === 0) return mirror(run, order);
  const previewed = await preview(run, { apps: dry, options });
  const mirrored = real.length > 0 ? await mirror(run, { apps: real, options }) : [];
  return apps.flatMap(({ dryRun }) => (dryRun ? previewed : mirrored).shift() ?? []);
}
