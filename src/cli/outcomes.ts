import { groupBy } from '../base/collections.js';
import { explained, type SteamdlError } from '../base/errors.js';
import type { Outcome } from '../tasks/connect.js';
import type { Answer } from './command.js';
import { errorJson } from './output.js';

type Subject = { app?: number; out?: string } | { item: string };

/** Says whose failure it is, unless the message does. */
function attributed(subject: Subject, error: SteamdlError): SteamdlError {
  if (!('item' in subject) && !subject.app) return error;
  const name = 'item' in subject ? `Item ${subject.item}` : `App ${subject.app}`;
  const out = 'item' in subject ? undefined : subject.out;
  if (out !== undefined && !error.message.includes(out)) return explained(`${name} in ${out}`, error);
  return new RegExp(`${name}\\b`, 'i').test(error.message) ? error : explained(name, error);
}

/** The answer of a command that works on several apps or items, some of which may have failed. */
export function answerFor<T>(
  outcomes: (Outcome<T> & Subject)[],
  describe: (result: T) => string[],
  key = 'targets',
): Answer & { json: { failures?: object[] } } {
  const results = outcomes.flatMap(({ result }) => result ?? []);
  const failed = outcomes.flatMap(({ result: _, error, ...subject }) => (error ? { subject, error } : []));
  // Scripts count on a number, also for a name that led to no app.
  const failures = failed.map(({ subject, error }) => ({
    ...('item' in subject ? subject : { app: subject.app ?? 0, out: subject.out }),
    error: errorJson(error),
  }));
  // A lost connection fails every one alike, and is told once.
  const errors = [...groupBy(failed, ({ error }) => error.message).values()].flatMap((alike) =>
    alike.length === outcomes.length
      ? (alike[0]?.error ?? [])
      : alike.map(({ subject, error }) => attributed(subject, error)),
  );
  return {
    json: { [key]: results, ...(failures.length > 0 && { failures }) },
    text: () => results.flatMap(describe),
    errors,
  };
}

type ManyAnswer = ReturnType<typeof answerFor>;

/** One answer for apps and items. */
export function joined(first: ManyAnswer, second: ManyAnswer): ManyAnswer {
  const failures = [first, second].flatMap(({ json }) => json.failures ?? []);
  return {
    json: { ...first.json, ...second.json, ...(failures.length > 0 && { failures }) },
    text: () => [...first.text(), ...second.text()],
    errors: [first, second].flatMap(({ errors = [] }) => errors),
  };
}
