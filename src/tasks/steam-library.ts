import { basename, join } from 'node:path';
import type { AppTarget } from '../content/target.js';
import { STEAMAPPS } from '../install/export/acf.js';
import type { AppManifest } from '../install/export/appmanifest.js';
import { readAppManifests } from '../install/export/appmanifest.js';
import { safeName } from '../install/paths.js';
import { Folder } from '../install/record/folder.js';
import { readRecord } from '../install/record/read.js';

// SteamCMD's records under a folder's `steamapps/`, for the programs that keep such a folder.

export { noteMod } from '../install/export/appmanifest.js';
export { noteWorkshopItem } from '../install/export/appworkshop.js';

export interface HeldApp extends Omit<AppManifest, 'isDamaged' | 'updated'> {
  /** Builds that it was rolled back from. */
  rejected: number[];
}

/** What is known of an app: by the app manifest under `root`, or if that is gone, by the record in its folder. */
export async function heldApp(root: string, dir: string, app: number): Promise<HeldApp | undefined> {
  const record = await readRecord(new Folder(dir).paths.record(String(app)), false);
  const rejected = record?.rejected?.map(({ build }) => build) ?? [];
  const listed = (await readAppManifests(root)).find((one) => one.app === app && !one.isDamaged);
  if (listed?.build !== undefined || !record) return listed && { ...listed, rejected };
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
  };
}

export async function heldApps(root: string): Promise<AppManifest[]> {
  return (await readAppManifests(root)).filter(({ build }) => build !== undefined);
}

/** The folder of an app in a Steam library, whatever name Steam gives for it. */
export function folderInLibrary(root: string, app: number, installDir = ''): string {
  return join(root, STEAMAPPS, 'common', safeName(installDir) || String(app));
}
