import { abortable } from '../base/async.js';
import type { Run } from '../run/client.js';
import type { ListedApp } from '../run/requests/find-app.js';
import { ownedApps, searchApps } from '../run/requests/find-app.js';

/** What the account can download. With a term: those that match it, then what the store finds. */
export async function apps(run: Run, term: string): Promise<{ apps: ListedApp[] }> {
  const listing = term.trim() === '' ? ownedApps(run) : searchApps(run, term, (owned) => owned.length > 0);
  return { apps: await abortable(listing, run.signal) };
}
