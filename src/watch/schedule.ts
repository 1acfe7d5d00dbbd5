// When a target is updated. Times are `performance.now()`.

import type { ErrorCode } from '../base/errors.js';

const MINUTE = 60_000;
/** What mends itself is tried again soon. A rate limit, a user's command and a refusal are spared for longer. */
const LONGEST_PAUSE_MS: Partial<Record<ErrorCode, number>> = { network: 5 * MINUTE, disk: 5 * MINUTE };

/** The pause after so many failures in a row: one interval, and then twice as long each time. */
export function pauseMs(intervalMs: number, code: ErrorCode, failures: number): number {
  return Math.max(intervalMs, Math.min(intervalMs * 2 ** (failures - 1), LONGEST_PAUSE_MS[code] ?? 60 * MINUTE));
}

export interface Schedule {
  /** What the source offered at the last look. It is only compared. */
  readonly offer?: string;
  /** When the delay for that offer ends. */
  readonly readyAt: number;
  /** Infinity while there is nothing to do. */
  readonly dueAt: number;
  /** Of the updates to this offer. */
  readonly failures: number;
}

export const AT_START: Schedule = { readyAt: 0, dueAt: 0, failures: 0 };

/** Each new offer waits the whole delay, as an update takes the latest. The first does not wait. */
export function afterLook(schedule: Schedule, offer: string, now: number, delayMs: number): Schedule {
  if (offer === schedule.offer) return schedule;
  const readyAt = schedule.offer === undefined ? now : now + delayMs;
  return { offer, readyAt, dueAt: readyAt, failures: 0 };
}

export function afterRelease(schedule: Schedule): Schedule {
  return { ...schedule, dueAt: schedule.readyAt, failures: 0 };
}

export function afterSuccess(schedule: Schedule): Schedule {
  return { ...schedule, dueAt: Number.POSITIVE_INFINITY, failures: 0 };
}

export function afterFailure(schedule: Schedule, code: ErrorCode, now: number, intervalMs: number): Schedule {
  const failures = schedule.failures + 1;
  return { ...schedule, dueAt: now + pauseMs(intervalMs, code, failures), failures };
}
