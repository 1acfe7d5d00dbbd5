import { asSteamdlError } from '../../base/errors.js';
import { sameName } from '../../base/text.js';
import { readToken, secondsLeft } from '../../steam/auth/token.js';
import { hasResult } from '../../steam/cm/results.js';
import type { Run } from '../../tasks/client.js';
import type { Command, Invocation } from '../command.js';
import { withClient } from '../connect.js';
import { signInFiles } from '../credentials.js';

const PERMANENTLY = 1;

/** A token that cannot be revoked is forgotten all the same, with a warning that it may live on. */
async function revoke(invocation: Invocation, name: string, token: string): Promise<boolean> {
  const ask = ({ client }: Run): Promise<object> =>
    client.steam.session.call('revokeToken', { token, revokeAction: PERMANENTLY });
  try {
    if (secondsLeft(readToken(token, 'It')) <= 0) return false;
    await withClient(invocation, ask, { token, tokenName: 'It' });
    return true;
  } catch (error) {
    invocation.signal.throwIfAborted();
    if (hasResult(asSteamdlError(error).cause, 'Revoked', 'Expired')) return false;
    const elsewhere = 'Devices can also be signed out in your Steam account settings.';
    const message = `The token of ${name} was not revoked. ${asSteamdlError(error).message} ${elsewhere}`;
    invocation.output.report({ type: 'warning', message });
    return false;
  }
}

export const command: Command<{ all?: boolean }> = async (invocation) => {
  const { all, username = process.env.STEAMDL_USERNAME?.trim() } = invocation.flags;
  const files = signInFiles();
  const saved = await files.list();
  const chosen = all ? saved : saved.filter(({ name }) => !username || sameName(name, username)).slice(0, 1);
  const accounts: { username: string; revoked: boolean }[] = [];
  for (const { name, refreshToken } of chosen) {
    accounts.push({
      username: name,
      revoked: refreshToken !== undefined && (await revoke(invocation, name, refreshToken)),
    });
    await files.forget(name, invocation.signal);
  }
  if (process.env.STEAMDL_TOKEN) {
    invocation.output.report({ type: 'warning', message: 'STEAMDL_TOKEN is set, and runs go on using it.' });
  }
  const lines = accounts.map((account) => `Signed out of ${account.username}.`);
  return {
    json: { accounts },
    text: () => (lines.length > 0 ? lines : [`There is no saved sign-in${username && !all ? ` of ${username}` : ''}.`]),
    summary: true,
  };
};
