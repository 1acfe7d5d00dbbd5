import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import * as v from 'valibot';
import { namesIn, writeWhole } from '../../base/files.js';
import { StoredFormat } from '../../base/stored.js';
import { folderPath } from '../paths.js';
import type { Folder } from '../record/folder.js';
import { removeEmptyFolder, removeTree } from './trees.js';

// On any volume but its own, steamdl works in a folder that it removes afterwards. A list says where a killed run left one.

const FORMAT = new StoredFormat(1, v.object({ tops: v.array(v.union([v.literal(''), folderPath])) }));

async function listed(folder: Folder): Promise<string[]> {
  return (await FORMAT.read(folder.paths.volumes))?.tops ?? [];
}

export async function noteVolume(folder: Folder, top: string | null): Promise<void> {
  if (top === null) return;
  const tops = await listed(folder);
  if (!tops.includes(top)) await writeWhole(folder.paths.volumes, FORMAT.stringify({ tops: [...tops, top] }));
}

/** The staging folders that may hold something, or the areas in them of one target. */
export async function stagingAreas(folder: Folder, key = ''): Promise<string[]> {
  return [null, ...(await listed(folder))].map((top) => folder.paths.staging(top, key));
}

/** Drops what is staged for one target, or for all. Of one target, the `spared` names stay. */
export async function clearStaging(folder: Folder, key = '', spared?: (name: string) => boolean): Promise<void> {
  folder.assertHeld();
  for (const area of await stagingAreas(folder, key)) {
    if (!spared) await removeTree(area);
    else for (const name of await namesIn(area)) if (!spared(name)) await removeTree(join(area, name));
  }
  const tops = await listed(folder);
  for (const top of tops)
    for (const path of [folder.paths.staging(top), folder.paths.work(top)]) removeEmptyFolder(path);
  if (tops.length > 0 && !tops.some((top) => existsSync(folder.paths.work(top)))) await rm(folder.paths.volumes);
}
