import { setMaxListeners } from 'node:events';
import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import pTimeout from 'p-timeout';
import { getOrCreate } from './collections.js';

export async function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  await delay(ms, undefined, { signal });
}

/** Doubles from a quarter of a second up to eight, with jitter so that clients do not retry in step. */
export function backoffMs(failures: number): number {
  return Math.min(250 * 2 ** (failures - 1), 8000) * (0.5 + Math.random() / 2);
}

export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

export function deferred<T>(): Deferred<T> {
  const result = {} as Deferred<T>;
  result.promise = new Promise<T>((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** Starts work that is awaited later or never: its failure belongs to whoever awaits it. */
export function started<T>(work: Promise<T>): Promise<T> {
  work.catch(() => {});
  return work;
}

/** Stops waiting when `signal` aborts. The work goes on, as others may share it. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return pTimeout(work, { milliseconds: Infinity, signal }).catch((error: unknown) => {
    // p-timeout replaces a reason that is not an Error.
    throw signal.aborted ? signal.reason : error;
  });
}

export function withDeadline<T>(work: Promise<T>, ms: number, late: () => Error): Promise<T> {
  return pTimeout(work, { milliseconds: Math.max(ms, 1), fallback: () => Promise.reject<T>(late()) });
}

/**
 * Runs `work` with a controller that also aborts when any of `parents` does.
 * `AbortSignal.any` cannot let go of a parent, so on Node 20 a long-lived one would grow with every call.
 */
export async function withController<T>(
  parents: (AbortSignal | undefined)[],
  work: (controller: AbortController) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  const follow = (): void => controller.abort(parents.find((parent) => parent?.aborted)?.reason);
  for (const parent of parents) parent?.addEventListener('abort', follow);
  if (parents.some((parent) => parent?.aborted)) follow();
  try {
    return await work(controller);
  } finally {
    for (const parent of parents) parent?.removeEventListener('abort', follow);
  }
}

const abortListeners = new WeakMap<AbortSignal, Set<() => void>>();

/** For signals that many short tasks listen to: a set takes a tenth of the time of `addEventListener`. */
export function listenersOf(signal: AbortSignal): Set<() => void> {
  return getOrCreate(abortListeners, signal, () => {
    const listeners = new Set<() => void>();
    signal.addEventListener('abort', () => {
      for (const listener of listeners) listener();
    });
    return listeners;
  });
}

/** Shares one lookup between callers. A failure is forgotten, so that the next caller tries again. */
export class SharedLookups<K, V> {
  readonly #lookups = new Map<K, Promise<V>>();

  get(key: K, look: () => Promise<V>): Promise<V> {
    const known = this.#lookups.get(key);
    if (known) return known;
    const lookup = look();
    this.#lookups.set(key, lookup);
    lookup.catch(() => this.#lookups.delete(key));
    return lookup;
  }

  clear(): void {
    this.#lookups.clear();
  }
}

/** For many quick system calls, where the synchronous ones are several times faster: lets timers run in between. */
export async function eachYielding<T>(items: Iterable<T>, work: (item: T) => void): Promise<void> {
  let turnStart = performance.now();
  for (const item of items) {
    work(item);
    if (performance.now() - turnStart < 50) continue;
    await nextTurn();
    turnStart = performance.now();
  }
}
