import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import type { AppTarget } from '../content/target.js';
import type { AppManifest } from '../install/export/appmanifest.js';
import { appManifestPath, readAppManifests } from '../install/export/appmanifest.js';
import { asSpelt, inSteamapps, steamappsFolders } from '../install/export/steamapps.js';
import { safeName } from '../install/paths.js';
import { Folder } from '../install/record/folder.js';
import { isHeld } from '../install/record/hold.js';
import { readRecord } from '../install/record/read.js';

// SteamCMD's records under a folder's `steamapps/`, for the programs that keep such a folder.

export { noteMod } from '../install/export/appmanifest.js';
export { noteWorkshopItem } from '../install/export/appworkshop.js';
export { inSteamapps };

export interface HeldApp extends Omit<AppManifest, 'isDamaged' | 'updated' | 'lenders'> {
  /** Builds that it was rolled back from. */
  rejected: number[];
  isOnHold: boolean;
}

/** What is known of an app: by the app manifest under `root`, or if that is gone, by the record in its folder. */
export async function heldApp(root: string, dir: string, app: number): Promise<HeldApp | undefined> {
  const folder = new Folder(dir);
  const isOnHold = isHeld(folder);
  const record = await readRecord(folder.paths.record(String(app)), false);
  const rejected = record?.rejected?.map(({ build }) => build) ?? [];
  const listed = (await readAppManifests(root)).find((one) => one.app === app && !one.isDamaged);
  if (listed?.build !== undefined || !record) return listed && { ...listed, rejected, isOnHold };
  const { name, branch, build } = record.target as AppTarget;
  const { language, mods } = record.selection;
  const depots = record.depots.map(({ id, manifest }) => ({ id, manifest, size: 0 }));
  return {
    app,
    name,
    installDir: basename(dir),
    build,
    branch,
    language,
    mod: listed?.mod ?? mods?.[0],
    size: 0,
    depots,
    rejected,
    isOnHold,
  };
}

export async function heldApps(root: string): Promise<AppManifest[]> {
  return (await readAppManifests(root)).filter(({ build }) => build !== undefined);
}

/** The folder of an app in a Steam library, whatever name Steam gives for it. */
export function folderInLibrary(root: string, app: number, installDir = ''): string {
  const [manifest, name] = [appManifestPath(root, app), safeName(installDir) || String(app)];
  return existsSync(manifest) ? asSpelt(dirname(manifest), 'common', name) : inSteamapps(root, 'common', name);
}

/** Another install of the app in `dir`, under another spelling of the library's `steamapps`. */
export function duplicateInLibrary(root: string, dir: string): string | undefined {
  const [, ...names] = relative(root, dir).split(sep);
  return steamappsFolders(root)
    .map((folder) => join(folder, ...names))
    .find((other) => existsSync(other) && realpathSync(other) !== realpathSync(dir));
}
