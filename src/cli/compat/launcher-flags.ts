// The flags that a launcher gives to every download: which they may be, and how they get from the script to the run.

import { usageError } from '../../base/errors.js';
import { flagOf, type OptionSet } from '../../targets/option-kinds.js';
import {
  COMMANDS,
  CONNECTION,
  DEPOTS,
  FILES,
  FROM_MIRROR,
  INSTALLING,
  KEEPING_BUILDS,
  REJECTED,
} from '../../targets/options.js';
import type { Flags } from '../command.js';
import { OWN_FOLDER_VARIABLE } from './steamcmd/places.js';

/** Set by a launcher to its flags, as a JSON list of words. Arguments are the caller's, and may hold any word. */
export const FLAGS_VARIABLE = 'STEAMDL_LAUNCHER_FLAGS';

export interface Launch {
  /** Where the launcher is. Absent if none has started the run. */
  readonly dir: string | undefined;
  readonly flags: Readonly<Flags>;
}

export function without<T extends object>(values: T, ...names: string[]): T {
  return Object.fromEntries(Object.entries(values).filter(([name]) => !names.includes(name))) as T;
}

const { skipDepot, lowViolence, dlc, redist } = DEPOTS;

/** These mean nothing for a Workshop item, or for a depot on its own. */
export const FOR_APPS_ONLY: OptionSet = { skipDepot, lowViolence, dlc, redist, ...COMMANDS };

/** The caller's line says what to fetch, where to and as whom, and must be able to trust that it was done. */
export const LAUNCHER_FLAGS: OptionSet = {
  ...FROM_MIRROR,
  ...REJECTED,
  exclude: FILES.exclude,
  ...without(INSTALLING, 'dryRun', 'narrow', 'forgetKeep', 'record'),
  ...KEEPING_BUILDS,
  ...FOR_APPS_ONLY,
  ...without(CONNECTION, 'username', 'anonymous', 'claimFree'),
};

/** One word for each flag, as in `--wait=60`. */
export function wordsOf(flags: Readonly<Flags>): string[] {
  return Object.entries(flags).flatMap(([name, values]) => {
    const flag = flagOf(name, LAUNCHER_FLAGS[name]);
    return [values].flat().map((value) => (typeof value === 'boolean' ? flag : `${flag}=${value}`));
  });
}

/** Escapes every character that could mean something to sh or to cmd, so that neither needs quoting of its own. */
export function encodeWords(words: readonly string[]): string {
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `[${words.map((word) => `"${word.replace(/[^\w ./:=,@*+${}-]/g, escaped)}"`).join(',')}]`;
}

/** Undefined if the text is not a list of words. */
export function decodeWords(text: string): string[] | undefined {
  try {
    const words: unknown = JSON.parse(text);
    return Array.isArray(words) && words.every((word) => typeof word === 'string') ? words : undefined;
  } catch {
    return undefined;
  }
}

/** For a message. A command is left out, as it may hold a secret. */
export function describeWords(words: readonly string[]): string {
  const shown = (word: string): string => {
    const [flag = '', value] = word.split(/=(.*)/s);
    if (value === undefined) return flag;
    const isCommand = Object.entries(COMMANDS).some(
      ([name, { takes }]) => flagOf(name) === flag && takes === '<command>',
    );
    return `${flag} ${isCommand ? '<command>' : quoted(value)}`;
  };
  return words.map(shown).join(' ');
}

export function quoted(value: string): string {
  return /^[\w./:@+-]+$/.test(value) ? value : `"${value}"`;
}

/** Takes the flags out of the environment, so that they do not reach a launcher that one of the user's commands runs. */
export function takeLaunch(parse: (words: string[]) => Flags): Launch {
  const words = decodeWords(process.env[FLAGS_VARIABLE] || '[]');
  delete process.env[FLAGS_VARIABLE];
  if (!words) throw usageError("The launcher's flags are damaged.", 'Write it again with: steamdl shim <dir>');
  return { dir: process.env[OWN_FOLDER_VARIABLE] || undefined, flags: words.length > 0 ? parse(words) : {} };
}
