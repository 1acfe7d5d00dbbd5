import { backoffMs, sleep } from '../base/async.js';
import { getOrCreate } from '../base/collections.js';
import { damaged, hasCode, messageOf, SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { gunzip } from '../formats/gzip.js';
import { RoutedAgent } from './agent.js';
import { type BodyOptions, exchange, type Headers, type Reply, StaleConnection } from './exchange.js';
import { type HookRequest, type HttpHooks, runHook } from './hooks.js';
import { addressOf, proxyFor, proxyHeaders } from './proxy.js';
import { type Sockets, TunnelRefused } from './sockets.js';

const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 3;
const LONGEST_RETRY_AFTER_MS = 60_000;

export interface HttpRequest extends BodyOptions {
  url: string;
  method?: 'GET' | 'POST';
  headers?: Record<string, string>;
  /** How the path appears in logs, for one that grants access. The query never appears. */
  shownPath?: string;
  /** Goes past any proxy. */
  direct?: boolean;
}

export class HttpError extends SteamdlError {
  readonly retryAfterMs: number;

  constructor(
    host: string,
    readonly status: number,
    headers: Headers,
  ) {
    super(status === 429 ? 'rate-limited' : 'network', `${host} answered HTTP ${status}.`);
    const after = String(headers['retry-after'] ?? '');
    const ms = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now();
    this.retryAfterMs = ms > 0 ? Math.min(ms, LONGEST_RETRY_AFTER_MS) : 0;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof HttpError && statuses.includes(error.status);
}

function parseWebUrl(text: string, base?: string): URL {
  const url = URL.parse(text, base);
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') throw damaged('An address is not an HTTP URL.');
  return url;
}

/** The one HTTP client. It is on node:http, which costs a third less CPU for each chunk than undici. */
export class Http {
  readonly #agents = new Map<string, RoutedAgent>();
  /** Many proxies tunnel only to port 443, but forward plain HTTP. */
  #forwardsPlainHttp = false;

  constructor(
    readonly sockets: Sockets,
    private readonly report: Report,
    private readonly hooks: HttpHooks = {},
  ) {}

  /** The body of a 200 reply. Any other status is an `HttpError`. */
  async fetch(request: HttpRequest): Promise<Buffer> {
    let { url, headers } = request;
    for (let redirects = 0; ; redirects++) {
      const reply = await this.#hooked({ url, method: request.method ?? 'GET', headers: { ...headers } }, request);
      if (reply.status === 200) {
        const zipped = reply.headers['content-encoding'] === 'gzip' && !request.sink;
        return zipped ? gunzip(reply.body, request.maxBytes) : reply.body;
      }
      const { location } = reply.headers;
      if (!REDIRECTS.includes(reply.status) || typeof location !== 'string' || redirects === MOST_REDIRECTS) {
        throw new HttpError(new URL(url).host, reply.status, reply.headers);
      }
      const next = parseWebUrl(location, url);
      if (next.origin !== new URL(url).origin) headers = {};
      url = next.href;
    }
  }

  /** Repeats `attempt` while it fails in a way that may pass. For servers that have no other host to turn to. */
  async retrying<T>(
    retries: number,
    signal: AbortSignal | undefined,
    attempt: () => Promise<T>,
    withinMs: number = Number.POSITIVE_INFINITY,
  ): Promise<T> {
    const lastStart = performance.now() + withinMs;
    for (let failures = 1; ; failures++) {
      try {
        return await attempt();
      } catch (error) {
        const final = error instanceof HttpError && error.status < 500 && ![408, 429].includes(error.status);
        const spent = failures > retries || performance.now() > lastStart;
        if (final || spent || !hasCode(error, 'network', 'rate-limited')) throw error;
        this.report({ type: 'debug', message: `Retrying: ${error.message}` });
        await sleep(Math.max(backoffMs(failures), error instanceof HttpError ? error.retryAfterMs : 0), signal);
      }
    }
  }

  close(): void {
    this.sockets.close();
    for (const agent of this.#agents.values()) agent.destroy();
  }

  #agent(tls: boolean, direct: boolean): RoutedAgent {
    return getOrCreate(this.#agents, `${tls} ${direct}`, () => new RoutedAgent(this.sockets, { tls, direct }));
  }

  async #hooked(outgoing: HookRequest, request: HttpRequest): Promise<Reply> {
    // Called as methods, since the user's object may have state.
    const { hooks } = this;
    if (hooks.beforeRequest) await runHook(() => hooks.beforeRequest?.(outgoing), request.signal);
    const reply = await this.#send(outgoing, request);
    if (!hooks.afterResponse) return reply;
    await runHook(() => hooks.afterResponse?.(reply, outgoing), request.signal);
    // The hook may keep its buffer, while ours is given away to a worker.
    return { ...reply, body: Buffer.from(reply.body) };
  }

  async #send(outgoing: HookRequest, request: HttpRequest, again = false): Promise<Reply> {
    const url = parseWebUrl(outgoing.url);
    const { proxy: proxies, silenceMs } = this.sockets.options;
    const plainProxy = url.protocol === 'http:' && !request.direct && proxyFor(proxies, addressOf(url), false);
    const forwarder = this.#forwardsPlainHttp && plainProxy;
    const server = forwarder || url;
    const { host, port } = addressOf(server);
    const agent = this.#agent(server.protocol === 'https:', Boolean(forwarder || request.direct));
    const path = (forwarder ? url.origin : '') + url.pathname + url.search;
    const headers = { host: url.host, 'user-agent': 'steamdl', ...outgoing.headers };
    if (forwarder) Object.assign(headers, proxyHeaders(forwarder));
    const log = (outcome: string | number): void => {
      const message = `${outgoing.method} ${url.origin}${request.shownPath ?? url.pathname}: ${outcome}`;
      this.report({ type: 'debug', message });
    };
    try {
      const reply = await exchange({ agent, host, port, method: outgoing.method, path, headers }, request, silenceMs);
      log(reply.status);
      return reply;
    } catch (cause) {
      request.signal?.throwIfAborted();
      log(messageOf(cause));
      if (cause instanceof StaleConnection && !again) return this.#send(outgoing, request, true);
      if (cause instanceof TunnelRefused && cause.forbidden && plainProxy) {
        this.#forwardsPlainHttp = true;
        return this.#send(outgoing, request);
      }
      if (cause instanceof SteamdlError) throw cause;
      throw new SteamdlError('network', `${url.host} failed: ${messageOf(cause)}.`, { cause });
    }
  }
}
