import { withController } from '../base/async.js';
import { asSteamdlError, explained, hasCode, SteamdlError } from '../base/errors.js';
import type { DepotRef } from '../content/catalog.js';
import type { HttpRequest } from '../net/http.js';
import type { ContentServer } from '../steam/cdn/servers.js';
import { CdnTokens } from '../steam/cdn/tokens.js';
import type { Steam } from '../steam/steam.js';

const MOST_HOSTS = 4;

export interface Probe<T> extends Pick<HttpRequest, 'maxBytes' | 'shownPath'> {
  path: string;
  use(body: Buffer): Promise<T> | T;
  rewrite?(request: HttpRequest): HttpRequest;
}

/** A chunk of a depot, if it has any, and the hosts that should have it. */
export interface SampleChunk {
  panel: HostPanel;
  depot: number;
  probe?: Probe<unknown> & { size: number };
}

export interface HostResult {
  host: string;
  ms: number;
  error?: SteamdlError;
}

/** One error for several. Damaged content decides its code, as it does in a download. */
export function combined(errors: SteamdlError[]): SteamdlError {
  const cause = errors.find(({ code }) => code === 'content') ?? errors[0];
  const message = errors.map((error) => error.message).join(' ');
  return new SteamdlError(cause?.code ?? 'network', message, { hint: cause?.hint, cause });
}

/** The best few content servers of a depot. Each is asked for itself, where a download would move on to the next. */
export class HostPanel {
  readonly servers: ContentServer[];
  readonly #tokens: CdnTokens;

  constructor(
    private readonly steam: Steam,
    private readonly depot: DepotRef,
    listed: ContentServer[],
  ) {
    const serving = listed.filter(({ apps }) => apps.length === 0 || apps.some((app) => depot.apps.includes(app)));
    if (serving.length === 0) throw new SteamdlError('network', `No content server serves depot ${depot.id}.`);
    this.servers = serving.slice(0, MOST_HOSTS);
    this.#tokens = new CdnTokens(steam.session);
  }

  /** What the first host to deliver gave. */
  any<T>(probe: Probe<T>): Promise<T> {
    return withController([this.steam.link.signal], async (rest) => {
      try {
        return await Promise.any(this.servers.map((server) => this.#ask(server, probe, rest.signal)));
      } catch (error) {
        throw combined((error as AggregateError).errors);
      } finally {
        rest.abort();
      }
    });
  }

  each(probe: Probe<unknown>): Promise<HostResult[]> {
    const start = performance.now();
    return Promise.all(
      this.servers.map(async (server) => {
        const error = await this.#ask(server, probe, this.steam.link.signal).then(() => undefined, asSteamdlError);
        return { host: server.address, ms: Math.round(performance.now() - start), error };
      }),
    );
  }

  async #ask<T>(server: ContentServer, probe: Probe<T>, signal: AbortSignal): Promise<T> {
    const over = (scheme: string): Promise<Buffer> => this.#fetch(scheme, server, probe, signal);
    try {
      const body = await over(server.https === 'mandatory' ? 'https' : 'http').catch((error: unknown) =>
        // Where only port 443 is open, a download turns to HTTPS too.
        server.https === 'optional' && hasCode(error, 'network') ? over('https') : Promise.reject(error),
      );
      return await probe.use(body);
    } catch (error) {
      // The network's errors name the host already.
      throw hasCode(error, 'network', 'rate-limited') ? error : explained(server.address, error);
    }
  }

  async #fetch(scheme: string, server: ContentServer, probe: Probe<unknown>, signal: AbortSignal): Promise<Buffer> {
    const { path, maxBytes, shownPath, rewrite = (request) => request } = probe;
    const get = (query: string): Promise<Buffer> =>
      this.steam.link.http.fetch(
        rewrite({ url: `${scheme}://${server.address}${path}${query}`, maxBytes, shownPath, signal }),
      );
    return this.#tokens.withToken(this.depot, server, get);
  }
}
