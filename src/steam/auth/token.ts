import * as v from 'valibot';
import { SteamdlError } from '../../base/errors.js';
import { id64 } from '../../base/stored.js';

const RENEW_WITHIN_SECONDS = 30 * 24 * 60 * 60;

const claims = v.object({ iss: v.string(), sub: id64, aud: v.array(v.string()), exp: v.number() });

export interface TokenFacts {
  steamId: string;
  /** Unix seconds. */
  expires: number;
}

function parseClaims(token: string): v.InferOutput<typeof claims> | undefined {
  try {
    return v.parse(claims, JSON.parse(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString()));
  } catch {
    return undefined;
  }
}

/** Reads a refresh token, and refuses one that a CM would. `name` says where it came from. */
export function readToken(token: string, name: string): TokenFacts {
  const read = parseClaims(token);
  if (read?.iss === 'steam' && read.aud.includes('client')) return { steamId: read.sub, expires: read.exp };
  const kind =
    read?.iss === 'steam' ? 'a token for the web or the mobile app' : read ? 'an access token' : 'not a Steam token';
  throw new SteamdlError('auth', `${name} is ${kind}; a refresh token for the Steam client is needed.`, {
    hint: 'Get one with: steamdl login --print-token',
  });
}

export function isDueForRenewal(facts: TokenFacts): boolean {
  return secondsLeft(facts) <= RENEW_WITHIN_SECONDS;
}

export function secondsLeft({ expires }: TokenFacts): number {
  return expires - Date.now() / 1000;
}
