import type { Stats } from 'node:fs';
import { sleep } from '../base/async.js';
import { hasCode } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { largestBody } from '../content/cdn-paths.js';
import { type ChunkRequest, type Flow, type Source, wrapSource } from '../content/source.js';
import type { Cache, ClaimedChunk } from './cache.js';

/** For one chunk, however alive the run that has claimed it seems. */
const LONGEST_WAIT_MS = 60_000;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [20, 250];
/** A bad entry may be replaced by a good one, but not without end. */
const MOST_READS = 3;

/** One request's way through the cache. While it waits for another run, it holds no memory and no place in the window. */
class Lookup<T> {
  readonly #tried: Stats[] = [];
  #waitedMs = 0;

  constructor(
    private readonly cache: Cache,
    private readonly inner: Source,
    private readonly request: ChunkRequest<T>,
    private readonly flow: Flow<T>,
    private readonly report: Report,
  ) {}

  async run(): Promise<T> {
    const { cache, request, flow, report } = this;
    await cache.open(report);
    for (;;) {
      request.signal.throwIfAborted();
      const entry = this.#untriedEntry();
      if (entry) {
        const hit = await this.#read(entry);
        if (hit) return hit.result;
      } else if (this.#shouldWait()) {
        await this.#pause();
      } else {
        // Claimed only when its request can start, so that runs at once divide the chunks between them.
        const leave = await flow.admit();
        request.signal.throwIfAborted();
        const claim = this.#untriedEntry() ? undefined : cache.claim(request.depot.id, request.chunk, report);
        try {
          // In this order, as a claim turns into an entry.
          if ((claim || !this.#shouldWait()) && !this.#untriedEntry()) return await this.#download(claim);
        } finally {
          claim?.release();
        }
        leave();
      }
    }
  }

  #untriedEntry(): Stats | undefined {
    if (this.#tried.length >= MOST_READS) return undefined;
    const entry = this.cache.entry(this.request.depot.id, this.request.chunk);
    return this.#tried.some(({ ino, ctimeMs }) => ino === entry?.ino && ctimeMs === entry.ctimeMs) ? undefined : entry;
  }

  async #read(entry: Stats): Promise<{ result: T } | undefined> {
    const { cache, flow } = this;
    const { depot, chunk, signal } = this.request;
    this.#tried.push(entry);
    const free = await flow.holdCached(Math.min(entry.size, largestBody(chunk)));
    try {
      signal.throwIfAborted();
      const body = await cache.get(depot.id, chunk);
      if (!body) return undefined;
      const result = await flow.useCached(body);
      cache.markUsed(depot.id, chunk);
      return { result };
    } catch (error) {
      if (!hasCode(error, 'content')) throw error;
      cache.warn('has damaged or unreadable chunks, which are fetched again', this.report);
      return undefined;
    } finally {
      free();
    }
  }

  #shouldWait(): boolean {
    const { cache, request } = this;
    const holder = cache.holder(request.depot.id, request.chunk);
    if (!holder || cache.slowUsers.has(holder.uid)) return false;
    if (this.#waitedMs < LONGEST_WAIT_MS) return true;
    if (holder.uid !== (process.geteuid?.() ?? holder.uid)) cache.slowUsers.add(holder.uid);
    return false;
  }

  async #pause(): Promise<void> {
    const ms = Math.min(FIRST_PAUSE_MS + this.#waitedMs / 2, LONGEST_PAUSE_MS);
    this.#waitedMs += ms;
    await sleep(ms, this.request.signal);
  }

  async #download(claim: ClaimedChunk | undefined): Promise<T> {
    await this.flow.pace();
    const { use } = this.request;
    return this.inner.chunk({ ...this.request, use: (body) => use(body, claim) });
  }
}

/** Only chunks pass through the cache. The key that opens them, and the manifest that vouches for them, are `inner`'s. */
export function withCache(inner: Source, cache: Cache, report: Report): Source {
  return wrapSource(inner, {
    controlsFlow: true,
    cacheOn: (path) => cache.roomOn(path, report),
    chunk: (request) =>
      request.flow ? new Lookup(cache, inner, request, request.flow, report).run() : inner.chunk(request),
  });
}
