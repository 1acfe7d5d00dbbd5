import { Client, type Run } from '../tasks/client.js';
import type { Invocation } from './command.js';

/** Runs `work` with a client that is closed afterwards. */
export async function withClient<T>({ flags, output, signal }: Invocation, work: (run: Run) => Promise<T>): Promise<T> {
  const { report } = output;
  const client = new Client(flags, { report, signal, identity: () => ({ account: async () => undefined }) });
  try {
    return await work({ client, report, signal: client.link.signal });
  } catch (error) {
    throw await client.steam.advised(error);
  } finally {
    await client.close();
  }
}
