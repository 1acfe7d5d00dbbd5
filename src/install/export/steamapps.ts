import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { sameName } from '../../base/text.js';

// Older Steam libraries spell this folder `SteamApps`, and SteamCMD goes on using them.

const STEAMAPPS = 'steamapps';
const OF_A_LIBRARY = /^(common|workshop|.*\.(acf|vdf))$/i;

/** What keeps a folder from being read is for the work on it to tell. */
function namesOrNone(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

/** Each spelling that `root` has, with the usual one first. */
export function steamappsFolders(root: string): string[] {
  const names = namesOrNone(root).filter((name) => sameName(name, STEAMAPPS));
  return names.reverse().map((name) => join(root, name));
}

/** The path as the disk spells it, as far as it exists. SteamCMD finds a folder in any letter case. */
export function asSpelt(folder: string, ...names: string[]): string {
  return names.reduce((above, name) => {
    const isExact = existsSync(join(above, name));
    return join(above, isExact ? name : (namesOrNone(above).find((one) => sameName(one, name)) ?? name));
  }, folder);
}

/** A path in `steamapps`: under the spelling that has it already, or else the one that is in use. */
export function inSteamapps(root: string, ...names: string[]): string {
  const folders = steamappsFolders(root);
  const folder =
    folders.find((one) => existsSync(asSpelt(one, ...names))) ??
    folders.find((one) => namesOrNone(one).some((name) => OF_A_LIBRARY.test(name))) ??
    folders[0];
  return asSpelt(folder ?? join(root, STEAMAPPS), ...names);
}
