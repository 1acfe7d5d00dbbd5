import { updateDirectory } from '../../mirror/index/directory.js';
import { openOwnStore } from '../../mirror/store/open.js';
import type { Store } from '../../mirror/store/store.js';
import type { TargetOptions } from '../../targets/options.js';
import type { Run } from '../client.js';
import { refuseMixing } from '../folder-kind.js';
import type { Outcome } from '../outcome.js';
import { networkOf } from '../sources.js';

/** Shards are started together, and a folder takes one at a time. */
const SHARD_WAIT_SECONDS = 6 * 60 * 60;

/** Runs `work` as the mirror's writer. A dry run takes no lock and no lease. */
export async function inMirror<T extends { changed: boolean }>(
  run: Run,
  out: string,
  { dryRun, verify, fsync, shard, wait = shard === undefined ? 0 : SHARD_WAIT_SECONDS }: TargetOptions,
  work: (store: Store) => Promise<Outcome<T>>,
): Promise<Outcome<T>> {
  await refuseMixing(out, run);
  const store = await openOwnStore(out, networkOf(run));
  if (dryRun) return work(store);
  const write = async (held: Store): Promise<Outcome<T>> => {
    const outcome = await work(held);
    await updateDirectory(held, Boolean(verify || outcome.result?.changed), fsync);
    return outcome;
  };
  return store.lock(run.signal, write, wait * 1000);
}
