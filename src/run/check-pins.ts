import { usageError } from '../base/errors.js';
import { sameName } from '../base/text.js';
import type { Catalog } from '../content/catalog.js';
import { versionIdentity } from '../content/item-version.js';
import { ITEMS_ALONE, NO_GAME } from '../content/target.js';
import { findPin, type ItemPin, LOCK_FILE, type Pins, pinnedVersions } from '../targets/lock-file.js';
import type { TargetOptions } from '../targets/options.js';
import { checkOptions } from '../targets/request.js';
import type { Run } from './client.js';
import { describePins, type PinnedItem } from './mods/pins.js';
import { failureOf, findVersions } from './mods/versions.js';
import type { AppOutcome } from './outcome.js';
import { forEachApp } from './requests/resolve.js';
import { openCatalog, openItems, openSource } from './sources.js';

/** For Workshop items without their game, `app` and `build` are 0. */
export interface LockResult {
  app: number;
  name: string;
  branch: string;
  build: number;
  /** The build that was pinned before. */
  previous: number | null;
  depots: { id: number; manifest: string }[];
  items?: PinnedItem[];
  /** Only with `check`: whether the lock file pins this build and these items already. */
  upToDate?: boolean;
}

/** A borrowed depot can change while the build's id does not. Depots that only one account can see tell nothing. */
export function isPinned({ builds }: Pins, { app, branch, build, depots }: Catalog): boolean {
  const pin = findPin(builds, app, branch);
  const pinned = new Map(pin?.depots.flatMap(({ id, manifest, problem }) => (problem ? [] : [[id, manifest]])));
  return (
    pin?.build === build &&
    depots.every(({ id, manifest, problem }) => problem || !pinned.has(id) || pinned.get(id) === manifest)
  );
}

export function arePinned(pins: Pins, items: readonly ItemPin[] = []): boolean {
  const held = pinnedVersions(pins);
  return items.every((item) => {
    const pin = held.get(item.id);
    return 'unavailable' in item || (pin !== undefined && versionIdentity(pin) === versionIdentity(item));
  });
}

/** Compares every pin of the lock file with what is offered now. */
export async function checkEveryPin(run: Run, pins: Pins, given: TargetOptions): Promise<AppOutcome<LockResult>[]> {
  const options = await checkOptions({ ...given, locked: false, dryRun: true }, run.report);
  const ids = pins.items?.map(({ id }) => id) ?? [];
  const builds = pins.builds.filter(({ branch }) => sameName(branch, options.branch ?? branch));
  const requests = [...builds, ...(ids.length > 0 ? [ITEMS_ALONE] : [])].map(({ app, branch }) => ({
    result: { ...options, app, branch },
  }));
  if (requests.length === 0)
    throw usageError(`There is no pin to check in ${LOCK_FILE}.`, 'Pin an app with: steamdl lock <app>');
  return forEachApp(run, requests, async (request): Promise<LockResult> => {
    if (request.app === NO_GAME) {
      const held = pinnedVersions(pins);
      const lookUp = await openItems(run, await openSource(run, request), request);
      const { offered, kept, failures } = await findVersions(lookUp, [{ ids }], async (id) => held.get(id), run.report);
      if (failures.length > 0) throw failureOf(failures);
      const items = describePins([...offered, ...kept], held);
      return { ...ITEMS_ALONE, previous: null, depots: [], items, upToDate: arePinned(pins, offered) };
    }
    const { catalog } = await openCatalog(run, request);
    const { app, name, branch, build } = catalog;
    const depots = catalog.depots.flatMap(({ id, manifest }) => (manifest ? { id, manifest } : []));
    const previous = findPin(builds, app, branch)?.build ?? null;
    return { app, name, branch, build, previous, depots, upToDate: isPinned(pins, catalog) };
  });
}
