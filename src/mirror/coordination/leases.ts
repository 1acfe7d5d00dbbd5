import { randomUUID } from 'node:crypto';
import { groupBy, inBatches } from '../../base/collections.js';
import { SteamdlError } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { drainLines } from '../lines.js';
import type { Listed, Store } from '../store/store.js';

// A bucket has no lock. A run there holds a lease: one object that it keeps rewriting, and others that hold its claim.
// Whoever finds a lease stale deletes it, which is how a run whose clock stood still finds out.

const LEASES = '.steamdl/leases';
const OBJECT_NAME = /^[\da-f-]{36}\.(writer|prune|\d+)$/;
const LINES_IN_PART = 50_000;
const RENEW_MS = 4000;
/** How long a holder relies on a renewal. The rest of STALE_MS is for the request that it then makes. */
const TRUSTED_MS = 20_000;
const STALE_MS = 30_000;

export type Role = 'writer' | 'prune';

export interface SeenLease {
  id: string;
  role: Role | undefined;
  /** Since it was last renewed, by the store's clock. */
  ageMs: number;
  parts: string[];
}

export class LeaseExpired extends SteamdlError {
  constructor(store: Store) {
    super(
      'disk',
      `This run's lease on ${store.name} expired: the run was suspended, or the bucket answered too slowly.`,
      {
        hint: 'Run the command again.',
      },
    );
  }
}

function seenLease(id: string, objects: Listed[]): SeenLease {
  return {
    id,
    role: (['writer', 'prune'] as const).find((role) => objects.some(({ name }) => name.endsWith(role))),
    ageMs: Math.min(...objects.map(({ ageMs = 0 }) => ageMs)),
    parts: objects.filter(({ name }) => /\d$/.test(name)).map(({ name }) => `${LEASES}/${name}`),
  };
}

async function allLeases(store: Store): Promise<SeenLease[]> {
  const objects: Listed[] = [];
  for await (const page of store.list(LEASES)) objects.push(...page.filter(({ name }) => OBJECT_NAME.test(name)));
  return [...groupBy(objects, ({ name }) => name.slice(0, name.indexOf('.')))].map((group) => seenLease(...group));
}

function objectsOf({ id, role, parts }: Omit<SeenLease, 'ageMs'>): string[] {
  return role ? [...parts, `${LEASES}/${id}.${role}`] : parts;
}

function hasRole({ role }: SeenLease, roles: Role[]): boolean {
  return role !== undefined && roles.includes(role);
}

/** For a run that only looks. One that acts on the answer calls `others` on its own lease. */
export async function liveLeases(store: Store, ...roles: Role[]): Promise<SeenLease[]> {
  return (await allLeases(store)).filter((lease) => hasRole(lease, roles) && lease.ageMs < STALE_MS);
}

export async function forEachClaimed(store: Store, leases: SeenLease[], visit: (line: string) => void): Promise<void> {
  for (const part of leases.flatMap(({ parts }) => parts)) {
    const text = await store.read(part, LIMITS.manifestBytes);
    for (const line of text ? drainLines(text) : []) visit(line);
  }
}

/** One clock may be set back, and the other stands still while the machine sleeps. */
function stopwatch(): () => number {
  const [wall, steady] = [Date.now(), performance.now()];
  return () => Math.max(Date.now() - wall, performance.now() - steady);
}

export class Lease {
  readonly id: string = randomUUID();
  readonly #parts: string[] = [];
  #sinceRenewal = stopwatch();
  #renewing: Promise<void> | undefined;

  private constructor(
    private readonly store: Store,
    private readonly role: Role,
  ) {}

  static async hold<T>(store: Store, role: Role, work: (lease: Lease) => Promise<T>): Promise<T> {
    const lease = new Lease(store, role);
    await lease.#renew();
    const timer = setInterval(() => lease.#renewInBackground(), RENEW_MS);
    try {
      return await work(lease);
    } finally {
      clearInterval(timer);
      await lease.#release();
    }
  }

  /** Tells the others what a writer relies on, or what a prune means to remove. */
  async claim(lines: Iterable<string>): Promise<void> {
    for (const batch of inBatches(lines, LINES_IN_PART)) {
      const part = `${LEASES}/${this.id}.${this.#parts.length}`;
      this.#parts.push(part);
      await this.store.write(part, `${batch.join('\n')}\n`);
    }
  }

  /** The other live leases of these roles. Revokes all that are stale. */
  async others(...roles: Role[]): Promise<SeenLease[]> {
    const leases = (await allLeases(this.store)).filter(({ id }) => id !== this.id);
    const stale = leases.filter(({ ageMs }) => ageMs >= STALE_MS);
    if (stale.length > 0) await this.store.delete(stale.flatMap(objectsOf), []);
    return leases.filter((lease) => hasRole(lease, roles) && !stale.includes(lease));
  }

  /** Throws unless the claim has stood without a break, and will for some seconds more. */
  async confirm(): Promise<void> {
    const own = (await allLeases(this.store)).find(({ id }) => id === this.id);
    const stands = own?.role && own.ageMs < TRUSTED_MS && own.parts.length === this.#parts.length;
    if (!stands || this.#sinceRenewal() >= TRUSTED_MS) throw new LeaseExpired(this.store);
  }

  /** Whether runs can write side by side. The store is tried on the lease's own file, so nothing else is left behind. */
  async allowsSharing(): Promise<boolean> {
    return (await this.store.createsAtomically?.(...this.#file())) ?? true;
  }

  #file(): [path: string, text: string] {
    return [`${LEASES}/${this.id}.${this.role}`, `${new Date().toISOString()}\n`];
  }

  async #renew(): Promise<void> {
    const sinceAsked = stopwatch();
    await this.store.write(...this.#file());
    // A late renewal does not count, as others may have acted meanwhile.
    if (this.#sinceRenewal() < STALE_MS - RENEW_MS) this.#sinceRenewal = sinceAsked;
  }

  /** If a failure costs the run its lease, `confirm` says so. */
  #renewInBackground(): void {
    this.#renewing ??= this.#renew()
      .catch(() => {})
      .finally(() => {
        this.#renewing = undefined;
      });
  }

  /** A lease that cannot be removed goes stale. */
  async #release(): Promise<void> {
    await this.#renewing;
    await this.store.delete(objectsOf({ id: this.id, role: this.role, parts: this.#parts }), []).catch(() => {});
  }
}
