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

/** A path in `steamapps`: under the spelling that has it already, or else the one that is in use. */
export function inSteamapps(root: string, ...names: string[]): string {
  const folders = steamappsFolders(root);
  const folder =
    folders.find((one) => existsSync(join(one, ...names))) ??
    folders.find((one) => namesOrNone(one).some((name) => OF_A_LIBRARY.test(name))) ??
    folders[0];
  return join(folder ?? join(root, STEAMAPPS), ...names);
}
