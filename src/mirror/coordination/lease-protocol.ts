import { backoffMs, sleep } from '../../base/async.js';
import { SteamdlError } from '../../base/errors.js';
import type { Context } from '../../base/events.js';
import type { Catalog } from '../../content/catalog.js';
import { FileMap } from '../file-map.js';
import type { Store } from '../store/store.js';
import { fenced } from './fenced.js';
import { forEachClaimed, Lease, LeaseExpired, type SeenLease } from './leases.js';

// How runs share a bucket. A writer claims what it relies on, and then looks for a prune that claims any of it.
// A prune claims what it means to remove, and then spares what writers claim. So one always sees the other.

const WRITER_TRIES = 3;
const PRUNE_WAIT_MS = 30 * 60_000;
const SLOWEST_BACKOFF = 4;

export interface Waiting extends Context {
  /** How long to wait for a prune that is alive. */
  waitMs?: number | undefined;
}

/** Besides files, a claim names one build, so that it stays listed. */
export function buildClaim({ app, build }: Pick<Catalog, 'app' | 'build'>): string {
  return `build/${app}/${build}`;
}

/** Or all the builds of its app. */
export function appClaim({ app }: Pick<Catalog, 'app'>): string {
  return `build/${app}`;
}

/** Gives a function that pauses before the next look, and throws once the wait is over. */
function pausing(store: Store, { report, signal, waitMs = PRUNE_WAIT_MS }: Waiting): () => Promise<void> {
  const deadline = performance.now() + waitMs;
  let pauses = 0;
  return async () => {
    if (performance.now() >= deadline) {
      throw new SteamdlError('disk', `Another steamdl is pruning ${store.name}.`, {
        hint: 'Let it finish, or give --wait <seconds> to wait longer.',
      });
    }
    if (pauses++ === 0) report({ type: 'notice', message: `Waiting for a prune of ${store.name} to end.` });
    await sleep(backoffMs(Math.min(pauses, SLOWEST_BACKOFF)), signal);
  };
}

async function overlaps(store: Store, leases: SeenLease[], claim: Iterable<string>): Promise<boolean> {
  if (leases.length === 0) return false;
  const own = new FileMap();
  for (const line of claim) own.set(line);
  let found = false;
  await forEachClaimed(store, leases, (line) => {
    found ||= own.has(line);
  });
  return found;
}

async function outwaitPrunes(store: Store, lease: Lease, claim: Iterable<string>, waiting: Waiting): Promise<void> {
  const prunes = await lease.others('prune');
  if (!(await overlaps(store, prunes, claim))) return;
  const pause = pausing(store, waiting);
  const isAwaited = ({ id }: SeenLease): boolean => prunes.some((prune) => prune.id === id);
  do await pause();
  while ((await lease.others('prune')).some(isAwaited));
}

/** Runs `work` while no prune removes what is claimed. If the lease lapses it starts over, with `lapsed` true. */
export async function asWriter<T>(
  store: Store,
  claim: () => Iterable<string>,
  waiting: Waiting,
  work: (store: Store, leaseExpired: boolean) => Promise<T>,
): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await Lease.hold(store, 'writer', async (lease) => {
        await lease.claim(claim());
        await outwaitPrunes(store, lease, claim(), waiting);
        const confirm = (): Promise<void> => lease.confirm();
        const result = await work(fenced(store, confirm), tries > 1);
        // It may have been suspended between its last look and the listing.
        await confirm();
        return result;
      });
    } catch (error) {
      if (!(error instanceof LeaseExpired) || tries === WRITER_TRIES) throw error;
      waiting.report({ type: 'notice', message: `${error.message} Looking again at what is there.` });
    }
  }
}

class NotIdle extends Error {}

/** Runs `work` with no lease. Gives it up, and gives nothing, as soon as it would change something. */
export async function ifIdle<T>(store: Store, work: (store: Store) => Promise<T>): Promise<T | undefined> {
  try {
    return await work(fenced(store, () => Promise.reject(new NotIdle())));
  } catch (error) {
    if (error instanceof NotIdle) return undefined;
    throw error;
  }
}

/** Prunes take turns. Two that come together each see the other, and both step back. */
export async function asOnlyPrune<T extends object>(
  store: Store,
  waiting: Waiting,
  work: (store: Store, lease: Lease) => Promise<T>,
): Promise<T> {
  for (const pause = pausing(store, waiting); ; await pause()) {
    const result = await Lease.hold(store, 'prune', async (lease) => {
      const confirm = (): Promise<void> => lease.confirm();
      return (await lease.others('prune')).length === 0 ? work(fenced(store, confirm), lease) : undefined;
    });
    if (result) return result;
  }
}
