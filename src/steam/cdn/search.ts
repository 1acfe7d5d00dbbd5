import { hasCode, type SteamdlError } from '../../base/errors.js';
import { LastingFault } from '../../net/faults.js';
import { hasStatus } from '../../net/http.js';
import { type Host, pickHost } from './host.js';

/** The search for one object, in rounds: each host is asked once before any is asked again. */
export class Search {
  /** Some host has sent bytes that were not the object. */
  badBody = false;
  /** What to tell the user if it is given up. */
  worst: SteamdlError | undefined;
  /** Every host has been asked at least once. */
  hasAskedAll = false;
  /** In this round, some host could not say whether it has the object. */
  inDoubt = false;
  readonly #asked = new Set<Host>();
  /** Hosts that spoil it or cannot be trusted, and are not asked again. */
  readonly #ruledOut = new Set<Host>();

  constructor(
    private readonly hosts: readonly Host[],
    private readonly depot: number,
  ) {}

  get isHopeless(): boolean {
    return this.#ruledOut.size === this.hosts.length;
  }

  /** The best host that this round has not asked. Those that lately refused the depot come last. */
  candidate(now: number): Host | undefined {
    const open = this.hosts.filter((host) => !this.#asked.has(host) && !this.#ruledOut.has(host));
    const willing = open.filter((host) => !host.refuses(this.depot, now));
    return pickHost(willing.length > 0 ? willing : open, now);
  }

  asks(host: Host): void {
    this.#asked.add(host);
  }

  /** The host has not had its turn after all. */
  asksAgain(host: Host): void {
    this.#asked.delete(host);
  }

  /** What is asked for has changed, so no host has had its turn. */
  restart(): void {
    this.#asked.clear();
  }

  nextRound(): void {
    this.#asked.clear();
    this.hasAskedAll = true;
    this.inDoubt = false;
  }

  learn(host: Host, error: SteamdlError): void {
    // Damage says the most, and "not here" the least.
    const isMiss = hasStatus(error, 401, 403, 404);
    if (!hasCode(this.worst, 'content') && !(isMiss && this.inDoubt)) this.worst = error;
    if (error.code === 'content') {
      // A bad body may be an accident of the moment, so a host with no alternative gets one more chance.
      if (this.badBody || this.hosts.length > 1) this.#ruledOut.add(host);
      else this.asksAgain(host);
      this.badBody = true;
    } else if (error instanceof LastingFault) this.#ruledOut.add(host);
    else if (!isMiss) this.inDoubt = true;
  }
}

/** Whether a host was merely the wrong one to ask, which does not count against `--retries`. */
export function isWrongHost(error: SteamdlError): boolean {
  return error.code === 'content' || error instanceof LastingFault || hasStatus(error, 401, 403, 404);
}
