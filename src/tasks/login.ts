import { abortable } from '../base/async.js';
import { SteamdlError, usageError } from '../base/errors.js';
import { isoTime, sameName } from '../base/text.js';
import type { Prompts } from '../run/account/credentials.js';
import { defaultUsername, passwordCredentials, signInFiles } from '../run/account/credentials.js';
import { revoke } from '../run/account/revoke.js';
import type { Run } from '../run/client.js';
import type { Credentials } from '../steam/auth/identity.js';
import type { Change, SavedSignIn } from '../steam/auth/store.js';
import { isDueForRenewal, readToken } from '../steam/auth/token.js';
import type { Account } from '../steam/cm/logon.js';
import type { Values } from '../targets/option-kinds.js';
import type { LOGIN } from '../targets/options.js';

export interface LoginOptions extends Values<Pick<typeof LOGIN, 'username' | 'printToken'>> {
  password?: string;
  sharedSecret?: string;
  /** Signs in by QR code. It is given the code's URL, again each time Steam changes it. */
  showQr?(url: string): void;
}

export interface Login {
  username: string;
  steamId: string;
  expires: string;
  /** Only with `printToken`. */
  token?: string;
}

async function credentialsFor(options: LoginOptions, prompts: Prompts): Promise<Credentials> {
  const { showQr, printToken, sharedSecret } = options;
  if (showQr) return { showQr, store: signInFiles(), remember: true };
  const known = options.username ?? defaultUsername(printToken ? await signInFiles().list() : []);
  const username = known || (await prompts.username?.())?.trim();
  if (!username) {
    throw new SteamdlError('auth', 'Signing in needs an account name, and there is no terminal to ask on.', {
      hint: 'Set STEAMDL_USERNAME and STEAMDL_PASSWORD, or use --qr.',
    });
  }
  if (sameName(username, 'anonymous')) {
    throw usageError('Anonymous downloads need no sign-in.', 'To pass over a saved one, give --anonymous to download.');
  }
  const credentials = passwordCredentials(username, options, prompts);
  return { ...credentials, ...(sharedSecret && { sharedSecret }), remember: true, afresh: !printToken };
}

/** Marks the saved token as in use elsewhere, and gives it. Another run may just have renewed the one in hand. */
async function share({ report, signal }: Run, name: string): Promise<string> {
  let token: string | undefined;
  const mark: Change = (current) => {
    token = current?.refreshToken;
    return token ? { ...current, name, shared: true } : undefined;
  };
  await signInFiles().update(name, mark, signal);
  if (!token)
    throw new SteamdlError('auth', `Another run has signed out of ${name}.`, { hint: 'Run the command again.' });
  const facts = readToken(token, 'The token');
  const day = isoTime(facts.expires).slice(0, 10);
  report({ type: 'notice', message: `Keep this token secret: it opens the account ${name} until ${day}.` });
  report({ type: 'notice', message: '"steamdl logout" on this machine revokes it.' });
  if (isDueForRenewal(facts))
    report({ type: 'warning', message: 'It expires soon. For a new one, run "steamdl login" first.' });
  return token;
}

async function retire(run: Run, { name, refreshToken, shared }: SavedSignIn): Promise<void> {
  // A printed token is at work in some CI job, which a sign-in on this machine must not break.
  const message = 'The earlier token was printed, so it stays valid. End it in your Steam account settings.';
  if (shared) run.report({ type: 'warning', message });
  else if (refreshToken) await revoke(run, name, refreshToken);
}

/** Signs in, and saves the sign-in for later runs. */
export async function login(run: Run, options: LoginOptions, prompts: Prompts): Promise<Login> {
  const steam = run.client.logOnAs(await credentialsFor(options, prompts));
  const before = await signInFiles().list();
  await abortable(steam.session.logOn(), run.signal).finally(() => steam.close());
  const { name = '', refreshToken } = (await steam.session.account()) as Account;
  const token = options.printToken ? await share(run, name) : undefined;
  const replaced = before.find((saved) => sameName(saved.name, name));
  if (!token && replaced) await retire(run, replaced);
  if (!token && process.env.STEAMDL_TOKEN) {
    run.report({ type: 'warning', message: 'STEAMDL_TOKEN is set, and comes before this sign-in.' });
  }
  const { steamId, expires } = readToken(token ?? refreshToken, 'The token');
  return { username: name, steamId, expires: isoTime(expires), token };
}
