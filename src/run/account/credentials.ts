import { usageError } from '../../base/errors.js';
import { sameName } from '../../base/text.js';
import type { Credentials } from '../../steam/auth/identity.js';
import type { GuardHandler } from '../../steam/auth/sign-in.js';
import type { SavedSignIn } from '../../steam/auth/store.js';
import { SignInFiles } from '../../steam/auth/store.js';
import { readEnvironment } from '../../steam/environment.js';
import type { AccountOptions } from '../../targets/options.js';

/** How to ask a person. With no terminal there is none of these. */
export interface Prompts {
  username?(): Promise<string>;
  password?(username: string): Promise<string>;
  guard?: GuardHandler;
  /** Given if the sign-in is to be by QR code, which needs no terminal. */
  showQr?(url: string): void;
}

export function signInFiles(): SignInFiles {
  return new SignInFiles(readEnvironment(process.env).settingsFolder);
}

/** A sign-in that has ended is still the default, so that a run fails rather than quietly going anonymous. */
export function defaultUsername(saved: SavedSignIn[]): string | undefined {
  return process.env.STEAMDL_USERNAME?.trim() || saved.find(({ signedIn }) => signedIn)?.name;
}

/** Secrets in the environment are for the account that it names, or for any if it names none. */
function environmentFor(username: string): NodeJS.ProcessEnv {
  const { STEAMDL_USERNAME: named } = process.env;
  return !named || sameName(named.trim(), username) ? process.env : {};
}

/** How to sign in to one account by password. What the user types is remembered; what a script gives is not. */
export function passwordCredentials(
  username: string,
  options: AccountOptions,
  { password, guard }: Prompts,
): Credentials {
  const env = environmentFor(username);
  const given = options.password ?? (env.STEAMDL_PASSWORD || undefined);
  return {
    username,
    password: given ?? (password && (() => password(username))),
    sharedSecret: env.STEAMDL_SHARED_SECRET || undefined,
    guard,
    store: signInFiles(),
    remember: options.rememberPassword ?? given === undefined,
  };
}

/** The options; else the environment; else the latest saved sign-in; else anonymous. */
export async function findCredentials(options: AccountOptions, prompts: Prompts): Promise<Credentials> {
  const { anonymous, username: flagged } = options;
  const { STEAMDL_TOKEN: token, STEAMDL_USERNAME: named, STEAMDL_PASSWORD: password } = process.env;
  if (anonymous || sameName(flagged ?? '', 'anonymous')) return {};
  if (prompts.showQr) return { showQr: prompts.showQr, store: signInFiles(), remember: options.rememberPassword };
  const tokenFits =
    !flagged || (environmentFor(flagged).STEAMDL_TOKEN && !(await signInFiles().load(flagged))?.refreshToken);
  if (token && tokenFits) return { token, tokenName: 'STEAMDL_TOKEN' };
  if (!flagged && !named && password) throw usageError('STEAMDL_PASSWORD is set, but STEAMDL_USERNAME is not.');
  const username = flagged ?? (named?.trim() || defaultUsername(await signInFiles().list()));
  return username && !sameName(username, 'anonymous') ? passwordCredentials(username, options, prompts) : {};
}
