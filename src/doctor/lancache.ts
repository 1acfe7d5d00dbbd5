import { explained, hasCode, SteamdlError } from '../base/errors.js';
import { plural } from '../base/text.js';
import type { Headers } from '../net/exchange.js';
import { type HttpRequest, hasStatus } from '../net/http.js';
import { findLanCache, LANCACHE_NAME, loopingCache, throughLanCache } from '../steam/cdn/lancache.js';
import type { Link } from '../steam/link.js';
import type { Checklist, Finding } from './checklist.js';
import { combined, type HostResult, type SampleChunk } from './hosts.js';

/** Leaves room for the error page of a web server that is no cache. */
const HEARTBEAT_BYTES = 1 << 20;
const DAMAGE_HINT =
  'The cache holds a damaged chunk. If it serves a mirror, run "steamdl mirror <app> --verify -o <mirror>" there.';

async function find(link: Link, wanted: string | true): Promise<Finding & { cache?: string }> {
  const cache = await findLanCache(link, wanted);
  if (cache) return { cache, detail: wanted === true ? `found through ${LANCACHE_NAME}` : 'at the address given' };
  return { partialFailure: new SteamdlError('network', `${LANCACHE_NAME} does not resolve to a private address.`) };
}

async function askHeartbeat({ http, signal }: Link, cache: string): Promise<Finding> {
  const url = `http://${cache}/lancache-heartbeat`;
  const { status, headers } = await http.send({ url, maxBytes: HEARTBEAT_BYTES, direct: true, signal });
  if (headers['x-lancache-processed-by'] !== undefined) return {};
  throw new SteamdlError('network', `${cache} answered HTTP ${status}, but not as a LanCache does.`);
}

function failuresOf(results: HostResult[]): SteamdlError[] {
  return results.flatMap(({ host, error }) => {
    if (!error) return [];
    if (hasStatus(error, 508)) return loopingCache();
    if (hasCode(error, 'content')) return new SteamdlError('content', error.message, { hint: DAMAGE_HINT });
    // The network's errors name the cache, and not the host that it was asked for.
    return explained(host, error);
  });
}

async function fetchThrough(cache: string, { panel, depot, probe }: SampleChunk): Promise<Finding> {
  if (!probe) return { notNeeded: true, detail: `depot ${depot} has none` };
  const told = new Set<string>();
  const onHeaders = (headers: Headers): void => {
    const [status] = /^(hit|miss)\b/i.exec(String(headers['x-upstream-cache-status'])) ?? [];
    if (status) told.add(`a ${status.toLowerCase()}`);
  };
  const ask = (afresh: boolean): Promise<HostResult[]> => {
    const rewrite = (request: HttpRequest): HttpRequest => ({ ...throughLanCache(cache)(request, afresh), onHeaders });
    return panel.each({ ...probe, rewrite });
  };
  const results = await ask(false);
  const errors = failuresOf(results);
  const failure = errors.length > 0 ? combined(errors) : undefined;
  const served = results.length - errors.length;
  if (served > 0) {
    const kind = [...told].sort().join(' and ') || 'the cache does not say if it was a hit';
    return { detail: `whole, for ${served} of ${plural(results.length, 'host')}: ${kind}`, partialFailure: failure };
  }
  // As a download does after a damaged chunk.
  if (hasCode(failure, 'content') && (await ask(true)).some(({ error }) => !error)) {
    return { detail: 'whole only when the cache fetched it again', partialFailure: failure };
  }
  throw failure;
}

/** `wanted` is the cache's address, or `true` to look for one. `sample` is undefined if an earlier step failed. */
export async function checkLanCache(
  checklist: Checklist,
  link: Link,
  wanted: string | true,
  sample: SampleChunk | undefined,
): Promise<void> {
  const cache = (await checklist.step('lancache', () => find(link, wanted)))?.cache;
  // A download then goes straight to Steam.
  if (!cache) return;
  await checklist.step('heartbeat', () => askHeartbeat(link, cache));
  // A download never asks for it.
  checklist.markSurvivable('heartbeat');
  const delivered = await checklist.step('lancache chunk', sample && (() => fetchThrough(cache, sample)));
  if (delivered) checklist.markSurvivable('chunk');
}
