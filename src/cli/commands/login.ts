import { SteamdlError } from '../../base/errors.js';
import { isoTime } from '../../base/text.js';
import type { Credentials } from '../../steam/auth/identity.js';
import { readToken, secondsLeft } from '../../steam/auth/token.js';
import type { Account } from '../../steam/cm/logon.js';
import type { Answer, Command, Invocation } from '../command.js';
import { withClient } from '../connect.js';
import { passwordCredentials, signInFiles } from '../credentials.js';
import { table } from '../printable.js';
import { ask, hasTerminal } from '../prompts.js';
import { qrPainter } from '../qr.js';

interface LoginFlags {
  qr?: boolean;
  status?: boolean;
  printToken?: boolean;
}

interface SignInStatus {
  username: string | null;
  steamId: string;
  expires: string;
  expired: boolean;
}

function statusOf(username: string | null, token: string, origin: string): SignInStatus {
  const facts = readToken(token, origin);
  return { username, steamId: facts.steamId, expires: isoTime(facts.expires), expired: secondsLeft(facts) <= 0 };
}

/** Asks nothing of Steam, so a token revoked elsewhere still shows. */
async function status(): Promise<Answer> {
  const { STEAMDL_TOKEN: token } = process.env;
  const saved = (await signInFiles().list()).flatMap(({ name, refreshToken }) =>
    refreshToken ? { ...statusOf(name, refreshToken, `The saved sign-in of ${name}`), source: 'saved' } : [],
  );
  const accounts = [
    ...(token ? [{ ...statusOf(null, token.trim(), 'STEAMDL_TOKEN'), source: 'STEAMDL_TOKEN' }] : []),
    ...saved,
  ];
  const signedIn = accounts[0]?.expired === false;
  const rows = accounts.map(({ username, steamId, expires, expired, source }, index) => [
    ...[username ?? '-', steamId, `${expires.slice(0, 10)}${expired ? ' (expired)' : ''}`],
    `${source}${index === 0 ? ', the default' : ''}`,
  ]);
  return {
    json: { signedIn, accounts },
    text: () => (rows.length > 0 ? table(['ACCOUNT', 'STEAM ID', 'EXPIRES', 'SOURCE'], rows) : []),
    errors: signedIn ? [] : [new SteamdlError('auth', 'Not signed in.', { hint: 'Sign in with: steamdl login' })],
  };
}

async function credentialsFor(invocation: Invocation<LoginFlags>): Promise<Credentials> {
  const { flags, output, signal } = invocation;
  if (flags.qr) return { showQr: qrPainter(), store: signInFiles(), remember: true };
  const latest = flags.printToken ? (await signInFiles().list()).find(({ refreshToken }) => refreshToken) : undefined;
  let username = flags.username ?? (process.env.STEAMDL_USERNAME?.trim() || latest?.name);
  if (!username && !hasTerminal()) {
    throw new SteamdlError('auth', 'Signing in needs an account name, and there is no terminal to ask on.', {
      hint: 'Set STEAMDL_USERNAME and STEAMDL_PASSWORD, or use --qr.',
    });
  }
  username ||= (await ask(output, 'Steam account name:', { signal })).trim();
  return { ...passwordCredentials(invocation, username), remember: true, afresh: !flags.printToken };
}

export const command: Command<LoginFlags> = async (invocation) => {
  const { flags, output } = invocation;
  if (flags.status) return status();
  const credentials = await credentialsFor(invocation);
  const signIn = (): Promise<Account | undefined> =>
    withClient(
      invocation,
      ({ client }) => client.steam.session.logOn().then(() => client.steam.session.account()),
      credentials,
    );
  const { name = '', refreshToken: token } = (await (flags.qr ? output.hold(signIn) : signIn())) as Account;
  const { expired: _, ...account } = statusOf(name, token, 'The token');
  const until = `until ${account.expires.slice(0, 10)}`;
  if (!flags.printToken) {
    if (process.env.STEAMDL_TOKEN)
      output.report({ type: 'warning', message: 'STEAMDL_TOKEN is set, and comes before this sign-in.' });
    return { json: account, text: () => [`Signed in as ${name}, ${until}.`], summary: true };
  }
  const files = signInFiles();
  await files.save({ ...(await files.load(name)), name, shared: true });
  output.report({
    type: 'notice',
    message: `This token opens the account ${name} ${until}, or until "steamdl logout".`,
  });
  return { json: { ...account, token }, text: () => [token] };
};
