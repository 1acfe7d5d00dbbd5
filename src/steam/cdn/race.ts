import { setMaxListeners } from 'node:events';
import { getOrCreate } from '../../base/collections.js';

/** Only a request that has run this long may be raced. */
const SLOW_MS = 2000;
const CHECK_MS = 250;

export type Attempt<T> = (signal: AbortSignal) => Promise<T>;

/** The reason given to the attempts that lost. */
export const OVERTAKEN: Error = new Error('another host was faster');

/** Making a controller costs as much as sending a request, and few are ever aborted, so they are used again. */
const idleControllers = new WeakMap<AbortSignal, AbortController[]>();

function controllerUnder(parent: AbortSignal): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  parent.addEventListener('abort', () => controller.abort(parent.reason), { signal: controller.signal });
  return controller;
}

/**
 * Runs `first`, and while the latest attempt is slow asks `nextAttempt` from time to time for one more.
 * The first success wins and ends the others; if all fail, the failure is the last one's.
 */
export async function raceIfSlow<T>(
  first: Attempt<T>,
  nextAttempt: () => Attempt<T> | undefined,
  signal: AbortSignal,
): Promise<T> {
  signal.throwIfAborted();
  const idle = getOrCreate(idleControllers, signal, () => []);
  const controller = idle.pop() ?? controllerUnder(signal);
  let running = 0;
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<T>((resolve, reject) => {
      const enter = (attempt: Attempt<T> | undefined): void => {
        timer = setTimeout(() => enter(nextAttempt()), attempt ? SLOW_MS : CHECK_MS);
        if (!attempt) return;
        running++;
        attempt(controller.signal).then(resolve, (error: unknown) => --running === 0 && reject(error));
      };
      enter(first);
    });
  } finally {
    clearTimeout(timer);
    if (running > 1) controller.abort(OVERTAKEN);
    else idle.push(controller);
  }
}
