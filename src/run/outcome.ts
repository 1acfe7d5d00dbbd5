import type { SteamdlError } from '../base/errors.js';
import { asSteamdlError, interrupted } from '../base/errors.js';
import type { Run } from './client.js';

/** A target may both give a result and fail, as when all but one of its depots installed. */
export interface Outcome<T> {
  result?: T;
  error?: SteamdlError;
}

export interface AppOutcome<T> extends Outcome<T> {
  /** Absent if the name led to no app. */
  app?: number;
  /** The folder, where the run has several that the app alone may not tell apart. */
  out?: string;
}

/** Turns a failure into a value, so that it stops nothing else. */
export async function settle<T>(run: Run, work: () => Promise<Outcome<T>>): Promise<Outcome<T>> {
  try {
    run.signal.throwIfAborted();
    return await work();
  } catch (error) {
    if (run.signal.aborted) return { error: interrupted(run.signal, 'Run the command again to carry on.') };
    return { error: asSteamdlError(await run.client.steam.advised(error)) };
  }
}

export function resultOf<T>({ result, error }: Outcome<T> = {}): T {
  if (error || !result) throw error;
  return result;
}
