import { SteamdlError } from '../base/errors.js';
import { isoTime, sameName } from '../base/text.js';
import { defaultUsername, signInFiles } from '../run/account/credentials.js';
import { readToken, secondsLeft } from '../steam/auth/token.js';

interface SignInStatus {
  username: string | null;
  /** Null, like `expires`, once Steam has refused the token. */
  steamId: string | null;
  expires: string | null;
  expired: boolean;
}

export interface LoginStatus {
  signedIn: boolean;
  accounts: (SignInStatus & { source: string; default: boolean })[];
}

function statusOf(username: string | null, token: string | undefined, origin: string): SignInStatus {
  if (!token) return { username, steamId: null, expires: null, expired: true };
  const facts = readToken(token, origin);
  return { username, steamId: facts.steamId, expires: isoTime(facts.expires), expired: secondsLeft(facts) <= 0 };
}

/** Asks nothing of Steam, so a token revoked elsewhere still shows. */
export async function loginStatus(): Promise<{ result: LoginStatus; error?: SteamdlError }> {
  const { STEAMDL_TOKEN: token } = process.env;
  const saved = (await signInFiles().list()).filter(({ signedIn, refreshToken }) => signedIn || refreshToken);
  const chosen = token ? undefined : defaultUsername(saved);
  const accounts = saved.map(({ name, refreshToken }) => ({
    ...statusOf(name, refreshToken, `The saved sign-in of ${name}`),
    source: 'saved',
    default: sameName(name, chosen ?? ''),
  }));
  if (token)
    accounts.unshift({ ...statusOf(null, token.trim(), 'STEAMDL_TOKEN'), source: 'STEAMDL_TOKEN', default: true });
  const signedIn = accounts.some((account) => account.default && !account.expired);
  const [message, hint] = token
    ? ['STEAMDL_TOKEN has expired.', 'Get another with: steamdl login --print-token']
    : [`Not signed in${chosen ? ` as ${chosen}` : ''}.`, 'Sign in with: steamdl login'];
  return { result: { signedIn, accounts }, error: signedIn ? undefined : new SteamdlError('auth', message, { hint }) };
}
