import { backoffMs } from '../../base/async.js';
import { KiB } from '../../base/limits.js';
import type { ContentServer } from './servers.js';

/** A request costs about as much as this many bytes would, so that small and large chunks compare. */
const REQUEST_BYTES = 256 * KiB;
const REFUSAL_MS = 30_000;
const SMOOTHING = 0.3;
/** Each request in flight makes a host look this much slower, which spreads work over equals. */
const CROWDING = 0.1;

/** So that requests go to connections that are open, and a run does not make hundreds. */
const NEW_CONNECTION = 1.5;

export interface ActiveRequest {
  start: number;
  bytes: number;
  received: number;
}

function paceSoFar({ start, bytes, received }: ActiveRequest, now: number): number {
  return (now - start) / (received > 0 ? received + REQUEST_BYTES : bytes);
}

/** A content server, and what this run has learned about it. Times are `performance.now()`. */
export class Host {
  secure: boolean;
  /** Until when the host asked to be left alone. */
  heldUntil = 0;
  /** It has delivered something, so its silence is slowness and not death. */
  isProven = false;
  /** Until when each depot that it refused is first asked of others. */
  readonly #refusals = new Map<number, number>();
  readonly #flights = new Set<ActiveRequest>();
  #msPerByte: number | undefined;
  #failures = 0;
  #mostFlights = 0;
  #suspectUntil = 0;

  constructor(readonly server: ContentServer) {
    this.secure = server.https === 'mandatory';
  }

  get measuredPace(): number | undefined {
    return this.#msPerByte;
  }

  /** A host not yet measured gets the benefit of the doubt. */
  expectedMs(bytes: number): number {
    return (this.#msPerByte ?? 0) * (bytes + REQUEST_BYTES);
  }

  begin(bytes: number, now: number): ActiveRequest {
    const flight = { start: now, bytes: bytes + REQUEST_BYTES, received: 0 };
    this.#mostFlights = Math.max(this.#mostFlights, this.#flights.add(flight).size);
    return flight;
  }

  /** For a request that finished, and for one given up as too slow. */
  measure(flight: ActiveRequest, now: number): void {
    const pace = (now - flight.start) / flight.bytes;
    this.#msPerByte = this.#msPerByte === undefined ? pace : this.#msPerByte + SMOOTHING * (pace - this.#msPerByte);
  }

  end(flight: ActiveRequest): void {
    this.#flights.delete(flight);
  }

  serves(apps: readonly number[]): boolean {
    return this.server.apps.length === 0 || this.server.apps.some((app) => apps.includes(app));
  }

  refused(depot: number, now: number): void {
    this.#refusals.set(depot, now + REFUSAL_MS);
  }

  refuses(depot: number, now: number): boolean {
    return now < (this.#refusals.get(depot) ?? 0);
  }

  succeeded(): void {
    this.isProven = true;
    this.#failures = 0;
    this.#suspectUntil = 0;
  }

  failed(now: number): void {
    this.isProven = false;
    this.#suspectUntil = now + 4 * backoffMs(++this.#failures);
  }

  isSuspect(now: number): boolean {
    return now < this.#suspectUntil || (this.#failures > 0 && this.#flights.size > 0);
  }

  /** Proportional to how long another request would take. One that is overdue, or trickles, counts before it ends. */
  cost(now: number, assumedPace: number): number {
    const [oldest] = this.#flights;
    const pace = Math.max(this.#msPerByte ?? assumedPace, oldest ? paceSoFar(oldest, now) : 0);
    return pace * (1 + CROWDING * this.#flights.size) * (this.#flights.size < this.#mostFlights ? 1 : NEW_CONNECTION);
  }
}

const UNMEASURED_PACE = 1e-4;

/** The host likely to deliver soonest. One not yet measured is assumed to be as good as the best. */
export function pickHost(hosts: readonly Host[], now: number): Host | undefined {
  let bestPace = Number.POSITIVE_INFINITY;
  for (const host of hosts) bestPace = Math.min(bestPace, host.measuredPace ?? bestPace);
  const assumed = Number.isFinite(bestPace) ? bestPace : UNMEASURED_PACE;
  const compare = (a: Host, b: Host): number =>
    Math.max(a.heldUntil, now) - Math.max(b.heldUntil, now) ||
    Number(a.isSuspect(now)) - Number(b.isSuspect(now)) ||
    a.cost(now, assumed) - b.cost(now, assumed);
  let best = hosts[0];
  for (const host of hosts) if (best && compare(host, best) < 0) best = host;
  return best;
}
