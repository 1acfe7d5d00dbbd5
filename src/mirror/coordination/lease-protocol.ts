import { backoffMs } from '../../base/async.js';
import { SteamdlError } from '../../base/errors.js';
import { retry, waitForLock } from '../../base/retry.js';
import { FileMap } from '../file-map.js';
import type { Store } from '../store/store.js';
import type { Coordination, Peers, Waiting, Writer } from './coordination.js';
import { fenced } from './fenced.js';
import { logPaths } from './intent-log.js';
import { forEachClaimed, Lease, LeaseExpired, liveLeases, type Role, type SeenLease } from './leases.js';

// How runs share a bucket. A writer claims what it relies on, and then looks for a prune that claims any of it.
// A prune claims what it means to remove, and then keeps what writers claim. So one always sees the other.
// The index needs conditional writes. In a store that lacks them, runs take turns.

const WRITER_TRIES = 3;
const WAIT_MS = 30 * 60_000;
const SLOWEST_BACKOFF = 4;

/** What a run waits for, and what it says when it gives up. */
type Obstacle = (store: Store) => { notice: string; failure: string };

const PRUNE: Obstacle = ({ name }) => ({
  notice: `Waiting for a prune of ${name} to end.`,
  failure: `Another steamdl is pruning ${name}.`,
});

const ANY_RUN: Obstacle = ({ name }) => ({
  notice: `Waiting for another steamdl: ${name} has no conditional writes, so it takes one writer at a time.`,
  failure: `Another steamdl is writing to ${name}, which has no conditional writes and takes one writer at a time.`,
});

function waitFor<T>(
  obstacle: Obstacle,
  store: Store,
  { report, signal, waitMs = WAIT_MS }: Waiting,
  attempt: () => Promise<T | false>,
): Promise<T> {
  const hint = 'Let it finish, or give --wait <seconds> to wait longer.';
  return waitForLock(attempt, {
    waitMs,
    signal,
    pauseMs: (tries) => backoffMs(Math.min(tries, SLOWEST_BACKOFF)),
    onWait: () => report({ type: 'notice', message: obstacle(store).notice }),
    busyError: () => new SteamdlError('disk', obstacle(store).failure, { hint }),
  });
}

/**
 * Runs `work` under a lease that holds `claim`, and gives it the prunes that are running.
 * Where runs cannot share the store, one that sees another gives its lease up, and tries again when none is left.
 */
async function withLease<T>(
  store: Store,
  waiting: Waiting,
  { role, claim }: { role: Role; claim(): Iterable<string> },
  work: (lease: Lease, prunes: SeenLease[]) => Promise<T>,
): Promise<T> {
  let tries = 0;
  const { result } = await waitFor(ANY_RUN, store, waiting, async () => {
    if (tries++ > 0 && (await liveLeases(store, 'writer', 'prune')).length > 0) return false;
    return Lease.hold(store, role, async (lease) => {
      const probe = lease.allowsSharing();
      const look = lease.claim(claim()).then(() => lease.others('writer', 'prune'));
      // Neither may write after the lease is released.
      await Promise.allSettled([probe, look]);
      const [isShared, others] = [await probe, await look];
      const prunes = others.filter((other) => other.role === 'prune');
      return (isShared || others.length === 0) && { result: await work(lease, prunes) };
    });
  });
  return result;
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
  return withLease(store, waiting, { role: 'writer', claim: () => writer.claim() }, async (lease, prunes) => {
    const isAwaited = ({ id }: SeenLease): boolean => prunes.some((prune) => prune.id === id);
    if (await overlaps(store, prunes, writer.claim()))
      await waitFor(PRUNE, store, waiting, async () => !(await lease.others('prune')).some(isAwaited));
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
    waitFor(PRUNE, store, waiting, () =>
      withLease(store, waiting, { role: 'prune', claim: () => [] }, async (lease, prunes) => {
        const confirm = (): Promise<void> => lease.confirm();
        return prunes.length === 0 && work(fenced(store, confirm), peersOf(store, lease));
      }),
    ),
  observePeers: peersOf,
  // Another run's entry may go at any time, so each run logs its own.
  logIntent: logPaths,
};
