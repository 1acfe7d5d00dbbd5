import { explained, type SteamdlError } from '../base/errors.js';
import type { Outcome } from '../tasks/resolve.js';
import type { Answer } from './command.js';
import { errorJson } from './output.js';

/** The answer of a command that works on several targets, some of which may have failed. */
export function answerFor<T>(outcomes: Outcome<T>[], describe: (result: T) => string[]): Answer {
  const targets = outcomes.flatMap(({ result }) => result ?? []);
  const failed = outcomes.flatMap(({ app, error }) => (error ? { app, error } : []));
  const failures = failed.map(({ app, error }) => ({ app, error: errorJson(error) }));
  // A lost connection fails every target alike, and is told once.
  const told = (failure: { app: number; error: SteamdlError }): SteamdlError => {
    const shared = failed.filter(({ error }) => error.message === failure.error.message).length > 1;
    const named =
      outcomes.length === 1 || shared || new RegExp(`app ${failure.app}\\b`, 'i').test(failure.error.message);
    return named ? failure.error : explained(`App ${failure.app}`, failure.error);
  };
  const errors = [...new Map(failed.map(told).map((error) => [error.message, error])).values()];
  return { json: { targets, ...(failures.length > 0 && { failures }) }, text: () => targets.flatMap(describe), errors };
}
