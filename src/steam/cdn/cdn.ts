import { backoffMs, SharedLookups, sleep } from '../../base/async.js';
import { hasCode, SteamdlError } from '../../base/errors.js';
import { Silence } from '../../net/exchange.js';
import { HttpError, type HttpRequest, hasStatus } from '../../net/http.js';
import type { DepotRef } from '../catalog.js';
import type { Session } from '../cm/session.js';
import type { Link } from '../link.js';
import { Host, pickHost } from './host.js';
import { type Attempt, OVERTAKEN, raceIfSlow } from './race.js';
import { findContentServers } from './servers.js';
import { CdnTokens } from './tokens.js';

/** Second requests may waste this share of the bytes fetched. */
const MOST_WASTE = 0.04;

export interface CdnRequest<T> extends Pick<HttpRequest, 'maxBytes' | 'expectedBytes' | 'shownPath'> {
  depot: DepotRef;
  path: string;
  /** The path holds a request code, and a 401 says that the code is at fault, not the host. */
  coded?: boolean;
  use(body: Buffer): Promise<T> | T;
  onPushback?(): void;
  signal: AbortSignal;
}

/** Rewrites a request on its way to a host, as going through a LAN cache does. */
export type Detour = (request: HttpRequest, afterBadBody: boolean) => HttpRequest;

export interface CdnOptions {
  detour?: () => Promise<Detour | undefined>;
  /** Whether a slow request may be raced by a second one. */
  races: boolean;
}

/** What the hosts have made of one object so far. */
interface Search {
  hosts: Host[];
  tried: Set<Host>;
  /** Hosts that lack it or spoil it, and are not asked again. */
  ruledOut: Set<Host>;
  badBody: boolean;
  /** Whether the latest attempt used HTTPS. */
  wasSecure?: boolean;
}

interface Delivery {
  host: Host;
  body: Buffer;
}

/** Fetches objects from whichever content server has them and is fastest. */
export class Cdn {
  readonly #lookups = new SharedLookups<'hosts', Host[]>();
  readonly #tokens: CdnTokens;
  #detour: Detour | undefined;
  #fetchedBytes = 0;
  #wastedBytes = 0;

  constructor(
    private readonly link: Link,
    private readonly session: Session,
    private readonly options: CdnOptions,
  ) {
    this.#tokens = new CdnTokens(session);
  }

  hosts(): Promise<Host[]> {
    return this.#lookups.get('hosts', async () => {
      const [servers, detour] = await Promise.all([
        findContentServers(this.link, this.session),
        this.options.detour?.(),
      ]);
      this.#detour = detour;
      return servers.map((server) => new Host(server));
    });
  }

  async fetch<T>(request: CdnRequest<T>): Promise<T> {
    const { depot, signal } = request;
    const serving = (await this.hosts()).filter(
      ({ server }) => server.apps.length === 0 || server.apps.some((app) => depot.apps.includes(app)),
    );
    const search: Search = { hosts: serving, tried: new Set(), ruledOut: new Set(), badBody: false };
    const candidates = (): Host[] =>
      serving.filter((host) => !host.barredDepots.has(depot.id) && !search.ruledOut.has(host));
    let worst: SteamdlError | undefined;
    for (let failures = 0, repeats = 0; ; ) {
      const untried = candidates().filter((host) => !search.tried.has(host));
      let host = pickHost(untried.length > 0 ? untried : candidates(), performance.now());
      if (!host) throw worst ?? new SteamdlError('network', `No content server serves depot ${depot.id}.`);
      const wait = Math.max(host.heldUntil - performance.now(), untried.length === 0 ? backoffMs(++repeats) : 0);
      if (wait > 0) await sleep(wait, signal);
      search.tried.add(host);
      try {
        const delivery = await this.#download(host, request, search, candidates);
        host = delivery.host;
        const result = await request.use(delivery.body);
        host.succeeded();
        return result;
      } catch (error) {
        signal.throwIfAborted();
        if (!hasCode(error, 'network', 'rate-limited', 'content')) throw error;
        if (request.coded && hasStatus(error, 401)) throw error;
        if (!hasCode(worst, 'content')) worst = error;
        if (this.#learn(error, host, request, search) && ++failures > this.link.retries) throw worst;
        this.link.report({ type: 'debug', message: `Retrying ${request.shownPath ?? request.path}: ${error.message}` });
      }
    }
  }

  /** Returns whether the failure uses up a retry. Those that rule a host out do not, as hosts run out. */
  #learn(error: SteamdlError, host: Host, request: CdnRequest<unknown>, search: Search): boolean {
    const now = performance.now();
    if (hasStatus(error, 508)) {
      throw new SteamdlError('network', 'The LAN cache is forwarding requests to itself.', {
        hint: "Check the cache's upstream DNS server.",
      });
    }
    // Where only port 443 is open, a host that also speaks HTTPS can still be reached. A proxy says so by a 403.
    const mayBeBlocked = host.server.https === 'optional' && host.measuredPace === undefined;
    if (mayBeBlocked && !search.wasSecure && hasStatus(error, 403)) {
      host.secure = true;
      return false;
    }
    if (hasStatus(error, 403)) host.barredDepots.add(request.depot.id);
    if (hasStatus(error, 403, 404)) {
      search.ruledOut.add(host);
      return false;
    }
    host.failed(now);
    if (error.code === 'content') {
      // A bad body may be an accident of the moment, so a host with no rival gets one more chance.
      if (search.badBody || search.hosts.length > 1) search.ruledOut.add(host);
      search.badBody = true;
      return false;
    }
    if (error instanceof HttpError) host.heldUntil = Math.max(host.heldUntil, now + error.retryAfterMs);
    if (hasStatus(error, 429) || error.cause instanceof Silence) request.onPushback?.();
    if (mayBeBlocked && !(error instanceof HttpError)) host.secure = !search.wasSecure;
    return true;
  }

  #download(host: Host, request: CdnRequest<unknown>, search: Search, candidates: () => Host[]): Promise<Delivery> {
    const size = request.expectedBytes ?? 0;
    const start = performance.now();
    const progress = { received: 0 };
    const first: Attempt<Delivery> = (signal) => this.#attempt(host, request, search, { progress, signal });
    if (!this.options.races || size === 0) return first(request.signal);
    const rival = (): Attempt<Delivery> | undefined => {
      const now = performance.now();
      const other = pickHost(
        candidates().filter((candidate) => candidate !== host && !candidate.isSuspect(now)),
        now,
      );
      const remainingMs = ((now - start) * (size - progress.received)) / Math.max(progress.received, 1);
      if (!other || other.heldUntil > now || 2 * other.expectedMs(size) > remainingMs) return undefined;
      if (this.#wastedBytes + progress.received > MOST_WASTE * this.#fetchedBytes) return undefined;
      // Booked at once, so that many stragglers cannot each claim the same allowance.
      const booked = progress.received;
      this.#wastedBytes += booked;
      return (signal) =>
        this.#attempt(other, request, search, { progress: { received: 0 }, signal }).finally(() => {
          this.#wastedBytes += progress.received - booked;
        });
    };
    return raceIfSlow(first, rival, request.signal);
  }

  async #attempt(
    host: Host,
    request: CdnRequest<unknown>,
    search: Search,
    { progress, signal }: { progress: { received: number }; signal: AbortSignal },
  ): Promise<Delivery> {
    const { depot, path, maxBytes, expectedBytes, shownPath } = request;
    const query = this.#tokens.query(depot, host.server);
    const url = `${host.secure ? 'https' : 'http'}://${host.server.address}${path}${query}`;
    search.wasSecure = host.secure;
    const onBytes = (count: number): void => {
      progress.received += count;
    };
    const direct: HttpRequest = { url, maxBytes, expectedBytes, shownPath, signal, onBytes };
    const flight = host.begin(expectedBytes ?? 0, performance.now());
    try {
      // A path that changes with each request code is of no use to a cache.
      const detour = request.coded ? undefined : this.#detour;
      const body = await this.link.http.fetch(detour?.(direct, search.badBody) ?? direct);
      if (expectedBytes) host.measure(flight, performance.now());
      this.#fetchedBytes += body.length;
      return { host, body };
    } catch (error) {
      if (error === OVERTAKEN) host.measure(flight, performance.now());
      if (!hasStatus(error, 403) || !(await this.#tokens.improve(depot, host.server, query))) throw error;
    } finally {
      host.end(flight);
    }
    return this.#attempt(host, request, search, { progress, signal });
  }
}
