import { SharedLookups, sleep } from '../../base/async.js';
import { hasCode, SteamdlError } from '../../base/errors.js';
import { retry } from '../../base/retry.js';
import type { DepotRef } from '../../content/catalog.js';
import { Silence } from '../../net/exchange.js';
import { HttpError, type HttpRequest, hasStatus } from '../../net/http.js';
import type { Session } from '../cm/session.js';
import type { Link } from '../link.js';
import { Host } from './host.js';
import { loopingCache } from './lancache.js';
import { type Attempt, OVERTAKEN, raceIfSlow } from './race.js';
import { isWrongHost, Search } from './search.js';
import { findContentServers } from './servers.js';
import { CdnTokens } from './tokens.js';

/** Second requests may waste this share of the bytes fetched. */
const MOST_WASTE = 0.04;
/** Content servers come and go, and their load changes. */
const LIST_MS = 30 * 60 * 1000;

export interface CdnRequest<T> extends Pick<HttpRequest, 'maxBytes' | 'expectedBytes' | 'shownPath'> {
  depot: DepotRef;
  path: string;
  /** For a path that holds a request code: gives it with a new one. */
  renewPath?(): Promise<string>;
  use(body: Buffer): Promise<T> | T;
  onPushback?(): void;
  onProgress?(received: number): void;
  signal: AbortSignal;
}

/** Rewrites a request on its way to a host, as going through a LAN cache does. */
export type Rewrite = (request: HttpRequest, afterBadBody: boolean) => HttpRequest;

export interface CdnOptions {
  rewrite?: () => Promise<Rewrite | undefined>;
  /** Whether a slow request may be raced by a second one. */
  races: boolean;
}

/** One object on its way. */
interface Download {
  request: CdnRequest<unknown>;
  path: string;
  search: Search;
  listener(): (count: number) => void;
}

interface Delivery {
  host: Host;
  body: Buffer;
}

function isHostsFault(error: unknown): error is SteamdlError {
  return hasCode(error, 'network', 'rate-limited', 'content');
}

/** Fetches objects from whichever content server has them and is fastest. */
export class Cdn {
  readonly #lookups = new SharedLookups<'hosts', Host[]>();
  #tokens: CdnTokens;
  #listedUntil = Number.POSITIVE_INFINITY;
  #rewrite: Rewrite | undefined;
  #fetchedBytes = 0;
  #wastedBytes = 0;

  constructor(
    private readonly link: Link,
    private readonly session: Session,
    private readonly options: CdnOptions,
  ) {
    this.#tokens = new CdnTokens(session);
  }

  /** A library's next call starts with a new list if this one is old, or has failed to deliver something. */
  revive(): void {
    if (performance.now() < this.#listedUntil) return;
    this.#listedUntil = Number.POSITIVE_INFINITY;
    this.#lookups.clear();
    this.#tokens = new CdnTokens(this.session);
  }

  hosts(): Promise<Host[]> {
    return this.#lookups.get('hosts', async () => {
      const [servers, rewrite] = await Promise.all([
        findContentServers(this.link, this.session),
        this.options.rewrite?.(),
      ]);
      this.#rewrite = rewrite;
      this.#listedUntil = performance.now() + LIST_MS;
      return servers.map((server) => new Host(server));
    });
  }

  fetch<T>(request: CdnRequest<T>): Promise<T> {
    return this.#fetch(request).catch((error: unknown) => {
      if (!request.signal.aborted) this.#listedUntil = 0;
      throw error;
    });
  }

  async #fetch<T>(request: CdnRequest<T>): Promise<T> {
    const { depot, signal } = request;
    const { retryPolicy } = this.link;
    const serving = (await this.hosts()).filter((host) => host.serves(depot.apps));
    if (serving.length === 0) throw new SteamdlError('network', `No content server serves depot ${depot.id}.`);
    const search = new Search(serving, depot.id);
    const download: Download = { request, path: request.path, search, listener: retryPolicy.trackProgress() };
    const backoff = retryPolicy.begin(`the content servers of depot ${depot.id}`);
    const askBest = (): Promise<T> => this.#ask(search.candidate(performance.now()) as Host, download, request.use);
    let [{ renewPath }, unauthorized] = [request, 0];
    return retry(askBest, async (error) => {
      signal.throwIfAborted();
      if (!isHostsFault(error)) throw error;
      if (hasStatus(error, 508)) throw loopingCache();
      const { worst = error } = search;
      if (search.isHopeless) throw worst;
      if (hasStatus(error, 401)) unauthorized++;
      const isRoundOver = !search.candidate(performance.now());
      if (renewPath && unauthorized >= (isRoundOver ? 1 : 2)) {
        // One host's 401 may be its own. From more, it is likelier that the code has expired.
        download.path = await renewPath();
        renewPath = undefined;
        search.restart();
      } else if (isRoundOver) {
        backoff.failed(worst, search.inDoubt ? 'outage' : 'absent');
        search.nextRound();
        await backoff.pause(worst, signal);
      } else if (!isWrongHost(error) && (search.hasAskedAll || retryPolicy.limits.retries !== undefined)) {
        // Time alone never ends a search while some host has yet to be asked.
        backoff.failed(worst);
      }
    });
  }

  async #ask<T>(first: Host, download: Download, use: CdnRequest<T>['use']): Promise<T> {
    const { signal } = download.request;
    if (first.heldUntil > performance.now()) await sleep(first.heldUntil - performance.now(), signal);
    const { host, body } = await this.#race(first, download);
    try {
      const result = await use(body);
      host.succeeded();
      return result;
    } catch (error) {
      if (hasCode(error, 'content')) this.#learn(error, host, host.secure, download);
      throw error;
    }
  }

  #learn(error: SteamdlError, host: Host, wasSecure: boolean, { request, search }: Download): void {
    const now = performance.now();
    search.learn(host, error);
    // Where only port 443 is open, a host that also speaks HTTPS can still be reached. A proxy says so by a 403.
    const mayBeBlocked = host.server.https === 'optional' && host.measuredPace === undefined;
    if (mayBeBlocked && !wasSecure && hasStatus(error, 403)) {
      host.secure = true;
      search.asksAgain(host);
    } else if (hasStatus(error, 401, 403)) host.refused(request.depot.id, now);
    else if (!hasStatus(error, 404)) host.failed(now);
    if (error instanceof HttpError) host.heldUntil = Math.max(host.heldUntil, now + error.retryAfterMs);
    else if (mayBeBlocked && error.code === 'network') host.secure = !wasSecure;
    if (hasStatus(error, 429) || error.cause instanceof Silence) request.onPushback?.();
  }

  /** A slow request gets one duplicate. Silent ones get more, or a few dead hosts would cost a time-out each. */
  #race(first: Host, download: Download): Promise<Delivery> {
    const { request, search } = download;
    const size = request.expectedBytes ?? 0;
    const start = performance.now();
    const progress = { received: 0, hosts: [first] };
    const attemptAt =
      (host: Host): Attempt<Delivery> =>
      (signal) =>
        this.#attempt(host, download, progress, signal);
    const nextAttempt = (): Attempt<Delivery> | undefined => {
      const now = performance.now();
      const other = search.candidate(now);
      if (!other || other.heldUntil > now) return undefined;
      const { received, hosts } = progress;
      if (received > 0 || hosts.some((host) => host.isProven)) {
        const remainingMs = ((now - start) * (size - received)) / Math.max(received, 1);
        const isQuicker = !other.isSuspect(now) && 2 * other.expectedMs(size) < remainingMs;
        if (!this.options.races || hosts.length > 1 || !isQuicker) return undefined;
        if (this.#wastedBytes + received > MOST_WASTE * this.#fetchedBytes) return undefined;
        // Booked at once, so that many slow requests cannot each claim the same allowance.
        this.#wastedBytes += received;
      }
      hosts.push(other);
      return attemptAt(other);
    };
    return raceIfSlow(attemptAt(first), nextAttempt, request.signal);
  }

  async #attempt(
    host: Host,
    download: Download,
    progress: { received: number },
    signal: AbortSignal,
  ): Promise<Delivery> {
    const { request, path, search } = download;
    const { depot, maxBytes, expectedBytes, shownPath } = request;
    const { secure, server } = host;
    const arrived = download.listener();
    let received = 0;
    const onBytes = (count: number): void => {
      received += count;
      progress.received += count;
      flight.received = received;
      arrived(count);
      request.onProgress?.(received);
    };
    const get = (query: string): Promise<Buffer> => {
      const url = `${secure ? 'https' : 'http'}://${server.address}${path}${query}`;
      const direct: HttpRequest = { url, maxBytes, expectedBytes, shownPath, signal, onBytes };
      // A path that changes with each request code is of no use to a cache.
      return this.link.http.fetch((!request.renewPath && this.#rewrite?.(direct, search.badBody)) || direct);
    };
    search.asks(host);
    const flight = host.begin(expectedBytes ?? 0, performance.now());
    try {
      const body = await this.#tokens.withToken(depot, server, get);
      if (expectedBytes) host.measure(flight, performance.now());
      this.#fetchedBytes += body.length;
      return { host, body };
    } catch (error) {
      if (signal.reason === OVERTAKEN) {
        host.measure(flight, performance.now());
        if (received === 0) host.failed(performance.now());
        search.asksAgain(host);
      } else if (!signal.aborted && isHostsFault(error)) this.#learn(error, host, secure, download);
      throw error;
    } finally {
      host.end(flight);
    }
  }
}
