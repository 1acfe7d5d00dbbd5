import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { stat, statfs } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { freeBytes, ifPresent, namesIn, requireSpace } from '../base/files.js';
import { KiB } from '../base/limits.js';
import { removeFile } from '../base/remove.js';
import { formatBytes } from '../base/text.js';
import type { Cache } from '../cache/cache.js';
import type { Finding } from './checklist.js';
import type { Scrubber } from './scrubber.js';

async function nearestExisting(path: string): Promise<string> {
  return dirname(path) === path || (await ifPresent(stat(path))) ? path : nearestExisting(dirname(path));
}

/** Synchronous, so that no Ctrl-C comes between making the file and removing it. */
function tryWriting(folder: string): void {
  const path = join(folder, `.steamdl-doctor-${randomUUID()}`);
  try {
    try {
      writeFileSync(path, Buffer.alloc(64 * KiB), { flag: 'wx', flush: true });
    } finally {
      removeFile(path);
    }
  } catch (error) {
    throw Object.assign(error as Error, { path: folder });
  }
}

/** A folder that does not exist is not made: the one that it would be made in is tried. */
export async function checkDisk(
  folder: string,
  buildBytes: number,
  scrubber: Scrubber,
  cache?: Cache,
): Promise<Finding> {
  const existing = await nearestExisting(folder);
  scrubber.hideFolder('folder', existing);
  tryWriting(existing);
  // What a folder holds already may be most of the build.
  if ((await namesIn(folder)).length === 0) {
    const cached = (await cache?.roomOn(existing, () => {})?.size()) ?? 0;
    if (buildBytes > cached + (await freeBytes(existing))) await requireSpace(existing, buildBytes);
  }
  const volume = await statfs(existing).catch(() => undefined);
  return { detail: volume?.blocks ? `writable, ${formatBytes(volume.bavail * volume.bsize)} free` : 'writable' };
}
