import { withDeadline } from '../../base/async.js';
import { asSteamdlError } from '../../base/errors.js';
import { readToken, secondsLeft } from '../../steam/auth/token.js';
import { hasResult } from '../../steam/cm/results.js';
import type { Run } from '../client.js';

const PERMANENTLY = 1;
const LONGEST_MS = 30_000;

/** It logs on with the token itself, so that no other can be harmed. If that fails, it warns that the token lives on. */
export async function revoke({ client, report, signal }: Run, name: string, token: string): Promise<boolean> {
  const steam = client.logOnAs({ token, tokenName: 'It' });
  try {
    if (secondsLeft(readToken(token, 'It')) <= 0) return false;
    const asking = steam.session.call('revokeToken', { token, revokeAction: PERMANENTLY });
    await withDeadline(asking, LONGEST_MS, () => new Error('Steam did not answer.'));
    return true;
  } catch (error) {
    signal.throwIfAborted();
    if (hasResult(asSteamdlError(error).cause, 'Revoked', 'Expired')) return false;
    const elsewhere = 'Devices can also be signed out in your Steam account settings.';
    const message = `The token of ${name} was not revoked. ${asSteamdlError(error).message} ${elsewhere}`;
    report({ type: 'warning', message });
    return false;
  } finally {
    await steam.close();
  }
}
