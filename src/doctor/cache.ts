import { statSync } from 'node:fs';
import { messageOf, SteamdlError } from '../base/errors.js';
import { formatBytes } from '../base/text.js';
import { type Cache, checkRoot } from '../cache/cache.js';
import { usedBytes } from '../cache/trim.js';
import { keepApartFromCache, refuseAsCache } from '../run/cache.js';
import type { Finding } from './checklist.js';
import { checkDisk } from './disk.js';
import type { Scrubber } from './scrubber.js';

async function describe({ root, limit }: Cache, scrubber: Scrubber): Promise<string> {
  checkRoot(root);
  const { detail } = await checkDisk(root, 0, scrubber);
  const folder = statSync(root, { throwIfNoEntry: false });
  if (!folder) return `not made yet, ${detail}`;
  const sticky = folder.mode & 0o1000 ? "; the sticky bit keeps users from deleting each other's old chunks" : '';
  return `${formatBytes(await usedBytes(root))} of ${formatBytes(limit)} used, ${detail}${sticky}`;
}

/** Makes and deletes nothing. Only a folder that is refused stops a download. */
export async function checkCache(cache: Cache, out: string | undefined, scrubber: Scrubber): Promise<Finding> {
  scrubber.hideFolder('cache', cache.root);
  refuseAsCache(cache.root);
  if (out !== undefined) await keepApartFromCache(out, cache);
  try {
    return { detail: await describe(cache, scrubber) };
  } catch (cause) {
    return { partialFailure: new SteamdlError('disk', `The cache cannot take chunks: ${messageOf(cause)}`, { cause }) };
  }
}
