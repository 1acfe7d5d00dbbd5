import { existsSync } from 'node:fs';
import { unique } from '../../base/collections.js';
import type { Report } from '../../base/events.js';
import { namesIn } from '../../base/files.js';
import { absolutePath } from '../../base/paths.js';
import { Folder } from '../record/folder.js';
import { ModsFolder } from './folder.js';

export interface Part {
  root: string;
  /** Goes before its paths, to make them paths in the whole. Empty for the folder itself. */
  prefix: string;
}

export interface Parts {
  parts: Part[];
  /** Items that were asked for, and have no folder with a record. */
  absent: string[];
}

/** Whether a target was installed in the folder itself, or is being. */
export async function holdsInstall(root: string): Promise<boolean> {
  const folder = new Folder(root);
  return (await namesIn(folder.paths.records())).length > 0 || existsSync(folder.paths.journal);
}

/** The installs that a folder stands for: itself, or each of its Workshop items, or both. */
export async function partsOf(root: string, report: Report): Promise<Parts> {
  const mods = await ModsFolder.open(absolutePath(root), report);
  const [own, isInstall] = [{ root, prefix: '' }, await holdsInstall(root)];
  if (mods.isEmpty || (isInstall && mods.requests.length === 0)) return { parts: [own], absent: [] };
  const items = [...mods.held].map((id) => ({ root: mods.pathOf(id), prefix: `${mods.nameOf(id)}/` }));
  const absent = unique(mods.requests.flatMap((request) => request.items)).filter((id) => !mods.held.has(id));
  return { parts: isInstall ? [own, ...items] : items, absent };
}

/** Adds up what was found in each part: lists of paths, counts, and whether all is well. */
export function addUp<T extends object>(nothing: T, found: [Part, T][]): T {
  const total: Record<string, unknown> = { ...(nothing as object) };
  for (const [{ prefix }, one] of found) {
    for (const [key, value] of Object.entries(one)) {
      if (Array.isArray(value)) total[key] = (total[key] as string[]).concat(value.map((path) => prefix + path));
      else total[key] = typeof value === 'number' ? (total[key] as number) + value : total[key] && value;
    }
  }
  return total as T;
}
