import { usageError } from '../base/errors.js';
import type { Catalog } from '../content/catalog.js';
import { ITEMS_ALONE, NO_GAME } from '../content/target.js';
import { holdsInstall } from '../install/mods/parts.js';
import { arePinned, checkEveryPin, isPinned, type LockResult } from '../run/check-pins.js';
import type { Run } from '../run/client.js';
import { holdsItems } from '../run/folder-kind.js';
import type { FollowingOrder } from '../run/mirrors/following.js';
import { describePins, findItemPins } from '../run/mods/pins.js';
import type { AppOutcome } from '../run/outcome.js';
import { findRequests } from '../run/requests/find-requests.js';
import { forEachApp, resolveRequest, tellChoices } from '../run/requests/resolve.js';
import { openSource } from '../run/sources.js';
import { findPin, type ItemPin, pinnedVersions, readPins, savePins } from '../targets/lock-file.js';
import type { TargetOptions } from '../targets/options.js';
import { rememberedRequests } from '../targets/remembered.js';
import { type AppRequest, checkOptions } from '../targets/request.js';

export type { LockResult };

type Pinned = Omit<LockResult, 'previous' | 'items'> & { items: ItemPin[] | undefined };

function manifestsOf({ depots }: Catalog): string {
  return depots.map(({ manifest }) => manifest).join();
}

/** With no app named: the items of `--workshop` alone, unless `-o` is their game's folder; or what the folder holds. */
async function remembered({ report }: Run, flags: TargetOptions): Promise<AppRequest[]> {
  const { out = '.', workshop } = flags;
  const alone = async (): Promise<AppRequest> => ({ ...(await checkOptions(flags, report)), app: NO_GAME });
  const apps = workshop && flags.out === undefined ? [] : await rememberedRequests(flags, report);
  const hasOwnItems = workshop ? apps.length === 0 : await holdsItems(out);
  return hasOwnItems ? [...apps, await alone()] : apps;
}

/** Whether the flags ask for items that no target of steamdl.json stands for. */
async function passesOverConfig({ out, workshop }: TargetOptions): Promise<boolean> {
  return out === undefined ? workshop !== undefined : (await holdsItems(out)) && !(await holdsInstall(out));
}

/** Pins every depot of each build, so that one lock file serves every OS. Other pins stay as they are. */
export async function lock(run: Run, given: FollowingOrder): Promise<AppOutcome<LockResult>[]> {
  const isCheck = [given.options, ...given.apps].some((one) => 'check' in one && one.check);
  const order = isCheck ? { ...given, options: { ...given.options, dryRun: true } } : given;
  // A file that does not open is refused before Steam is asked.
  const atStart = await readPins();
  if (isCheck && order.apps.length === 0 && order.options.out === undefined && !order.options.workshop)
    return checkEveryPin(run, atStart, order.options);
  const held = pinnedVersions(atStart);
  const pins: Catalog[] = [];
  const toSave = { builds: new Set<Catalog>(), items: [] as ItemPin[][] };
  const apps = order.isFromConfig && (await passesOverConfig(order.options)) ? [] : order.apps;
  const pinGame = async (request: AppRequest): Promise<Pinned> => {
    const { build: chosen, source, out } = await resolveRequest(run, request);
    const { catalog, depots } = chosen;
    tellChoices(run, chosen);
    const items = await findItemPins(run, source, request, held, request.out === undefined ? undefined : out);
    const { app, name, branch, build } = catalog;
    const pinned = findPin(pins, app, branch);
    if (pinned && manifestsOf(pinned) !== manifestsOf(catalog)) {
      throw usageError(`Two targets pin different manifests on branch "${branch}" of app ${app}.`);
    }
    if (!pinned) pins.push(catalog);
    if (!request.dryRun) toSave.builds.add(pinned ?? catalog);
    return { app, name, branch, build, depots: depots.map(({ id, manifest }) => ({ id, manifest })), items };
  };
  const outcomes = await forEachApp(run, await findRequests(run, { ...order, apps }, remembered), async (request) => {
    const pinned: Pinned =
      request.app === NO_GAME
        ? { ...ITEMS_ALONE, depots: [], items: await findItemPins(run, await openSource(run, request), request, held) }
        : await pinGame(request);
    if (!request.dryRun) toSave.items.push(pinned.items ?? []);
    return pinned;
  });
  run.signal.throwIfAborted();
  const added = { builds: [...toSave.builds], items: toSave.items.flat() };
  const earlier = added.builds.length + added.items.length > 0 ? await savePins(added, run.signal) : atStart;
  return outcomes.map(({ result, ...rest }) => {
    if (!result) return rest;
    const { items, ...game } = result;
    const previous = findPin(earlier.builds, game.app, game.branch)?.build ?? null;
    const current = findPin(pins, game.app, game.branch);
    const verdict = isCheck && { upToDate: (!current || isPinned(earlier, current)) && arePinned(earlier, items) };
    return {
      ...rest,
      result: { ...game, previous, ...verdict, ...(items && { items: describePins(items, pinnedVersions(earlier)) }) },
    };
  });
}
