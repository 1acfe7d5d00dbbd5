import { backoffMs } from '../../base/async.js';
import { SteamdlError } from '../../base/errors.js';
import { retry, waitForLock } from '../../base/retry.js';
import { FileMap } from '../file-map.js';
import type { Store } from '../store/store.js';
import type { Coordination, Peers, Waiting, Writer } from './coordination.js';
import { fenced } from './fenced.js';
import { logPaths } from './intent-log.js';
import { forEachClaimed, Lease, LeaseExpired, liveLeases, type SeenLease } from './leases.js';

// How runs share a bucket. A writer claims what it relies on, and then looks for a prune that claims any of it.
// A prune claims what it means to remove, and then keeps what writers claim. So one always sees the other.

const WRITER_TRIES = 3;
const PRUNE_WAIT_MS = 30 * 60_000;
const SLOWEST_BACKOFF = 4;

function waitForPrune<T>(
  store: Store,
  { report, signal, waitMs = PRUNE_WAIT_MS }: Waiting,
  attempt: () => Promise<T | false>,
): Promise<T> {
  const hint = 'Let it finish, or give --wait <seconds> to wait longer.';
  return waitForLock(attempt, {
    waitMs,
    signal,
    pauseMs: (tries) => backoffMs(Math.min(tries, SLOWEST_BACKOFF)),
    onWait: () => report({ type: 'notice', message: `Waiting for a prune of ${store.name} to end.` }),
    busyError: () => new SteamdlError('disk', `Another steamdl is pruning ${store.name}.`, { hint }),
  });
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

function writeWithLease<T>(store: Store, waiting: Waiting, writer: Writer<T>, leaseExpired: boolean): Promise<T> {
  return Lease.hold(store, 'writer', async (lease) => {
    await lease.claim(writer.claim());
    const prunes = await lease.others('prune');
    const isAwaited = ({ id }: SeenLease): boolean => prunes.some((prune) => prune.id === id);
    if (await overlaps(store, prunes, writer.claim()))
      await waitForPrune(store, waiting, async () => !(await lease.others('prune')).some(isAwaited));
    const confirm = (): Promise<void> => lease.confirm();
    const result = await writer.run(fenced(store, confirm), leaseExpired);
    // The process may have been suspended between its last check and its last write.
    await confirm();
    return result;
  });
}

class NotIdle extends Error {}

/** Runs the writer with no lease. Stops it, and gives nothing, as soon as it would change something. */
async function ifIdle<T>(store: Store, writer: Writer<T>): Promise<T | undefined> {
  const readOnly = fenced(store, () => Promise.reject(new NotIdle()));
  try {
    return (await writer.seemsIdle()) ? await writer.run(readOnly, false) : undefined;
  } catch (error) {
    if (error instanceof NotIdle) return undefined;
    throw error;
  }
}

async function asWriter<T>(store: Store, waiting: Waiting, writer: Writer<T>): Promise<T> {
  const onFailure = (error: unknown, failures: number): void => {
    if (!(error instanceof LeaseExpired) || failures === WRITER_TRIES) throw error;
    waiting.report({ type: 'notice', message: `${error.message} Checking the mirror again.` });
  };
  const idleResult = await ifIdle(store, writer);
  return idleResult ?? retry((failures) => writeWithLease(store, waiting, writer, failures > 0), onFailure);
}

function peersOf(store: Store, lease?: Lease): Peers {
  return {
    forEachClaim: async (visit) =>
      forEachClaimed(store, await (lease?.others('writer') ?? liveLeases(store, 'writer')), visit),
    async announce(claim, readAgain) {
      await lease?.claim(claim);
      return readAgain();
    },
  };
}

export const MANY_WRITERS: Coordination = {
  asWriter,
  // One prune runs at a time. Two that start together each see the other, and both try again later.
  asPruner: (store, waiting, work) =>
    waitForPrune(store, waiting, () =>
      Lease.hold(store, 'prune', async (lease) => {
        const confirm = (): Promise<void> => lease.confirm();
        return (await lease.others('prune')).length === 0 && work(fenced(store, confirm), peersOf(store, lease));
      }),
    ),
  observePeers: peersOf,
  // Another run's entry may go at any time, so each run logs its own.
  logIntent: logPaths,
};
