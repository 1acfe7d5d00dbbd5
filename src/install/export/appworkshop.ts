import { dirname } from 'node:path';
import { sum } from '../../base/collections.js';
import { withFolderLock } from '../../base/folder-lock.js';
import type { KeyValues } from '../../formats/keyvalues.js';
import { list, readAcf, withPair, writeAcf } from './acf.js';
import { inSteamapps } from './steamapps.js';

const LOCK_WAIT_MS = 30_000;
/** What SteamCMD writes for an item that is a single hosted file. */
const NO_MANIFEST = '-1';

export interface WorkshopItem {
  item: string;
  manifest: string | null;
  size: number;
  /** Steam's time for it, in Unix seconds. */
  updated: number;
}

function withItem(
  earlier: KeyValues,
  app: number,
  { item, manifest, size, updated }: WorkshopItem,
  now: number,
): KeyValues {
  const facts = { timeupdated: updated, manifest: manifest ?? NO_MANIFEST };
  const installed = withPair(earlier.list('WorkshopItemsInstalled'), [item, list({ size, ...facts })]);
  const details = list({ manifest: facts.manifest, timeupdated: updated, timetouched: now });
  return list({
    appid: app,
    SizeOnDisk: sum(installed.lists(), ([, one]) => one.count('size') ?? 0),
    NeedsUpdate: 0,
    NeedsDownload: 0,
    TimeLastUpdated: now,
    TimeLastAppRan: 0,
    WorkshopItemsInstalled: installed,
    WorkshopItemDetails: withPair(earlier.list('WorkshopItemDetails'), [item, details]),
  });
}

/** Adds an item to SteamCMD's record of an app's items. Runs that share the record take turns. */
export function noteWorkshopItem(root: string, app: number, item: WorkshopItem, signal: AbortSignal): Promise<void> {
  const path = inSteamapps(root, 'workshop', `appworkshop_${app}.acf`);
  const write = async (): Promise<void> =>
    writeAcf(path, 'AppWorkshop', withItem(await readAcf(path), app, item, Math.floor(Date.now() / 1000)));
  return withFolderLock(dirname(path), signal, write, LOCK_WAIT_MS);
}
