import { usageError } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { catalogOf } from '../mirror/index/items.js';
import { type Pruned, pruneStore } from '../mirror/prune/prune.js';
import { savedRequests } from '../mirror/requests.js';
import { openOwnStore } from '../mirror/store/open.js';
import type { Store } from '../mirror/store/store.js';
import type { Run } from '../run/client.js';
import { networkOf } from '../run/sources.js';
import { LOCK_FILE, parsePins, pinnedVersions, readPins } from '../targets/lock-file.js';
import type { Values } from '../targets/option-kinds.js';
import type { PRUNING } from '../targets/options.js';

export async function pruneMirror(
  run: Run,
  address: string,
  { keepLast = 0, named = false, dryRun = false, force = false, wait }: Values<typeof PRUNING>,
): Promise<Pruned> {
  if (!(keepLast >= 1)) throw usageError('--keep-last must be 1 or more.');
  const waitMs = wait === undefined ? undefined : wait * 1000;
  const prune = async (store: Store): Promise<Pruned> => {
    const own = await store.read(LOCK_FILE, LIMITS.mirrorIndexBytes);
    const pins = [await readPins(), parsePins(own, store.at(LOCK_FILE))].flatMap((file) => [
      ...file.builds,
      ...Array.from(pinnedVersions(file).values(), catalogOf),
    ]);
    const requests = await savedRequests(store, run.report);
    return pruneStore(store, { keepLast, pins, requests, named, dryRun, force }, { ...run, waitMs });
  };
  const store = await openOwnStore(address, networkOf(run));
  return dryRun ? prune(store) : store.lock(run.signal, prune, waitMs ?? 0);
}
