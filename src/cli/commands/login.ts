import { LOGIN, NETWORK } from '../../targets/options.js';
import type { Login } from '../../tasks/login.js';
import type { Answer } from '../command.js';
import { command, namesOf } from '../command.js';
import { withoutAccount } from '../connect.js';
import { promptsOf } from '../prompts.js';
import { table } from '../text/table.js';

async function status(): Promise<Answer> {
  const { loginStatus } = await import('../../tasks/login-status.js');
  const { result, error } = await loginStatus();
  const rows = result.accounts.map(({ username, steamId, expires, expired, ...account }) => [
    username ?? '-',
    steamId ?? '-',
    expires ? `${expires.slice(0, 10)}${expired ? ' (expired)' : ''}` : 'ended',
    `${account.source}${account.default ? ', the default' : ''}`,
  ]);
  const text = (): string[] => (rows.length > 0 ? table(['ACCOUNT', 'STEAM ID', 'EXPIRES', 'SOURCE'], rows) : []);
  return { json: result, text, errors: error && [error] };
}

export const loginCommand = command({
  usage: 'login',
  summary: 'sign in to an account, and save the sign-in',
  flags: { ...LOGIN, ...NETWORK },
  examples: ['login', 'login --qr', 'login --print-token | gh secret set STEAMDL_TOKEN'],
  ignores: ({ flags }) => flags.status && { names: namesOf(NETWORK), when: 'with --status' },
  async run(invocation) {
    const { flags, output } = invocation;
    if (flags.status) return status();
    const { login } = await import('../../tasks/login.js');
    const showQr = flags.qr ? (await import('../qr.js')).qrPainter(invocation) : undefined;
    const signIn = (): Promise<Login> =>
      withoutAccount(invocation, (run) => login(run, { ...flags, showQr }, promptsOf(invocation)));
    const json = await (showQr ? output.hold(signIn) : signIn());
    const saved = `Signed in as ${json.username}. The sign-in is saved until ${json.expires.slice(0, 10)}.`;
    return { json, text: () => [json.token ?? saved], summary: !json.token, isVerbatim: json.token !== undefined };
  },
});
