import { join, sep } from 'node:path';
import { usageError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { isUrl, localPath, realPath } from '../base/paths.js';
import { Cache } from '../cache/cache.js';
import { look } from '../cache/claim.js';
import { MARKER } from '../cache/names.js';
import type { ConnectionOptions } from '../targets/options.js';

const OWN_FOLDER = 'A cache needs a folder of its own: give --cache or STEAMDL_CACHE a new or empty one.';
/** Only names are looked at: in a shared folder, reading what another user has left could hang. */
const SIGNS = {
  depot: 'a mirror',
  '.steamdl': 'an install or a mirror',
  steamapps: "an install of SteamCMD's",
  '.DepotDownloader': "an install of DepotDownloader's",
};

/** Touches no file. */
export function chooseCache({ cache, cacheSize }: ConnectionOptions, report: Report): Cache | undefined {
  const root = cache ?? (process.env.STEAMDL_CACHE || undefined);
  if (root !== undefined) return new Cache(localPath(root), cacheSize);
  if (cacheSize !== undefined)
    report({ type: 'warning', message: '--cache-size is ignored without --cache or STEAMDL_CACHE.' });
  return undefined;
}

/** A folder that is a cache already stays one, whatever one of its users drops into it. */
export function refuseAsCache(root: string): void {
  if (look(join(root, MARKER))) return;
  const [, content] = Object.entries(SIGNS).find(([name]) => look(join(root, name))) ?? [];
  if (content) throw usageError(`${root} holds ${content}, so it cannot be the cache.`, OWN_FOLDER);
}

/** Refuses to install or mirror into a cache, or around this run's. */
export async function keepApartFromCache(out: string, cache: Cache | undefined): Promise<void> {
  if (isUrl(out)) return;
  const root = localPath(out);
  if (look(join(root, MARKER)) && !look(join(root, '.steamdl')))
    throw usageError(`${out} is a cache of chunks, and can hold nothing else.`, 'Give -o another folder.');
  if (cache && join(await realPath(cache.root), sep).startsWith(join(await realPath(root), sep)))
    throw usageError(`The cache ${cache.root} is inside ${out}, the folder that this run writes.`, OWN_FOLDER);
}
