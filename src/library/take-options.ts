import { distance } from 'fastest-levenshtein';
import { usageError } from '../base/errors.js';
import { oppositeOf } from '../targets/config-keys.js';
import { COMMANDS, KEEPING_BUILDS, WATCHING } from '../targets/options.js';
import type { AppEntry } from '../targets/settings.js';
import {
  type CallName,
  EVERY_CALL,
  type Given,
  isKnown,
  obeyedBy,
  type Parameter,
  type ParameterSet,
} from './supported-options.js';

interface Taken<T> {
  /** Only those that are obeyed. */
  options: T;
  warnings: string[];
}

const APP: Parameter = { takes: '<app>' };

/** These numbers have the range of their flags. Programs count on others taking more, such as `retries: Infinity`. */
const BOUNDED = Object.keys({ ...KEEPING_BUILDS, ...COMMANDS, ...WATCHING });

function typeOf(value: unknown): string {
  if (value === null || Number.isNaN(value)) return String(value);
  if (Array.isArray(value)) return 'array';
  // By its shape, as one from another realm is no instance of ours.
  return typeof value === 'object' && 'aborted' in value && 'addEventListener' in value ? 'AbortSignal' : typeof value;
}

/** The value is never quoted: it may be a secret. */
function checkedValue(
  name: string,
  value: unknown,
  { takes = '', types = ['string'], repeatable, parse }: Parameter,
): unknown {
  const isId = /^<(app|id)\b/.test(takes);
  const allowed = isId ? ['number', 'string', 'bigint'] : types;
  const must = `The option "${name}" must be ${repeatable ? 'an array with items ' : ''}of type ${allowed.slice(0, 2).join(' or ')}`;
  if (repeatable && !Array.isArray(value)) throw usageError(`${must}.`, 'Put even one value in [ ].');
  const wrong = (repeatable ? (value as unknown[]) : [value]).map(typeOf).find((type) => !allowed.includes(type));
  if (wrong) throw usageError(`${must}, not ${wrong}.`);
  try {
    return parse && (typeof value !== 'number' || BOUNDED.includes(name)) ? parse(String(value)) : value;
  } catch (error) {
    throw usageError(`The option "${name}" is not valid. ${(error as Error).message}`);
  }
}

/** Strict with short names, where two changes make another word: a program's own `id` is not `os`. */
function isNear(written: string, name: string): boolean {
  const [a, b] = [written, name].map((word) => word.toLowerCase().replace(/[-_]/g, '')) as [string, string];
  const isShuffled = [...a].sort().join() === [...b].sort().join();
  return distance(a, b) <= (isShuffled || Math.min(a.length, b.length) > 4 ? 2 : 1);
}

function refuseNearMiss(written: string, obeyed: ParameterSet): void {
  const spellings = Object.entries(obeyed).flatMap(([name, { negated }]) => [
    { name, meant: `"${name}"` },
    ...(negated ? [{ name: oppositeOf(name), meant: `"${name}: false"` }] : []),
  ]);
  const [nearest] = spellings
    .filter(({ name }) => isNear(written, name))
    .sort((a, b) => distance(written, a.name) - distance(written, b.name));
  if (nearest) throw usageError(`The option "${written}" is unknown. Did you mean ${nearest.meant}?`);
}

function take<T>(call: CallName, given: unknown, besides: ParameterSet, subject: string): Taken<T> {
  if (typeOf(given) !== 'object') throw usageError(`The options of ${call} must be an object, not ${typeOf(given)}.`);
  const values = given as Given;
  const obeyed = { ...obeyedBy(call, values), ...besides };
  if (values.dryRun && !obeyed.dryRun && call !== 'connect')
    throw usageError(`${call} has no dry run.`, 'Nothing was changed.');
  const ignored = Object.keys(values).filter(
    (name) => !Object.hasOwn(obeyed, name) && (values[name] ?? undefined) !== undefined,
  );
  for (const name of ignored) if (!isKnown(name)) refuseNearMiss(name, { dryRun: {}, ...obeyed });
  const options: Given = {};
  for (const [name, parameter] of Object.entries(obeyed)) {
    // JSON has no other word than null for what is not given.
    const value = values[name] ?? undefined;
    if (name in values) options[name] = value === undefined ? value : checkedValue(name, value, parameter);
  }
  return { options: options as T, warnings: ignored.map((name) => `${call} ignores the option "${name}"${subject}.`) };
}

/** Refuses a wrong type or a misspelt name, and has a warning for each other option that the call does not obey. */
export function takeOptions<T extends object>(call: CallName, given: T | undefined): Taken<T> {
  return take(call, given ?? {}, EVERY_CALL, '');
}

/** The same for one entry of a list of apps. */
export function takeAppOptions(call: CallName, entry: number | string | AppEntry): Taken<AppEntry> {
  const taken = take<AppEntry>(call, typeOf(entry) === 'object' ? entry : { app: entry }, { app: APP }, ' of an app');
  if (taken.options.app === undefined) throw usageError('Each entry of the list must name its app.');
  return taken;
}
