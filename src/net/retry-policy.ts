import { backoffMs, sleep } from '../base/async.js';
import { hasCode, type SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { retry } from '../base/retry.js';
import { LastingFault } from './faults.js';
import { HttpError } from './http.js';

// The one retry policy, for the CDN, the CM, the Web API and mirrors.

export const DEFAULT_RETRY_MS = 120_000;

/** How much of the retry time each kind of failure gets. */
const SHARES = {
  /** Servers can be reached, but fail for now. */
  outage: 1,
  /** Every server says that it lacks the thing, as just after a release. */
  absent: 1 / 8,
  /** Nothing has ever answered, so the likeliest cause is that there is no network. */
  unreachable: 1 / 60,
};

export type FailureKind = keyof typeof SHARES;

const FIRST_NOTICE_MS = 2000;
const NOTICE_EVERY_MS = 15_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface RetryLimits {
  ms: number;
  /** The user's cap on repeats. In an outage it stands in place of the time. */
  retries?: number;
}

export function givesUp({ ms, retries }: RetryLimits, kind: FailureKind, failures: number, idleMs: number): boolean {
  if (retries !== undefined && failures > retries) return true;
  return (retries === undefined || kind !== 'outage') && idleMs >= ms * SHARES[kind];
}

/** How long an answer may take on a connection that shows life. It leaves time to ask once more. */
export function answerMs({ ms, retries }: RetryLimits, silenceMs: number): number {
  return Math.min(Math.max(4 * silenceMs, retries === undefined ? 0.75 * ms : 0), LONGEST_TIMER_MS);
}

/** Whether the same request may fare better later. */
export function mayPass(error: unknown): error is SteamdlError {
  if (error instanceof HttpError) return error.status >= 500 || error.status === 408 || error.status === 429;
  return hasCode(error, 'network') && !(error instanceof LastingFault);
}

/** The retries of one request. */
export interface Backoff {
  /** Notes a failure, and throws it if the limits are reached. */
  failed(error: SteamdlError, kind?: FailureKind): void;
  /** Backs off before the next try, and tells the user if this is taking a while. */
  pause(error: SteamdlError, signal: AbortSignal): Promise<void>;
}

export interface RetryOptions {
  /** Finishes the sentence "Waiting for ...". */
  what: string;
  signal: AbortSignal;
  /** For a request that the run can do without, or that a person is waiting for. */
  atMost?: FailureKind;
}

/** How long a run goes on with nothing arriving. All its requests share the one clock. */
export class RetryPolicy {
  #progressAt = Number.NEGATIVE_INFINITY;
  #noticeAt = Number.NEGATIVE_INFINITY;
  /** Used up by requests that gave up, so that fifty targets do not each wait the full time. */
  #spentMs = 0;
  #answered = false;
  #hushes = 0;

  constructor(
    readonly limits: RetryLimits,
    private readonly report: Report,
  ) {}

  /** Some server has answered, so there is a network. */
  answered(): void {
    this.#answered = true;
  }

  /** Bytes have arrived that no earlier try had brought. */
  progressed(): void {
    this.#answered = true;
    this.#progressAt = performance.now();
    this.#spentMs = 0;
  }

  /** A library's next call starts afresh. */
  reset(): void {
    this.#spentMs = 0;
  }

  /** While `work` runs, waiting is no news: it tells the user of an outage itself, and only once. */
  async hushed<T>(work: () => Promise<T>): Promise<T> {
    this.#hushes++;
    try {
      return await work();
    } finally {
      this.#hushes--;
    }
  }

  begin(what: string, atMost: FailureKind = 'outage'): Backoff {
    const start = performance.now() - this.#spentMs;
    const idleMs = (): number => performance.now() - Math.max(start, this.#progressAt);
    let [failures, pauses] = [0, 0];
    return {
      failed: (error, kind = 'outage') => {
        if (error instanceof HttpError) this.answered();
        const judged = !this.#answered ? 'unreachable' : SHARES[atMost] < SHARES[kind] ? atMost : kind;
        if (!givesUp(this.limits, judged, ++failures, idleMs())) {
          return this.report({ type: 'debug', message: `Retrying ${what}: ${error.message}` });
        }
        if (atMost === 'outage') this.#spentMs = Math.max(this.#spentMs, idleMs());
        throw error;
      },
      pause: async (error, signal) => {
        if (idleMs() >= FIRST_NOTICE_MS) this.#notice(`Waiting for ${what}. ${error.message}`);
        const ms = Math.min(backoffMs(++pauses), this.limits.ms / 30);
        await sleep(Math.max(ms, error instanceof HttpError ? error.retryAfterMs : 0), signal);
      },
    };
  }

  /** Repeats `attempt` while it fails in a way that may pass. */
  run<T>({ what, signal, atMost }: RetryOptions, attempt: () => Promise<T>): Promise<T> {
    const backoff = this.begin(what, atMost);
    return retry(
      () => attempt(),
      (error) => {
        signal.throwIfAborted();
        if (!mayPass(error)) throw error;
        backoff.failed(error);
        return backoff.pause(error, signal);
      },
    );
  }

  /** For one object: gives a listener for each try's bytes. A body that always breaks off halfway is progress once. */
  trackProgress(onProgress?: (received: number) => void): () => (count: number) => void {
    let furthest = 0;
    return () => {
      let received = 0;
      return (count) => {
        received += count;
        if (received <= furthest) return;
        furthest = received;
        this.progressed();
        onProgress?.(received);
      };
    };
  }

  /** Tells of a pause that is long enough to look like a hang. */
  announce(ms: number, reason: string): void {
    if (ms >= FIRST_NOTICE_MS) this.#notice(`Waiting ${Math.round(ms / 1000)} s ${reason}`);
  }

  #notice(message: string): void {
    if (this.#hushes > 0 || performance.now() - this.#noticeAt < NOTICE_EVERY_MS) return;
    this.#noticeAt = performance.now();
    this.report({ type: 'notice', message });
  }
}
