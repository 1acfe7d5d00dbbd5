import type { Credentials } from '../steam/auth/identity.js';
import { Client, type Run } from '../tasks/client.js';
import type { Invocation } from './command.js';
import { findCredentials } from './credentials.js';

/** Runs `work` with a client that is closed afterwards. */
export async function withClient<T>(
  invocation: Invocation,
  work: (run: Run) => Promise<T>,
  given?: Credentials,
): Promise<T> {
  const { flags, output, signal } = invocation;
  const { report } = output;
  const credentials = given ?? (await findCredentials(invocation));
  const client = new Client(flags, { report, signal, credentials });
  try {
    return await work({ client, report, signal: client.link.signal });
  } catch (error) {
    throw await client.steam.advised(error);
  } finally {
    await client.close();
  }
}
