import { freeBytes } from '../base/files.js';
import type { Source } from '../content/source.js';

/**
 * Where `needed` bytes do not fit at `path`, a cache on that disk makes room. It is not emptied in vain: together with
 * the `spare` bytes that the caller can do without, it must be enough. Gives whether it was shrunk.
 */
export async function shrinkCache(source: Source, path: string, needed: number, spare = 0): Promise<boolean> {
  const cache = source.cacheOn?.(path);
  const short = cache ? needed - (await freeBytes(path)) : 0;
  if (!cache || short <= 0 || short > spare + (await cache.size())) return false;
  await cache.shrink(short);
  return true;
}
