import pLimit from 'p-limit';
import { sleep } from '../../base/async.js';
import { SteamdlError } from '../../base/errors.js';
import type { RetryPolicy } from '../../net/retry-policy.js';
import { ResultError } from './results.js';

/** When a rate limit starts, no more than these are already on their way. */
const REQUESTS_AT_ONCE = 16;
/** The pause before a connection, by how many were made lately, as a share of the retry time. Six fit in it. */
const REDIAL_SHARES = [0, 0, 1 / 60, 1 / 12, 0.3, 0.6];
/** For how many retry times a connection or a rate limit counts as recent. */
const RECENT = 3;

export function redialPauseMs(recentConnections: number, retryMs: number): number {
  return retryMs * (REDIAL_SHARES[Math.min(recentConnections, REDIAL_SHARES.length - 1)] ?? 0);
}

/** How long new calls fail without asking. After one rate limit the next call may try, and then the time doubles. */
export function holdMs(recentLimits: number, retryMs: number): number {
  return recentLimits < 2 ? 0 : retryMs * Math.min(2 ** (recentLimits - 2) / 24, 2);
}

/** Keeps a client within what Steam tolerates. All its logons share one, as Steam counts by address too. */
export class Throttle {
  readonly #requests = pLimit(REQUESTS_AT_ONCE);
  readonly #dials = pLimit(1);
  #connectedAt: number[] = [];
  #limit: ResultError | undefined;
  #limitedAt = Number.NEGATIVE_INFINITY;
  #recentLimits = 0;

  constructor(
    private readonly retryPolicy: RetryPolicy,
    private readonly signal: AbortSignal,
  ) {}

  /** If this is a rate limit, nothing more is sent before `revive`. */
  note(error: unknown): void {
    if (this.#limit || !(error instanceof ResultError) || error.code !== 'rate-limited') return;
    const isRecent = performance.now() - this.#limitedAt < RECENT * this.retryPolicy.limits.ms;
    this.#recentLimits = isRecent ? this.#recentLimits + 1 : 1;
    [this.#limit, this.#limitedAt] = [error, performance.now()];
  }

  /** A library's next call, or the next round of `watch`, begins. */
  revive(): void {
    if (performance.now() - this.#limitedAt >= holdMs(this.#recentLimits, this.retryPolicy.limits.ms))
      this.#limit = undefined;
  }

  request<T>(send: () => Promise<T>): Promise<T> {
    return this.#requests(async () => {
      this.#assertOpen();
      try {
        return await send();
      } catch (error) {
        this.note(error);
        throw error;
      }
    });
  }

  /** Each connection brings a logon, so they are made far apart. */
  connect<T>(dial: () => Promise<T>): Promise<T> {
    return this.#dials(async () => {
      this.#assertOpen();
      const { ms } = this.retryPolicy.limits;
      const recent = this.#connectedAt.filter((at) => performance.now() - at < RECENT * ms);
      const pause = (recent.at(-1) ?? 0) + redialPauseMs(recent.length, ms) - performance.now();
      if (pause > 0) {
        this.retryPolicy.announce(pause, 'to log on again, as Steam limits how often a client may.');
        await sleep(pause, this.signal);
        this.#assertOpen();
      }
      const connection = await dial();
      this.#connectedAt = [...recent, performance.now()];
      return connection;
    });
  }

  #assertOpen(): void {
    if (!this.#limit) return;
    const { message, hint } = this.#limit;
    throw new SteamdlError('rate-limited', `${message} Nothing more was asked.`, { hint, cause: this.#limit });
  }
}
