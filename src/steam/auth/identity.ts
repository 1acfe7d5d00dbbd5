import { asSteamdlError, hasCode, messageOf, SteamdlError } from '../../base/errors.js';
import { isoTime } from '../../base/text.js';
import { CALLS } from '../cm/calls.js';
import type { Connection } from '../cm/connection.js';
import type { Account } from '../cm/logon.js';
import { DEAD_TOKEN, hasResult } from '../cm/results.js';
import type { Identity, Session } from '../cm/session.js';
import type { Link } from '../link.js';
import { authenticator, parseSharedSecret } from './authenticator.js';
import { type GuardHandler, type SignedIn, signInWithPassword, signInWithQr } from './sign-in.js';
import type { SavedSignIn, TokenStore } from './store.js';
import { readToken, secondsLeft } from './token.js';

const RENEW_WITHIN_SECONDS = 30 * 24 * 60 * 60;
const RENEWAL_ALLOWED = 1;
const UNATTENDED = 'STEAMDL_TOKEN to a token from "steamdl login --print-token", or run "steamdl login" in a terminal.';

/** Ways to sign in, tried in this order: a token, a saved sign-in, a QR code, a password. None means anonymous. */
export interface Credentials {
  /** A refresh token. It belongs to whoever gave it, so it is never renewed or saved. */
  token?: string;
  /** What to call the token in messages. */
  tokenName?: string;
  username?: string;
  password?: string | (() => Promise<string>);
  sharedSecret?: string;
  guard?: GuardHandler;
  showQr?(url: string): void;
  store?: TokenStore;
  /** Whether a new token goes into the store. Guard data always does. */
  remember?: boolean;
  /** Pass over a saved token. */
  afresh?: boolean;
}

const noGuard: GuardHandler = async ({ code }) => {
  throw new SteamdlError(
    'auth',
    `Steam Guard needs ${code ? `an ${code} code` : 'an approval'}, and there is nobody to ask.`,
    {
      hint: `Set ${code === 'authenticator' ? 'STEAMDL_SHARED_SECRET, or set ' : ''}${UNATTENDED}`,
    },
  );
};

/** Turns credentials into a logon, and looks after the saved token. */
export class CredentialIdentity implements Identity {
  #account: Account | undefined;
  /** Set while the account's token is the store's. */
  #saved: SavedSignIn | undefined;

  constructor(
    private readonly link: Link,
    private readonly credentials: Credentials,
  ) {}

  async account(session: Session): Promise<Account | undefined> {
    const { token, tokenName = 'The token', username, showQr, store } = this.credentials;
    if (token) return this.#fromToken(token.trim(), tokenName);
    if (!username && !showQr) return undefined;
    const saved = username ? await store?.load(username) : undefined;
    this.#saved = undefined;
    this.#account = this.#fromSaved(saved) ?? (await this.#signIn(session, saved));
    return this.#account;
  }

  async loggedOn(connection: Connection): Promise<void> {
    const [account, saved, { store }] = [this.#account, this.#saved, this.credentials];
    if (!account || !saved || !store || saved.shared) return;
    if (secondsLeft(readToken(account.refreshToken, 'The saved sign-in')) > RENEW_WITHIN_SECONDS) return;
    try {
      // Renewal kills the old token at once, so first make sure that the new one can be saved.
      await store.save(saved);
      const request = { refreshToken: account.refreshToken, steamid: account.steamId, renewalType: RENEWAL_ALLOWED };
      const [{ refreshToken }] = (await connection.request(CALLS.renewToken, request)) as [{ refreshToken?: string }];
      if (!refreshToken) return;
      account.refreshToken = refreshToken;
      await store.save({ ...saved, refreshToken });
    } catch (error) {
      this.link.report({
        type: 'warning',
        message: `The saved sign-in expires soon and was not renewed. ${messageOf(error)}`,
      });
    }
  }

  async refused(error: SteamdlError): Promise<SteamdlError | undefined> {
    const { token, tokenName = 'The token', store } = this.credentials;
    if (!hasResult(error, ...DEAD_TOKEN)) return error;
    if (token)
      return new SteamdlError('auth', `${tokenName} is no longer valid. ${error.message}`, {
        hint: `Set ${UNATTENDED}`,
      });
    const [saved, dead] = [this.#saved, this.#account?.refreshToken];
    if (!saved || !store) return error;
    // Another run may have renewed the token since it was read.
    const current = await store.load(saved.name);
    if (current && current.refreshToken === dead)
      await store.save({ ...current, refreshToken: undefined, shared: undefined });
    return undefined;
  }

  #fromToken(refreshToken: string, name: string): Account {
    const facts = readToken(refreshToken, name);
    if (secondsLeft(facts) > 0) return { steamId: facts.steamId, refreshToken, persistent: true };
    throw new SteamdlError('auth', `${name} expired on ${isoTime(facts.expires).slice(0, 10)}.`, {
      hint: `Set ${UNATTENDED}`,
    });
  }

  #fromSaved(saved: SavedSignIn | undefined): Account | undefined {
    if (!saved?.refreshToken || this.credentials.afresh) return undefined;
    const facts = readToken(saved.refreshToken, 'The saved sign-in');
    if (secondsLeft(facts) <= 0) return undefined;
    this.#saved = saved;
    return { name: saved.name, steamId: facts.steamId, refreshToken: saved.refreshToken, persistent: true };
  }

  async #signIn(session: Session, saved: SavedSignIn | undefined): Promise<Account> {
    const { store, remember = false, showQr } = this.credentials;
    const signedIn = showQr
      ? await signInWithQr(session, showQr, this.link.signal)
      : await this.#withPassword(session, saved);
    const { name, refreshToken, guardData = saved?.guardData } = signedIn;
    const { steamId } = readToken(refreshToken, "Steam's answer");
    try {
      if (remember) await store?.save({ name, refreshToken, guardData, signedIn: new Date().toISOString() });
      else if (guardData !== saved?.guardData) await store?.save({ ...saved, name, guardData });
      if (remember && store && !showQr && !this.credentials.afresh)
        this.link.report({ type: 'notice', message: `Saved the sign-in of ${name}.` });
    } catch (error) {
      if (remember || !hasCode(asSteamdlError(error), 'disk')) throw error;
    }
    return { name, steamId, refreshToken, persistent: remember };
  }

  async #withPassword(session: Session, saved: SavedSignIn | undefined): Promise<SignedIn> {
    const { username: name = '', password, sharedSecret, guard: asking = noGuard, remember = false } = this.credentials;
    if (!password) {
      const ended = saved?.signedIn !== undefined && !this.credentials.afresh;
      const message = ended
        ? `The saved sign-in of ${name} has expired or was revoked.`
        : `Signing in as ${name} needs a password, and there is nobody to ask.`;
      throw new SteamdlError('auth', message, { hint: `Set STEAMDL_PASSWORD, or set ${UNATTENDED}` });
    }
    const guard = sharedSecret ? authenticator(this.link, parseSharedSecret(sharedSecret), asking) : asking;
    const typed = typeof password === 'string' ? password : await password();
    return signInWithPassword(
      session,
      { name, password: typed, guardData: saved?.guardData, persistent: remember, guard },
      this.link.signal,
    );
  }
}
