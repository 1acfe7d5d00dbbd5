import { createHmac } from 'node:crypto';
import * as v from 'valibot';
import { sleep } from '../../base/async.js';
import { hasCode, SteamdlError, usageError } from '../../base/errors.js';
import { fetchJson, type Link } from '../link.js';
import type { GuardHandler } from './sign-in.js';

const ALPHABET = '23456789BCDFGHJKMNPQRTVWXY';
const CODE_LENGTH = 5;
const PERIOD_SECONDS = 30;
const SECRET_BYTES = 20;

const timeReply = v.object({
  response: v.object({ server_time: v.pipe(v.union([v.string(), v.number()]), v.transform(Number), v.minValue(1)) }),
});

export function parseSharedSecret(text: string): Buffer {
  const trimmed = text.trim();
  const secret = Buffer.from(trimmed, /^[\da-f]{40}$/i.test(trimmed) ? 'hex' : 'base64');
  if (secret.length === SECRET_BYTES) return secret;
  throw usageError('The shared secret is not 20 bytes in base64 or hex.', "It is the authenticator's shared_secret.");
}

export function authenticatorCode(secret: Buffer, unixSeconds: number): string {
  const period = Buffer.alloc(8);
  period.writeBigUInt64BE(BigInt(Math.floor(unixSeconds / PERIOD_SECONDS)));
  const mac = createHmac('sha1', secret).update(period).digest();
  const number = mac.readUInt32BE(mac.readUInt8(19) & 15) & 0x7fffffff;
  const digit = (place: number): string =>
    ALPHABET.charAt(Math.floor(number / ALPHABET.length ** place) % ALPHABET.length);
  return Array.from({ length: CODE_LENGTH }, (_, place) => digit(place)).join('');
}

async function steamTime(link: Link): Promise<number> {
  try {
    const url = `${link.environment.apiUrl}/ITwoFactorService/QueryTime/v1/`;
    const waiting = { what: "Steam's clock", signal: link.signal, atMost: 'unreachable' } as const;
    const reply = await link.retryPolicy.run(waiting, () => fetchJson(link, { url, method: 'POST' }, timeReply));
    return reply.response.server_time;
  } catch (error) {
    if (!hasCode(error, 'network')) throw error;
    link.report({ type: 'warning', message: `Using this machine's clock, as Steam's is unknown. ${error.message}` });
    return Date.now() / 1000;
  }
}

/** Makes authenticator codes on Steam's clock, and leaves every other kind of guard to `otherwise`. */
export function authenticator(link: Link, secret: Buffer, otherwise: GuardHandler): GuardHandler {
  return async (request) => {
    if (request.code !== 'authenticator') return otherwise(request);
    if (request.wrongCodes > 1) {
      throw new SteamdlError('auth', 'Steam refused the codes made from the shared secret.', {
        hint: 'Check that STEAMDL_SHARED_SECRET belongs to this account.',
      });
    }
    const now = await steamTime(link);
    // Another run may have used this period's code already, and the same code would fail again.
    const wait = request.wrongCodes === 0 ? 0 : PERIOD_SECONDS - (now % PERIOD_SECONDS);
    if (wait > 0)
      link.report({ type: 'notice', message: `Steam refused the code. Waiting ${Math.ceil(wait)} s for the next.` });
    await sleep(wait * 1000, request.signal);
    return authenticatorCode(secret, now + wait);
  };
}
