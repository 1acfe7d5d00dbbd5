import { deferred, withController } from '../../base/async.js';

/** Only a request that has run this long may be raced. */
const STRAGGLER_MS = 2000;
const CHECK_MS = 250;

export type Attempt<T> = (signal: AbortSignal) => Promise<T>;

/** The reason given to the attempt that lost. */
export const OVERTAKEN: Error = new Error('another host was faster');

/**
 * Runs `first`, and once it is a straggler asks `rival` from time to time for a second attempt.
 * The first success wins and ends the other; if both fail, the failure is the first one's.
 */
export function raceIfSlow<T>(first: Attempt<T>, rival: () => Attempt<T> | undefined, signal: AbortSignal): Promise<T> {
  return withController([signal], async (controller) => {
    const outcome = deferred<T>();
    let second: Promise<T> | undefined;
    const consider = (): void => {
      second = rival()?.(controller.signal);
      if (second) second.then(outcome.resolve, () => {});
      else timer = setTimeout(consider, CHECK_MS);
    };
    let timer = setTimeout(consider, STRAGGLER_MS);
    first(controller.signal).then(outcome.resolve, (error: unknown) => {
      if (second) second.catch(() => outcome.reject(error));
      else outcome.reject(error);
    });
    try {
      return await outcome.promise;
    } finally {
      clearTimeout(timer);
      if (second) controller.abort(OVERTAKEN);
    }
  });
}
