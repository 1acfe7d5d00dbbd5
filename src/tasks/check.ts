import { isUrl } from '../base/paths.js';
import { sameName } from '../base/text.js';
import { type Catalog, DEFAULT_BRANCH, type DepotRef, manifestKey } from '../content/catalog.js';
import { chooseBuild } from '../content/choice/choose.js';
import { withNamedDepots } from '../content/choice/named-depots.js';
import { judgeDepots } from '../content/choice/verdicts.js';
import { filtersFiles } from '../content/narrowing.js';
import { type Selection, THIS_PLATFORM } from '../content/selection.js';
import type { Source } from '../content/source.js';
import { type AppTarget, ITEMS_ALONE, NO_GAME } from '../content/target.js';
import { hasUnfinishedSwitch } from '../install/commit/switch.js';
import { readAppManifests } from '../install/export/appmanifest.js';
import { readFolder } from '../install/open.js';
import { Folder } from '../install/record/folder.js';
import { skipsHeld } from '../install/record/hold.js';
import { evidenceOf } from '../install/record/outdated.js';
import { mirroredBuild } from '../mirror/index/builds.js';
import { isSameMirror, openOwnStore } from '../mirror/store/open.js';
import { isOlderBuild } from '../run/apps/going-back.js';
import { rejectionOf } from '../run/apps/rejection.js';
import type { Run } from '../run/client.js';
import { holdsMirror } from '../run/folder-kind.js';
import { servicesOf } from '../run/folders.js';
import { expandRequests, meansAllBranches } from '../run/mirrors/branches.js';
import { type FollowingOrder, skipWithdrawn } from '../run/mirrors/following.js';
import { checkMirroredItems, type ItemsJob } from '../run/mirrors/items.js';
import { addressOf, mirrorRequests, withoutOwnSource } from '../run/mirrors/requests.js';
import { checkMods, type ModsCheck } from '../run/mods/check.js';
import type { GameStep } from '../run/mods/plan.js';
import type { AppOutcome } from '../run/outcome.js';
import { findRequests } from '../run/requests/find-requests.js';
import { forEachApp, outputFolder } from '../run/requests/resolve.js';
import { networkOf, openCatalog, openSource } from '../run/sources.js';
import type { TargetOptions } from '../targets/options.js';
import { rememberedRequests } from '../targets/remembered.js';
import type { AppRequest } from '../targets/request.js';
import type { AppEntry } from '../targets/settings.js';

export interface CheckResult extends Partial<ModsCheck> {
  app: number;
  branch: string;
  out: string;
  /** Null if the folder holds no build of the app. */
  installed: number | null;
  installedBranch: string | null;
  latest: number;
  /** That is a lower build of the branch that the folder has. */
  older?: boolean;
  /** Of the game and its items together. */
  upToDate: boolean;
}

interface Present {
  branch: string;
  build: number;
  /** Unknown for an install of SteamCMD's. */
  depots?: readonly Pick<DepotRef, 'id' | 'manifest'>[];
  selection?: Selection;
  /** Where the files came from that a narrower run left alone. */
  earlierDepots?: readonly Pick<DepotRef, 'id' | 'manifest'>[];
  partial?: boolean;
  /** Only for a whole install of ours. */
  folder?: Folder;
}

async function presentInMirror(
  run: Run,
  out: string,
  catalog: Catalog,
  request: AppRequest,
): Promise<Present | undefined> {
  const mirrored = await mirroredBuild(await openOwnStore(out, networkOf(run)), catalog, request);
  return mirrored && { ...mirrored.catalog, depots: mirrored.depots };
}

/** The folder may be an install of ours, a mirror, or an install of SteamCMD's. */
async function presentBuild(
  run: Run,
  out: string,
  catalog: Catalog,
  request: AppRequest,
): Promise<Present | undefined> {
  const { app } = catalog;
  if (isUrl(out)) return presentInMirror(run, out, catalog, request);
  const folder = await readFolder(out, run.report, false);
  const record = folder.records.get(String(app));
  const evidence = hasUnfinishedSwitch(folder) ? undefined : await evidenceOf(folder, app);
  if (evidence) return { ...evidence.intent.target, ...(evidence.isMixed && { depots: [] }) };
  if (record) {
    // A folder held at an old manifest is not up to date.
    const selection = { ...record.selection, depots: record.selection.depots?.map(({ id }) => ({ id })) };
    return {
      ...record,
      folder,
      ...(record.target as AppTarget),
      selection,
      ...((record.patching || hasUnfinishedSwitch(folder)) && { depots: [], earlierDepots: [], folder: undefined }),
    };
  }
  const mirrored = await presentInMirror(run, out, catalog, request);
  if (mirrored) return mirrored;
  const adopted = (await readAppManifests(out)).find((manifest) => manifest.app === app);
  return adopted?.build === undefined ? undefined : { branch: adopted.branch ?? DEFAULT_BRANCH, build: adopted.build };
}

/** A narrow run moves the record to the new build, and leaves the files outside its selection at the old one. */
function hasOlderFiles(
  { earlierDepots = [], selection: present }: Present,
  catalog: Catalog,
  asked: Selection,
): boolean {
  if (asked.include || asked.exclude || asked.fileList) return false;
  const wanted = { ...present, depots: undefined, skipDepots: undefined, ...asked };
  return judgeDepots(withNamedDepots(catalog, wanted), wanted, THIS_PLATFORM).some(
    ({ depot, selected }) =>
      selected && earlierDepots.some(({ id, manifest }) => id === depot.id && manifest !== depot.manifest),
  );
}

/** A borrowed depot can change while the build's id does not, so manifests are compared too. */
function isCurrent(present: Present, catalog: Catalog, selection: Selection): boolean {
  if (present.build !== catalog.build || !sameName(present.branch, catalog.branch)) return false;
  if (!present.depots) return true;
  if ((present.partial && !filtersFiles(selection)) || hasOlderFiles(present, catalog, selection)) return false;
  const manifests = new Set([...present.depots, ...(present.earlierDepots ?? [])].map(manifestKey));
  return chooseBuild(catalog, { ...present.selection, ...selection }, THIS_PLATFORM).depots.every((depot) =>
    manifests.has(manifestKey(depot)),
  );
}

interface Offer {
  request: AppRequest;
  source: Source;
  catalog: Catalog;
  out: string;
}

async function stepOf(run: Run, { request, source, catalog }: Offer, present: Present | undefined): Promise<GameStep> {
  if (present && isCurrent(present, catalog, request.selection)) return 'stays';
  if (!present?.folder) return 'moves';
  const build = chooseBuild(catalog, { ...present.selection, ...request.selection }, THIS_PLATFORM);
  return (await rejectionOf(run, present.folder, { request, build, source })) ? 'waits' : 'moves';
}

/** A folder that is held, or that waits after a rollback, needs no update. */
async function judge(
  run: Run,
  offer: Offer,
  present: Present | undefined,
): Promise<Pick<CheckResult, 'upToDate' | keyof ModsCheck>> {
  const { request, source, catalog, out } = offer;
  const hasMods = request.itemList || present?.folder?.records.get(String(request.app))?.workshop;
  const mayUpdate = hasMods || (present && !isCurrent(present, catalog, request.selection));
  if (mayUpdate && present?.folder && skipsHeld(present.folder, run.report)) return { upToDate: true };
  const isMirror = await holdsMirror(out);
  // Fails as `mirror` would: a selection that the app no longer has is not an update.
  if (isMirror) chooseBuild(catalog, request.selection, THIS_PLATFORM);
  const step = await stepOf(run, offer, present);
  const folder = isMirror ? undefined : (present?.folder ?? (await new Folder(out).load(undefined, false)));
  const mods = folder && (await checkMods(run, folder, request, step, servicesOf(run, source)));
  return { upToDate: step !== 'moves' && (mods?.items ?? []).every(({ upToDate }) => upToDate), ...mods };
}

async function remembered(run: Run, flags: TargetOptions): Promise<AppRequest[]> {
  return (await holdsMirror(flags.out ?? '.')) ? mirrorRequests(run, flags) : rememberedRequests(flags, run.report);
}

/** The source that a target of steamdl.json names is for its install. `mirror` ignores it, and so must a mirror's check. */
async function asMirrored(target: AppEntry, flags: TargetOptions): Promise<AppEntry> {
  const { from, offline, build, ...rest } = target;
  const out = flags.out ?? target.out;
  if (from === undefined || out === undefined) return target;
  const address = addressOf({ ...target, out });
  return (await holdsMirror(address)) || (await isSameMirror(from, address)) ? rest : target;
}

async function withMirroredItems(run: Run, job: ItemsJob, game: CheckResult): Promise<CheckResult> {
  if (!(await holdsMirror(game.out))) return game;
  const items = await checkMirroredItems(run, await openOwnStore(game.out, networkOf(run)), job);
  return items ? { ...game, upToDate: game.upToDate && items.every(({ upToDate }) => upToDate), items } : game;
}

async function checkItemsAlone(run: Run, request: AppRequest): Promise<CheckResult> {
  const { app, branch, build } = ITEMS_ALONE;
  const game = { app, branch, out: addressOf(request), installed: build, installedBranch: branch, latest: build };
  const job = { request, source: await openSource(run, request), game: ITEMS_ALONE };
  return withMirroredItems(run, job, { ...game, upToDate: true });
}

/** For an install, `all` is a branch's name like any other. */
async function isOfMirror(request: AppRequest | undefined): Promise<boolean> {
  return !request || !meansAllBranches(request) || holdsMirror(addressOf(request));
}

export async function check(run: Run, order: FollowingOrder): Promise<AppOutcome<CheckResult>[]> {
  const apps = order.isFromConfig
    ? await Promise.all(order.apps.map((one) => asMirrored(one, order.options)))
    : order.apps;
  const found = await withoutOwnSource(run, await findRequests(run, { ...order, apps }, remembered));
  const requests = (await Promise.all(found.map((one) => isOfMirror(one.result)))).every(Boolean)
    ? await expandRequests(run, found)
    : found;
  const outcomes = await forEachApp(run, requests, async (request) => {
    if (request.app === NO_GAME) return checkItemsAlone(run, request);
    const { source, catalog } = await openCatalog(run, request);
    const out = outputFolder(request.out, catalog);
    const present = await presentBuild(run, out, catalog, request);
    const verdict = await judge(run, { request, source, catalog, out }, present);
    const result = {
      app: catalog.app,
      branch: catalog.branch,
      out,
      installed: present?.build ?? null,
      installedBranch: present?.branch ?? null,
      latest: catalog.build,
      ...(isOlderBuild(catalog, present) && { older: true }),
      ...verdict,
    };
    return withMirroredItems(run, { request, source, game: catalog }, result);
  });
  return skipWithdrawn(run, order, requests, outcomes);
}
