import { getOrCreate } from '../../base/collections.js';

/** Only a request that has run this long may be raced. */
const STRAGGLER_MS = 2000;
const CHECK_MS = 250;

export type Attempt<T> = (signal: AbortSignal) => Promise<T>;

/** The reason given to the attempt that lost. */
export const OVERTAKEN: Error = new Error('another host was faster');

/** Making a controller costs as much as sending a request, and few are ever aborted, so they are used again. */
const spareControllers = new WeakMap<AbortSignal, AbortController[]>();

function controllerUnder(parent: AbortSignal): AbortController {
  const controller = new AbortController();
  parent.addEventListener('abort', () => controller.abort(parent.reason), { signal: controller.signal });
  return controller;
}

/**
 * Runs `first`, and once it is a straggler asks `rival` from time to time for a second attempt.
 * The first success wins and ends the other; if both fail, the failure is the first one's.
 */
export async function raceIfSlow<T>(
  first: Attempt<T>,
  rival: () => Attempt<T> | undefined,
  signal: AbortSignal,
): Promise<T> {
  signal.throwIfAborted();
  const spare = getOrCreate(spareControllers, signal, () => []);
  const controller = spare.pop() ?? controllerUnder(signal);
  let second: Promise<T> | undefined;
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<T>((resolve, reject) => {
      const consider = (): void => {
        second = rival()?.(controller.signal);
        if (second) second.then(resolve, () => {});
        else timer = setTimeout(consider, CHECK_MS);
      };
      timer = setTimeout(consider, STRAGGLER_MS);
      first(controller.signal).then(resolve, (error: unknown) =>
        second ? second.catch(() => reject(error)) : reject(error),
      );
    });
  } finally {
    clearTimeout(timer);
    if (second) controller.abort(OVERTAKEN);
    else spare.push(controller);
  }
}
