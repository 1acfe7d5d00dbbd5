import { usageError } from '../base/errors.js';
import type { Catalog } from '../content/catalog.js';
import type { Run } from '../run/client.js';
import type { AppOutcome } from '../run/outcome.js';
import { findRequests } from '../run/requests/find-requests.js';
import { forEachApp, resolveRequest, tellChoices } from '../run/requests/resolve.js';
import { findPin, readPins, savePins } from '../targets/lock-file.js';
import type { Order } from '../targets/settings.js';

export interface LockResult {
  app: number;
  name: string;
  branch: string;
  build: number;
  /** The build that was pinned before. */
  previous: number | null;
  depots: { id: number; manifest: string }[];
}

function manifestsOf({ depots }: Catalog): string {
  return depots.map(({ manifest }) => manifest).join();
}

/** Pins every depot of each build, so that one lock file serves every OS. Other pins stay as they are. */
export async function lock(run: Run, order: Order): Promise<AppOutcome<LockResult>[]> {
  // A file that does not open is refused before Steam is asked.
  const atStart = await readPins();
  const pins: Catalog[] = [];
  const toSave = new Set<Catalog>();
  const outcomes = await forEachApp(run, await findRequests(run, order), async (request) => {
    const { build: chosen } = await resolveRequest(run, request);
    const { catalog, depots } = chosen;
    tellChoices(run, chosen);
    const { app, name, branch, build } = catalog;
    const twin = findPin(pins, app, branch);
    if (twin && manifestsOf(twin) !== manifestsOf(catalog)) {
      throw usageError(`Two targets pin different manifests on branch "${branch}" of app ${app}.`);
    }
    if (!twin) pins.push(catalog);
    if (!request.dryRun) toSave.add(twin ?? catalog);
    return { app, name, branch, build, depots: depots.map(({ id, manifest }) => ({ id, manifest })) };
  });
  run.signal.throwIfAborted();
  const earlier = toSave.size > 0 ? await savePins([...toSave], run.signal) : atStart;
  return outcomes.map(({ result, ...rest }) =>
    result
      ? { ...rest, result: { ...result, previous: findPin(earlier, result.app, result.branch)?.build ?? null } }
      : rest,
  );
}
