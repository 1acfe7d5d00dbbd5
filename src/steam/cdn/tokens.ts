import { hasCode } from '../../base/errors.js';
import type { DepotRef } from '../catalog.js';
import type { Session } from '../cm/session.js';
import type { ContentServer } from './servers.js';

interface Token {
  /** A ready-made query string, which must not be encoded again. Empty if Steam gave none. */
  query: string;
  /** Unix seconds. */
  expires: number;
}

const NO_TOKEN: Token = { query: '', expires: Number.POSITIVE_INFINITY };
/** An expiry that is already past, as with a wrong clock, must not lead to a call for every request. */
const SHORTEST_LIFE_SECONDS = 60;

/** The auth tokens that some regional hosts want, one for each depot and host. */
export class CdnTokens {
  readonly #tokens = new Map<string, Token>();
  readonly #asking = new Map<string, Promise<Token>>();

  constructor(private readonly session: Session) {}

  /** What to send now. Most hosts need nothing, so nothing is asked for before a refusal. */
  query(depot: DepotRef, server: ContentServer): string {
    return this.#tokens.get(`${depot.id} ${server.address}`)?.query ?? '';
  }

  /** After a 403 to a request made with `refused`: whether there is now something better to send. */
  async improve(depot: DepotRef, server: ContentServer, refused: string): Promise<boolean> {
    const key = `${depot.id} ${server.address}`;
    let token = this.#tokens.get(key);
    if (!token || token.expires < Date.now() / 1000) {
      const asking = this.#asking.get(key) ?? this.#ask(depot, server).finally(() => this.#asking.delete(key));
      this.#asking.set(key, asking);
      token = await asking;
      this.#tokens.set(key, token);
    }
    return token.query !== '' && token.query !== refused;
  }

  async #ask(depot: DepotRef, { host }: ContentServer): Promise<Token> {
    for (const appId of depot.apps) {
      try {
        const { token, expirationTime = 0 } = await this.session.call('cdnToken', {
          depotId: depot.id,
          hostName: host,
          appId,
        });
        const expires = Math.max(expirationTime, Date.now() / 1000 + SHORTEST_LIFE_SECONDS);
        if (token) return { query: token.startsWith('?') ? token : `?${token}`, expires };
      } catch (error) {
        if (hasCode(error, 'network', 'rate-limited')) break;
        if (!hasCode(error, 'no-access')) throw error;
      }
    }
    return NO_TOKEN;
  }
}
