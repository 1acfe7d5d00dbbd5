import { abortable } from '../base/async.js';
import type { Context } from '../base/events.js';
import type { Prompts } from '../run/account/credentials.js';
import { findCredentials } from '../run/account/credentials.js';
import type { Run } from '../run/client.js';
import { Client } from '../run/client.js';
import type { RunOptions } from '../targets/settings.js';

export type { Prompts } from '../run/account/credentials.js';
export type { Run } from '../run/client.js';
export type { AppOutcome, Outcome } from '../run/outcome.js';
export { resultOf } from '../run/outcome.js';
export { type FolderEntry, findFolders } from '../run/requests/find-folders.js';
export type { GuardHandler, GuardRequest } from '../steam/auth/sign-in.js';
export { namedApps, type Order, readSettings, withEnvironment } from '../targets/settings.js';
export { readUserText } from '../targets/user-file.js';

/** Runs `work` as whoever the options, the environment or a saved sign-in name, and closes the client afterwards. */
export async function withRun<T>(
  options: RunOptions,
  context: Context & { prompts: Prompts },
  work: (run: Run) => Promise<T>,
): Promise<T> {
  const client = await openClient(options, context);
  try {
    return await work({ client, report: context.report, signal: client.link.signal });
  } catch (error) {
    throw await client.steam.advised(error);
  } finally {
    await client.close();
  }
}

/** Logs on now, and gives the account's name if it is known. */
export async function accountName({ client: { steam }, signal }: Run): Promise<string | undefined> {
  await abortable(steam.session.logOn(), signal);
  return (await steam.session.account())?.name;
}

/** A logon that serves one task after another. */
export interface Logon {
  /** Absent if it is anonymous. */
  steamId: string | undefined;
  call: Client['call'];
  close(): Promise<void>;
}

/** A client that connects only if a task needs Steam. */
async function openClient(
  options: RunOptions,
  { report, signal, prompts }: Context & { prompts: Prompts },
): Promise<Client> {
  return new Client(options, { report, signal, credentials: await findCredentials(options, prompts) });
}

/** In place of a logon, for tasks that are not to contact Steam. */
export async function stayOffline(options: RunOptions, context: Context & { prompts: Prompts }): Promise<Logon> {
  const client = await openClient({ ...options, username: undefined, anonymous: true }, context);
  return { steamId: undefined, call: client.call.bind(client), close: client.close };
}

export async function logOn(options: RunOptions, context: Context & { prompts: Prompts }): Promise<Logon> {
  const client = await openClient(options, context);
  try {
    await abortable(client.steam.session.logOn(), context.signal);
    return {
      steamId: (await client.steam.session.account())?.steamId,
      call: client.call.bind(client),
      close: client.close,
    };
  } catch (error) {
    await client.close();
    throw error;
  }
}
