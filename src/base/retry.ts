import { sleep } from './async.js';

/** Decides what follows a failed attempt: it throws to give up, and returns when the next attempt may start. */
export type OnFailure = (error: unknown, failures: number) => void | Promise<void>;

/** The one retry loop. `attempt` is told how many attempts have failed so far. */
export async function retry<T>(attempt: (failures: number) => T | Promise<T>, onFailure: OnFailure): Promise<T> {
  for (let failures = 0; ; ) {
    try {
      return await attempt(failures);
    } catch (error) {
      await onFailure(error, ++failures);
    }
  }
}

export interface Polling {
  waitMs: number;
  /** The pause after so many tries. */
  pauseMs(tries: number): number;
  /** It tries this often even if the time is up. */
  minTries?: number;
  /** Called once, before the first pause. */
  onWait?(): void;
  signal?: AbortSignal;
}

/** Calls `check` until it gives anything but undefined or false. Gives undefined when the time is up. */
export async function poll<T>(check: () => Promise<T | undefined | false>, polling: Polling): Promise<T | undefined> {
  const { waitMs, pauseMs, minTries = 1, onWait, signal } = polling;
  const deadline = performance.now() + waitMs;
  for (let tries = 1; ; tries++) {
    const result = await check();
    if (result !== undefined && result !== false) return result;
    if (tries >= minTries && performance.now() >= deadline) return undefined;
    if (tries === 1) onWait?.();
    await sleep(pauseMs(tries), signal);
  }
}

/** The one wait for a lock. `tryLock` gives undefined or false while another run holds it. */
export async function waitForLock<T>(
  tryLock: () => Promise<T | undefined | false>,
  waiting: Polling & { busyError(): Error },
): Promise<T> {
  const result = await poll(tryLock, waiting);
  if (result === undefined) throw waiting.busyError();
  return result;
}
