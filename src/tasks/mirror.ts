import { usageError } from '../base/errors.js';
import { manifestKey } from '../content/catalog.js';
import type { Skipped } from '../content/choice/choose.js';
import { parseShard } from '../content/shard.js';
import { addInTurn } from '../mirror/add-in-turn.js';
import { prepareAsk } from '../mirror/asks.js';
import type { Sighting } from '../mirror/entries.js';
import { openOwnStore } from '../mirror/store/open.js';
import type { Store } from '../mirror/store/store.js';
import { loadStoredManifest, type Stored } from '../mirror/write.js';
import { gather, incomplete, skippedDepots } from '../run/apps/gather.js';
import type { Run } from '../run/client.js';
import { refuseMixing } from '../run/folder-kind.js';
import { servicesOf } from '../run/folders.js';
import { type FollowingOrder, withoutDead } from '../run/following.js';
import { sightingOf } from '../run/mirrors/observation.js';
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

async function mirrorBuild(
  run: Run,
  resolved: Resolved,
  store: Store,
  sighting: Sighting | undefined,
): Promise<Outcome<MirrorResult>> {
  const { request, source, listed: catalog, out } = resolved;
  const { app, name, branch, build } = catalog;
  const { granted: manifests, refused } = await gather(resolved, run.signal, (depot) =>
    loadStoredManifest(store, source, depot),
  );
  const shard = parseShard(request.shard ?? '');
  const named = request.selection.depots?.flatMap(({ id, manifest }) =>
    manifest ? manifestKey({ id, manifest }) : [],
  );
  const addition = { catalog, manifests, shard, sighting, named, whole: refused.length === 0 };
  const remember = await prepareAsk(store, { app, branch, selection: { ...request.selection, os: resolved.build.os } });
  const { changed, depots: stored, ...amounts } = await addInTurn(store, addition, request, servicesOf(run, source));
  if (changed) tellChoices(run, resolved.build);
  if (!addition.whole) return { error: incomplete(app, refused) };
  await remember();
  const depots = manifests.map(({ depot: { id, manifest } }) => ({ id, manifest }));
  const skipped = skippedDepots(resolved, refused);
  return {
    result: { app, name, branch, build, out, changed, listed: stored !== undefined, depots, skipped, ...amounts },
  };
}

async function remembered(run: Run, flags: TargetOptions): Promise<AppRequest[]> {
  const requests = await mirrorRequests(run, flags);
  if (requests.length === 0) await refuseMixing(flags.out ?? '.', run.report);
  return requests;
}

export async function mirror(run: Run, order: FollowingOrder): Promise<AppOutcome<MirrorResult>[]> {
  if (
    (order.apps.length > 0 ? order.apps : [{ out: undefined }]).some(
      ({ out }) => (order.options.out ?? out) === undefined,
    )
  ) {
    throw usageError('mirror needs its folder.', 'Give it with -o <dir>.');
  }
  run.client.pipeline.workers.start();
  const began = Date.now();
  const requests = await withoutOwnSource(run, await findRequests(run, order, remembered));
  const resolvedRequests = new Set<AppRequest>();
  const outcomes = await forEachBuild(run, requests, async (resolved) => {
    resolvedRequests.add(resolved.request);
    await refuseMixing(resolved.out, run.report);
    const sighting = await sightingOf(run, resolved, began);
    const { shard, wait = shard === undefined ? 0 : SHARD_WAIT_SECONDS } = resolved.request;
    const waitMs = wait * 1000;
    const own = await openOwnStore(resolved.out, networkOf(run));
    return own.lock(run.signal, (store) => mirrorBuild(run, resolved, store, sighting), waitMs);
  });
  return withoutDead(run, order, requests, outcomes, (request) => resolvedRequests.has(request));
}
