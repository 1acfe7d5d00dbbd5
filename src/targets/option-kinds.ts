import * as v from 'valibot';
import { usageError } from '../base/errors.js';
import { expandHome } from '../base/paths.js';

/** One option: a flag, a key of steamdl.json and an option of the library, all under its name in the table. */
export interface Option<T = unknown> {
  help: string;
  /** What the flag takes, as in `<name>`. Without one it is a switch. */
  takes?: string;
  short?: string;
  /** Its heading in --help. */
  group?: string;
  /** It is on unless turned off: `--no-name`, `"name": false` or `"noName": true`. */
  negated?: boolean;
  repeatable?: boolean;
  required?: boolean;
  conflicts?: string[];
  /** It names a file or a folder, so `~` is the home folder. */
  isPath?: boolean;
  /** The only values that it takes, in any letter case. */
  words?: readonly string[];
  /** Throws a RangeError that says what the text must be. */
  parse?(text: string): T;
  /** What steamdl.json may hold for it. */
  setting: v.GenericSchema;
  /** What the library takes for it, or for each item of its list. By default, a string. */
  types?: readonly ('string' | 'number' | 'boolean')[];
  /** Never set: it only carries the type. */
  type?: T;
}

export type OptionSet = Record<string, Option>;

/** The values of a set of options, as the library takes them and the flags give them. */
export type Values<Set> = { -readonly [Name in keyof Set]?: Set[Name] extends Option<infer T> ? T : never };

const LARGEST_ID = 2 ** 32 - 1;
const nonEmpty = v.pipe(v.string('must be of type string'), v.minLength(1, 'must not be empty'));
const yesOrNo = v.boolean('must be of type boolean');

function between(least: number, most: number): v.GenericSchema {
  const whole = 'must be of type integer';
  const [low, high] = [`must be >= ${least}`, `must be <= ${most}`];
  return v.pipe(v.number(whole), v.integer(whole), v.minValue(least, low), v.maxValue(most, high));
}

export const idOrName: v.GenericSchema = v.union(
  [between(1, LARGEST_ID), nonEmpty],
  'must be of type integer or string',
);

export function toggle(help: string, conflicts?: string[]): Option<boolean> {
  return { help, conflicts, types: ['boolean'], setting: yesOrNo };
}

export function unlessOff(help: string): Option<boolean> {
  return { ...toggle(help), negated: true };
}

export function text(takes: string, help: string, conflicts?: string[]): Option<string> {
  return { help, takes, conflicts, setting: nonEmpty };
}

export function asPath<T>(option: Option<T>): Option<T> {
  return { ...option, isPath: true };
}

export function toggleOrText(takes: string, help: string): Option<boolean | string> {
  const setting = v.union([yesOrNo, v.string()], 'must be of type boolean or string');
  return { help, takes, types: ['boolean', 'string'], setting };
}

export function word<const Word extends string>(takes: string, help: string, words: readonly Word[]): Option<Word> {
  const numbers = words.filter((one) => /^\d+$/.test(one)).map(Number);
  const setting = v.picklist([...words, ...numbers], `must be one of ${words.join(', ')}`);
  return { help, takes, words, setting, ...(numbers.length > 0 && { types: ['string', 'number'] }) };
}

export function count(takes: string, help: string, least: number, most: number = LARGEST_ID): Option<number> {
  const parse = (given: string): number => {
    if (/^\d+$/.test(given) && Number(given) >= least && Number(given) <= most) return Number(given);
    throw new RangeError(`It must be a whole number from ${least} to ${most}.`);
  };
  return { help, takes, parse, types: ['number', 'string'], setting: between(least, most) };
}

export function seconds(help: string): Option<number> {
  const LONGEST = 86_400;
  const must = `must be a number of seconds, above 0 and at most ${LONGEST}`;
  const setting = v.pipe(v.number(must), v.gtValue(0, must), v.maxValue(LONGEST, must));
  const parse = (given: string): number => {
    if (v.is(setting, Number(given))) return Number(given);
    throw new RangeError(`It ${must}.`);
  };
  return { help, takes: '<seconds>', parse, types: ['number'], setting };
}

/** As in curl and wget: K, M, G and T are powers of 1024, and bytes are meant. */
function bytes(help: string, suffix: RegExp, refusal: (given: string) => string): Option<number> {
  const parse = (given: string): number => {
    const [, amount, unit = '', rest = ''] = /^(\d+(?:\.\d+)?)\s*([kKmMgGtT]?)(?:i?B)?(.*)$/.exec(given.trim()) ?? [];
    const total = Number(amount) * 1024 ** (unit ? 1 + 'kmgt'.indexOf(unit.toLowerCase()) : 0);
    if (total >= 1 && suffix.test(rest)) return total;
    throw usageError(refusal(given));
  };
  const setting = v.union([between(1, Number.MAX_SAFE_INTEGER), nonEmpty], 'must be of type integer or string');
  return { help, takes: '<bytes>', parse, types: ['number'], setting };
}

export function rate(help: string): Option<number> {
  return bytes(help, /^(\/s)?$/, (given) => `The rate "${given}" is not bytes per second, as in 500K or 10M.`);
}

export function size(help: string): Option<number> {
  return bytes(help, /^$/, (given) => `The size "${given}" is not a number of bytes, as in 500M or 20G.`);
}

/** In steamdl.json one value need not be put in a list. */
function listOfOne<T>(takes: string, help: string, one: v.GenericSchema, must: string): Option<T[]> {
  return { help, takes, repeatable: true, setting: v.union([one, v.array(one)], must) };
}

export function texts(takes: string, help: string): Option<string[]> {
  return listOfOne(takes, help, nonEmpty, 'must be of type string or array');
}

export function itemLists(takes: string, help: string): Option<(number | string)[]> {
  const must = 'must be an item id, a URL or the name of a list file';
  const one = v.union([between(1, Number.MAX_SAFE_INTEGER), nonEmpty], must);
  return { ...listOfOne<number | string>(takes, help, one, must), types: ['string', 'number'] };
}

export function depotIds(takes: string, help: string, pattern: RegExp, must: string): Option<(number | string)[]> {
  return listOfOne(
    takes,
    help,
    v.union([between(1, LARGEST_ID), v.pipe(v.string(), v.regex(pattern, must))], must),
    must,
  );
}

export function flagOf(name: string, { negated }: Pick<Option, 'negated'> = {}): string {
  return `--${negated ? 'no-' : ''}${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Refuses what no option may hold, and gives the values with each word as the table spells it. */
export function checked<Given extends object>(table: OptionSet, given: Given): Given {
  const entry = ([name, value]: [string, unknown]): [string, unknown] => {
    // An empty value is nearly always a shell variable that was not set, and must not mean the default.
    if ([value].flat().some((item) => typeof item === 'string' && item.trim() === '')) {
      const hint = 'If it comes from a variable, check that the variable is set.';
      throw usageError(`${flagOf(name)} was given an empty value.`, hint);
    }
    if (name === 'out' && value === '-')
      throw usageError('-o takes a folder, and - is none.', 'To write a file to stdout: steamdl cat <app> <path>');
    if (table[name]?.isPath && value)
      return [name, Array.isArray(value) ? value.map(expandHome) : expandHome(value as string)];
    const words = table[name]?.words;
    if (!words || value === undefined) return [name, value];
    if (table[name]?.repeatable && Array.isArray(value)) return [name, value.map((one) => entry([name, one])[1])];
    const plain = String(value).trim().toLowerCase();
    if (words.includes(plain)) return [name, plain];
    throw usageError(`${flagOf(name)} takes ${words.slice(0, -1).join(', ')} or ${words.at(-1)}, not "${value}".`);
  };
  return Object.fromEntries(Object.entries(given).map(entry)) as Given;
}
