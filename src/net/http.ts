import { getOrCreate } from '../base/collections.js';
import { damaged, messageOf, SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { gunzip } from '../formats/gzip.js';
import type { BodyOptions, Headers, Reply } from './exchange.js';
import { type HookRequest, type HttpHooks, runHook } from './hooks.js';
import { Pool } from './pool.js';
import { addressOf, proxyFor, proxyHeaders } from './proxy.js';
import type { Sockets } from './sockets.js';
import { credentialsRefused, TunnelRefused } from './tunnel.js';

const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 3;
const LONGEST_RETRY_AFTER_MS = 60_000;

export interface HttpRequest extends BodyOptions {
  url: string;
  method?: string;
  headers?: Record<string, string>;
  /** How the path appears in logs, for one that grants access. The query never appears. */
  shownPath?: string;
  /** Goes past any proxy. */
  direct?: boolean;
  /** Gets the headers of the reply whose body `fetch` gives. */
  onHeaders?(headers: Headers): void;
}

export interface SendRequest extends HttpRequest {
  body?: Buffer;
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

/** The one HTTP client. */
export class Http {
  readonly #pools = new Map<string, Pool>();
  /** Many proxies tunnel only to port 443, but forward plain HTTP. */
  #forwardsPlainHttp = false;

  constructor(
    readonly sockets: Sockets,
    private readonly report: Report,
    private readonly hooks: HttpHooks = {},
  ) {}

  /** The body of a 200 reply. Any other status is an `HttpError`. */
  async fetch(request: HttpRequest): Promise<Buffer> {
    let step = request;
    for (let redirects = 0; ; redirects++) {
      const { url } = step;
      const reply = await this.send(step);
      if (reply.status === 200) {
        request.onHeaders?.(reply.headers);
        const zipped = reply.headers['content-encoding'] === 'gzip' && !request.sink;
        return zipped ? gunzip(reply.body, request.maxBytes) : reply.body;
      }
      const { location } = reply.headers;
      if (!REDIRECTS.includes(reply.status) || typeof location !== 'string' || redirects === MOST_REDIRECTS) {
        throw new HttpError(new URL(url).host, reply.status, reply.headers);
      }
      const next = parseWebUrl(location, url);
      // What was meant for one server, such as passing the proxy by, does not hold for the next.
      step = { ...step, url: next.href, ...(next.origin !== new URL(url).origin && { headers: {}, direct: false }) };
    }
  }

  /** One request, and its reply as it came, whatever the status. No redirect is followed. */
  async send(request: SendRequest): Promise<Reply> {
    const outgoing = { url: request.url, method: request.method ?? 'GET', headers: { ...request.headers } };
    // Called as methods, since the user's object may have state.
    const { hooks } = this;
    if (hooks.beforeRequest) await runHook(() => hooks.beforeRequest?.(outgoing), request.signal);
    const reply = await this.#transmit(outgoing, request);
    if (!hooks.afterResponse) return reply;
    await runHook(() => hooks.afterResponse?.(reply, outgoing), request.signal);
    // The hook may keep its buffer, while ours is given away to a worker.
    return { ...reply, body: Buffer.from(reply.body) };
  }

  close(): void {
    this.sockets.close();
  }

  #pool(server: URL, direct: boolean): Pool {
    const create = (): Pool => new Pool(this.sockets, addressOf(server), { tls: server.protocol === 'https:', direct });
    return getOrCreate(this.#pools, `${server.origin} ${direct}`, create);
  }

  /** The proxy that could be handed this request whole, in place of a tunnel. */
  #plainProxy(url: URL, { direct }: HttpRequest): URL | undefined {
    if (url.protocol !== 'http:' || direct) return undefined;
    return proxyFor(this.sockets.options.proxy, addressOf(url), false);
  }

  async #transmit(outgoing: HookRequest, request: SendRequest): Promise<Reply> {
    const url = parseWebUrl(outgoing.url);
    const forwarder = this.#forwardsPlainHttp ? this.#plainProxy(url, request) : undefined;
    const pool = this.#pool(forwarder ?? url, Boolean(forwarder || request.direct));
    const path = (forwarder ? url.origin : '') + url.pathname + url.search;
    const headers: Record<string, string> = { host: url.host, 'user-agent': 'steamdl' };
    for (const [name, value] of Object.entries(outgoing.headers)) headers[name.toLowerCase()] = value;
    if (forwarder) Object.assign(headers, proxyHeaders(forwarder));
    const log = (outcome: string | number): void => {
      const message = `${outgoing.method} ${url.origin}${request.shownPath ?? url.pathname}: ${outcome}`;
      this.report({ type: 'debug', message });
    };
    try {
      const reply = await pool.send({ method: outgoing.method, path, headers, body: request.body }, request);
      if (forwarder && reply.status === 407) throw credentialsRefused(forwarder);
      log(reply.status);
      return reply;
    } catch (cause) {
      request.signal?.throwIfAborted();
      log(messageOf(cause));
      if (cause instanceof TunnelRefused && cause.forbidden && this.#plainProxy(url, request)) {
        this.#forwardsPlainHttp = true;
        return this.#transmit(outgoing, request);
      }
      if (cause instanceof SteamdlError) throw cause;
      throw new SteamdlError('network', `${url.host} failed: ${messageOf(cause)}.`, { cause });
    }
  }
}
