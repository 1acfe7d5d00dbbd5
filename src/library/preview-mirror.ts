import { usageError } from '../base/errors.js';
import { manifestKey } from '../content/catalog.js';
import { isInShare, parseShard } from '../content/shard.js';
import { type Batch, itemsOf } from '../mirror/batch.js';
import { AppIndex } from '../mirror/index/app-index.js';
import { buildsAround } from '../mirror/index/update.js';
import { openOwnStore } from '../mirror/store/open.js';
import type { Store } from '../mirror/store/store.js';
import { PRESENT, survey } from '../mirror/survey.js';
import { loadStoredManifest } from '../mirror/write.js';
import { gather, incomplete, skippedDepots } from '../run/apps/gather.js';
import type { Run } from '../run/client.js';
import { refuseMixing } from '../run/folder-kind.js';
import { withoutDead } from '../run/following.js';
import { mirrorRequests, withoutOwnSource } from '../run/mirrors/requests.js';
import type { AppOutcome, Outcome } from '../run/outcome.js';
import { findRequests } from '../run/requests/find-requests.js';
import { forEachBuild, type Resolved } from '../run/requests/resolve.js';
import { networkOf } from '../run/sources.js';
import type { AppRequest } from '../targets/request.js';
import type { Order } from '../targets/settings.js';
import { type MirrorResult, mirror } from '../tasks/mirror.js';

export interface MirroredOrPlanned extends MirrorResult {
  /** Only for a dry run, in which `changed` and `chunks` say what a real one would do. */
  plan?: { downloadSize: number };
}

/** Goes by which chunks are there, and reads none. */
async function weigh(store: Store, batch: Batch): Promise<Pick<MirrorResult, 'chunks' | 'bytes'>> {
  const files = await survey(store, batch, false);
  const chunks = { added: 0, total: 0 };
  const bytes = { downloaded: 0, reused: 0, total: 0 };
  for (const { chunk, path } of itemsOf(batch.manifests)) {
    if (!isInShare(chunk.sha1, batch.shard)) continue;
    const size = chunk.downloadSize || chunk.size;
    chunks.total++;
    bytes.total += size;
    if (batch.sums.has(path) || files.get(path) === PRESENT) bytes.reused += size;
    else chunks.added++;
  }
  return { chunks, bytes };
}

async function previewBuild(run: Run, resolved: Resolved): Promise<Outcome<MirroredOrPlanned>> {
  const { request, source, listed: catalog, out } = resolved;
  const { app, name, branch, build } = catalog;
  if (request.verify) run.report({ type: 'warning', message: 'A dry run of mirror ignores the option "verify".' });
  await refuseMixing(out, run.report);
  const store = await openOwnStore(out, networkOf(run));
  const { granted: manifests, refused } = await gather(resolved, run.signal, (depot) =>
    loadStoredManifest(store, source, depot),
  );
  if (refused.length > 0) return { error: incomplete(app, refused) };
  const { builds } = await buildsAround(await AppIndex.open(store, app), catalog, undefined);
  const shard = parseShard(request.shard ?? '');
  const { chunks, bytes } = await weigh(store, { target: String(app), manifests, builds, sums: new Map(), shard });
  const held = builds
    .filter((one) => one.catalog.build === build && one.catalog.branch === branch)
    .flatMap(({ depots }) => depots.map(manifestKey));
  const depots = manifests.map(({ depot: { id, manifest } }) => ({ id, manifest }));
  const listed = depots.every((depot) => held.includes(manifestKey(depot)));
  const changed = !listed || chunks.added > 0 || manifests.some(({ fresh }) => fresh);
  const skipped = skippedDepots(resolved, refused);
  const plan = { downloadSize: bytes.total - bytes.reused };
  return { result: { app, name, branch, build, out, changed, listed, depots, skipped, chunks, bytes, plan } };
}

async function preview(run: Run, order: Order): Promise<AppOutcome<MirroredOrPlanned>[]> {
  const isPlaced =
    order.options.out !== undefined || (order.apps.length > 0 && order.apps.every(({ out }) => out !== undefined));
  if (!isPlaced) throw usageError('mirror needs its folder.', 'Give it with -o <dir>.');
  const requests = await withoutOwnSource(run, await findRequests(run, order, mirrorRequests));
  const resolved = new Set<AppRequest>();
  const outcomes = await forEachBuild(run, requests, (one) => {
    resolved.add(one.request);
    return previewBuild(run, one);
  });
  return withoutDead(run, order, requests, outcomes, (request) => resolved.has(request));
}

/** Each app may be a dry run or not. A dry run takes no lock and no lease. */
export async function mirrorOrPreview(run: Run, order: Order): Promise<AppOutcome<MirroredOrPlanned>[]> {
  const { apps, options } = order;
  if (options.dryRun) return preview(run, order);
  const [dry, real] = [apps.filter(({ dryRun }) => dryRun), apps.filter(({ dryRun }) => !dryRun)];
  if (dry.length === 0) return mirror(run, order);
  const previewed = await preview(run, { apps: dry, options });
  const mirrored = real.length > 0 ? await mirror(run, { apps: real, options }) : [];
  return apps.flatMap(({ dryRun }) => (dryRun ? previewed : mirrored).shift() ?? []);
}
