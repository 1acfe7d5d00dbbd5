import { started } from '../../base/async.js';
import { type SteamdlError, usageError } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { manifestKey } from '../../content/catalog.js';
import type { Skipped } from '../../content/choice/choose.js';
import { parseShard } from '../../content/shard.js';
import { ITEMS_ALONE, NO_GAME } from '../../content/target.js';
import { addBuild } from '../../mirror/add/add.js';
import type { StoredManifest } from '../../mirror/add/batch.js';
import { previewBuild } from '../../mirror/add/preview.js';
import { loadStoredManifest, type Stored } from '../../mirror/add/write.js';
import { lookUp } from '../../mirror/index/builds.js';
import type { BranchObservation } from '../../mirror/index/entries.js';
import { prepareToSave } from '../../mirror/requests.js';
import type { Store } from '../../mirror/store/store.js';
import type { TargetOptions } from '../../targets/options.js';
import type { AppRequest } from '../../targets/request.js';
import { gather, hiddenAmong, incomplete, skippedDepots } from '../apps/gather.js';
import type { Run } from '../client.js';
import { refuseMixing } from '../folder-kind.js';
import { servicesOf } from '../folders.js';
import { type AppOutcome, type Outcome, settle } from '../outcome.js';
import { findRequests } from '../requests/find-requests.js';
import { forEachBuild, type Resolved, tellChoices } from '../requests/resolve.js';
import { openSource } from '../sources.js';
import { expandRequests } from './branches.js';
import { type FollowingOrder, skipWithdrawn } from './following.js';
import { type ItemsJob, type MirroredItem, type MirroredItems, mirrorItems } from './items.js';
import { observeBranch } from './observation.js';
import { addressOf, mirrorRequests, namesItems, withoutOwnSource } from './requests.js';
import { inMirror } from './writing.js';

/** For Workshop items without their game, `app` and `build` are 0. The amounts include those of the items. */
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
  items?: MirroredItem[];
}

export interface MirroredOrPlanned extends MirrorResult {
  /** Only for a dry run, in which `changed` and `chunks` say what a real one would do. */
  plan?: { downloadSize: number };
}

type Description = Omit<MirrorResult, 'changed' | 'listed' | 'chunks' | 'bytes'>;

/** A build without the DLC that the mirror's latest has would take its place. */
async function hiddenDepots({ listed, request: { selection } }: Resolved, store: Store): Promise<Skipped[]> {
  const latest = listed.hiddenDlc && (await lookUp(store, listed.app, { branch: listed.branch, selection }));
  if (!latest) return [];
  const stored = latest.catalog.depots.filter(({ id }) => latest.build.depots.some((depot) => depot.id === id));
  return hiddenAmong(stored, listed, selection);
}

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
  refused.push(...(await hiddenDepots(resolved, store)));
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
  const selection = { ...request.selection, os: resolved.build.os };
  const followed = request.followedAs ?? [branch];
  // It only reads, so it need not wait for the manifests.
  const saving = started(Promise.all(followed.map((name) => prepareToSave(store, { app, branch: name, selection }))));
  const { manifests, description, error } = await loadManifests(run, resolved, store);
  const shard = parseShard(request.shard ?? '');
  const named = request.selection.depots?.flatMap(({ id, manifest }) =>
    manifest ? manifestKey({ id, manifest }) : [],
  );
  const addition = { catalog, manifests, shard, observation, named, whole: !error };
  const saves = await saving;
  const { changed, depots, ...amounts } = await addBuild(store, addition, request, servicesOf(run, source));
  if (changed) tellChoices(run, resolved.build);
  if (error) return { error };
  for (const save of saves) await save();
  return { result: { ...description, changed, listed: depots !== undefined, ...amounts } };
}

export function withItems(game: MirroredOrPlanned, ofItems: MirroredItems | undefined): MirroredOrPlanned {
  if (!ofItems) return game;
  const { items, changed, listed, chunks, bytes, downloadSize } = ofItems;
  return {
    ...game,
    changed: game.changed || changed,
    listed: game.listed && listed,
    chunks: { added: game.chunks.added + chunks.added, total: game.chunks.total + chunks.total },
    bytes: {
      downloaded: game.bytes.downloaded + bytes.downloaded,
      reused: game.bytes.reused + bytes.reused,
      total: game.bytes.total + bytes.total,
    },
    ...(downloadSize !== undefined && { plan: { downloadSize: (game.plan?.downloadSize ?? 0) + downloadSize } }),
    items,
  };
}

/** Items come first, and their game only if all are stored, so that no build is listed with stale items. */
async function itemsThenGame(
  run: Run,
  store: Store,
  job: ItemsJob,
  isDryRun: boolean,
  game: (run: Run) => Promise<Outcome<MirroredOrPlanned>>,
): Promise<Outcome<MirroredOrPlanned>> {
  // Both may warn of the keys.
  const said = new Set<string>();
  const report: Report = (event) => {
    if (event.type === 'warning' && said.has(event.message)) return;
    if (event.type === 'warning') said.add(event.message);
    run.report(event);
  };
  const items = await mirrorItems({ ...run, report }, store, job, isDryRun);
  if (items?.error) return { error: items.error };
  const { result, error } = await game({ ...run, report });
  return result ? { result: withItems(result, items) } : { error };
}

export function noGame(out: string): MirrorResult {
  const amounts = { chunks: { added: 0, total: 0 }, bytes: { downloaded: 0, reused: 0, total: 0 } };
  return { ...ITEMS_ALONE, out, depots: [], skipped: [], changed: false, listed: true, ...amounts };
}

async function remembered(run: Run, flags: TargetOptions): Promise<AppRequest[]> {
  const requests = await mirrorRequests(run, flags);
  if (requests.length === 0) await refuseMixing(flags.out ?? '.', run);
  return requests;
}

/** `prepare` gives the work on one game. */
async function forEachMirrored(
  run: Run,
  given: FollowingOrder,
  isDryRun: boolean,
  prepare: (resolved: Resolved) => Promise<(run: Run, store: Store) => Promise<Outcome<MirroredOrPlanned>>>,
): Promise<AppOutcome<MirroredOrPlanned>[]> {
  const order = given.isFromConfig && namesItems(given.options) ? { ...given, apps: [] } : given;
  const { apps, options } = order;
  const hasFolder = options.out !== undefined || (apps.length > 0 && apps.every(({ out }) => out !== undefined));
  if (!hasFolder) throw usageError('mirror needs its folder.', 'Give it with -o <dir>.');
  const all = await expandRequests(run, await withoutOwnSource(run, await findRequests(run, order, remembered)));
  const into = async (out: string, job: ItemsJob, resolved?: Resolved): Promise<Outcome<MirroredOrPlanned>> => {
    const game = resolved ? await prepare(resolved) : async () => ({ result: noGame(out) });
    return inMirror(run, out, { ...job.request, dryRun: isDryRun }, (held) =>
      itemsThenGame(run, held, job, isDryRun, (own) => game(own, held)),
    );
  };
  const requests = all.filter(({ result }) => result?.app !== NO_GAME);
  const resolvedRequests = new Set<AppRequest>();
  const outcomes = await forEachBuild(run, requests, (resolved) => {
    const { request, source, listed, out } = resolved;
    resolvedRequests.add(request);
    return into(out, { request, source, game: listed }, resolved);
  });
  const ofGames = await skipWithdrawn(run, order, requests, outcomes, (request) => resolvedRequests.has(request));
  const alone = all.find(({ result }) => result?.app === NO_GAME)?.result;
  if (!alone) return ofGames;
  const ofItems = await settle(run, async () =>
    into(addressOf(alone), { request: alone, source: await openSource(run, alone), game: ITEMS_ALONE }),
  );
  return [...ofGames, { app: NO_GAME, ...ofItems }];
}

export function mirror(run: Run, order: FollowingOrder): Promise<AppOutcome<MirrorResult>[]> {
  run.client.pipeline.workers.warmUp();
  const began = Date.now();
  return forEachMirrored(run, order, false, async (resolved) => {
    const observation = await observeBranch(run, resolved, began);
    return (own, store) => mirrorBuild(own, resolved, store, observation);
  });
}

function preview(run: Run, order: FollowingOrder): Promise<AppOutcome<MirroredOrPlanned>[]> {
  return forEachMirrored(run, order, true, async (resolved) => async (own, store) => {
    const { request, listed } = resolved;
    if (request.verify) own.report({ type: 'warning', message: 'A dry run of mirror ignores the option "verify".' });
    const { manifests, description, error } = await loadManifests(own, resolved, store);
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
  if (previewed.length + mirrored.length > apps.length) return [...previewed, ...mirrored];
  return apps.flatMap(({ dryRun }) => (dryRun ? previewed : mirrored).shift() ?? []);
}
