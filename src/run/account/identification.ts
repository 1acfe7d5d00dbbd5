import { usageError } from '../../base/errors.js';
import type { Credentials } from '../../steam/auth/identity.js';
import type { GuardHandler } from '../../steam/auth/sign-in.js';
import type { SavedSignIn, SignInStore } from '../../steam/auth/store.js';
import { findCredentials } from './credentials.js';

/** Keeps sign-ins between runs. Renewing a token ends the old one, so `save` must not lose what it is given. */
export interface TokenStore {
  load(username: string): Promise<SavedSignIn | undefined> | SavedSignIn | undefined;
  save(username: string, signIn: SavedSignIn): Promise<void> | void;
}

/** How a program says who it is. */
export interface Identification {
  /** A refresh token. With neither this nor `username`, the logon is anonymous. */
  token?: string;
  username?: string;
  password?: string;
  sharedSecret?: string;
  guard?: GuardHandler;
  /** Keeps tokens and guard data between runs. Without one, no secret is saved. */
  tokenStore?: TokenStore;
  /** Sign in as the command would: by its variables and its saved sign-ins. */
  savedSignIn?: boolean;
}

function asSignInStore(store: TokenStore): SignInStore {
  return {
    load: async (name) => store.load(name.toLowerCase()),
    async update(name, change) {
      const changed = await change(await store.load(name.toLowerCase()));
      if (changed) await store.save(name.toLowerCase(), changed);
    },
  };
}

export async function identify(given: Identification): Promise<Credentials> {
  const { token, username, password, sharedSecret, guard, tokenStore } = given;
  if (password && !username && !token) throw usageError('A password needs a username.');
  if (given.savedSignIn && !token) return findCredentials({ username, password }, { guard });
  const store = tokenStore && asSignInStore(tokenStore);
  return { token, username, password, sharedSecret, guard, store, remember: store !== undefined };
}
