import { abortable } from './base/async.js';
import { asSteamdlError, interrupted } from './base/errors.js';
import { callsOf } from './library/calls.js';
import { takeOptions } from './library/take-options.js';
import type { ConnectOptions, Steamdl } from './library/types.js';
import { identify } from './run/account/identification.js';
import { Client } from './run/client.js';

export { type ErrorCode, SteamdlError } from './base/errors.js';
export type { SteamdlEvent } from './base/events.js';
export type * from './library/call-types.js';
export type { CallOptions, ConnectOptions, DepotOptions, DownloadOptions, Steamdl } from './library/types.js';
export type { HttpHooks } from './net/hooks.js';
export type { TokenStore } from './run/account/identification.js';
export type { ManifestListing } from './run/listing.js';
export type { AppOutcome } from './run/outcome.js';
export type { GuardHandler, GuardRequest } from './steam/auth/sign-in.js';
export type { SavedSignIn } from './steam/auth/store.js';
export type { BuildDifference as AppDiffResult } from './tasks/diff.js';
export type { DownloadResult } from './tasks/download.js';
export type { AppInfo } from './tasks/info.js';
export type { WatchResult } from './tasks/watch.js';

/** Logs on to Steam. Call `close` when done, or declare it with `await using`, or the process stays alive. */
export async function connect(given: ConnectOptions = {}): Promise<Steamdl> {
  const { options, warnings } = takeOptions('connect', given);
  const { hooks, signal, onEvent = () => {} } = options;
  const credentials = await identify(options);
  if (signal?.aborted) throw interrupted(signal);
  const client = new Client(options, { report: onEvent, signal, hooks, credentials });
  try {
    for (const message of warnings) onEvent({ type: 'warning', message });
    if (!options.lazy) await abortable(client.steam.session.logOn(), signal);
  } catch (error) {
    await client.close();
    throw signal?.aborted ? interrupted(signal) : asSteamdlError(error);
  }
  return callsOf(client, options, credentials);
}
