import { started, withDeadline } from '../../base/async.js';
import { getOrCreate } from '../../base/collections.js';
import { hasCode, SteamdlError } from '../../base/errors.js';
import { retry } from '../../base/retry.js';
import type { DepotRef } from '../../content/catalog.js';
import { hasStatus } from '../../net/http.js';
import type { Session } from '../cm/session.js';
import type { ContentServer } from './servers.js';

/** A refusal of a token that has worked means that it has expired, whatever its date says. */
const SOONEST_RENEWAL_MS = 500;
/** A refusal of one that never has is most likely not about the token. */
const SOONEST_SECOND_TRY_MS = 8000;
/** The CM may be away, and another host may need no token. */
const LONGEST_WAIT_MS = 3000;

interface Token {
  /** A ready-made query string, which must not be encoded again. Empty if Steam gave none. */
  query: string;
  /** The latest request for a new one, which all who are refused share. */
  renewal?: Promise<void>;
  /** When that request ended; infinity while it runs. */
  renewedAt: number;
  /** The token has worked, or could not be renewed. */
  isDue: boolean;
}

/** The auth tokens that some regional hosts want, one for each depot and host. */
export class CdnTokens {
  readonly #tokens = new Map<string, Token>();

  constructor(private readonly session: Session) {}

  /** Most hosts need no token, so none is asked for before a 401 or 403. */
  withToken<T>(depot: DepotRef, server: ContentServer, get: (query: string) => Promise<T>): Promise<T> {
    const key = `${depot.id} ${server.address}`;
    let sent = '';
    const attempt = async (): Promise<T> => {
      sent = this.#tokens.get(key)?.query ?? '';
      const result = await get(sent);
      const token = this.#tokens.get(key);
      if (token?.query === sent) token.isDue = true;
      return result;
    };
    return retry(attempt, async (error, failures) => {
      if (failures > 1 || !hasStatus(error, 401, 403)) throw error;
      const token = getOrCreate(this.#tokens, key, () => ({ query: '', renewedAt: -Infinity, isDue: true }));
      if (token.query === sent) await this.#renew(token, depot, server);
      if (token.query === sent) throw error;
    });
  }

  async #renew(token: Token, depot: DepotRef, server: ContentServer): Promise<void> {
    if (performance.now() - token.renewedAt >= (token.isDue ? SOONEST_RENEWAL_MS : SOONEST_SECOND_TRY_MS)) {
      token.renewedAt = Number.POSITIVE_INFINITY;
      token.renewal = started(
        this.#ask(depot, server)
          .then((query) => void Object.assign(token, { query, isDue: false }))
          .finally(() => Object.assign(token, { renewedAt: performance.now() })),
      );
    }
    const late = (): Error => new SteamdlError('network', `Steam has not given a token for ${server.host}.`);
    if (token.renewal) await withDeadline(token.renewal, LONGEST_WAIT_MS, late);
  }

  async #ask(depot: DepotRef, { host }: ContentServer): Promise<string> {
    for (const appId of depot.apps) {
      try {
        const { token } = await this.session.call('cdnToken', { depotId: depot.id, hostName: host, appId });
        if (token) return token.startsWith('?') ? token : `?${token}`;
      } catch (error) {
        if (hasCode(error, 'rate-limited')) break;
        if (!hasCode(error, 'no-access')) throw error;
      }
    }
    return '';
  }
}
