import { EOL } from 'node:os';
import { asSteamdlError, type SteamdlError, usageError } from '../../../base/errors.js';
import { plural } from '../../../base/text.js';
import type { OptionSet } from '../../../targets/option-kinds.js';
import type { Logon, Run } from '../../../tasks/connect.js';
import type { Flags, Invocation } from '../../command.js';
import { withoutAccount } from '../../connect.js';
import { warnIgnored } from '../../dropped.js';
import { printable } from '../../text/printable.js';
import { without } from '../launcher-flags.js';
import { Input } from './input.js';
import type { Places } from './places.js';
import { findPlaces } from './places.js';

/** SteamCMD's exit codes. */
export const Exit = { general: 1, login: 5, update: 8, item: 10 } as const;

/** A command has failed: `line` is for the programs that read SteamCMD's words, and the cause for people. */
export class Failure extends Error {
  constructor(
    readonly line: string,
    readonly exitCode: number,
    cause?: unknown,
  ) {
    super(line, { cause });
  }
}

/** Runs `work`, and words its failure. */
export async function orFail<T>(work: Promise<T>, exitCode: number, word: (error: SteamdlError) => string): Promise<T> {
  try {
    return await work;
  } catch (thrown) {
    throw new Failure(word(asSteamdlError(thrown)), exitCode, thrown);
  }
}

/** An app's or a depot's id. What is not one is not repeated, as it may be a password. */
export function idOf(text: string | undefined, exitCode: number, line: string): number {
  const id = /^\d{1,10}$/.test(text?.trim() ?? '') ? Number(text) : 0;
  if (id > 0 && id < 2 ** 32) return id;
  throw new Failure(line, exitCode, usageError('An id is missing, or is not a number.'));
}

/** What the commands of one run share. */
export class Session {
  readonly places: Places = findPlaces();
  readonly input = new Input();
  /** By name in lower case, with no `@`. */
  readonly variables = new Map<string, string>();
  /** What app_set_config has said, by app. */
  readonly mods = new Map<number, { mod: string; root: string; isUsed: boolean }>();
  /** By app. A branch sticks, and so must its password, though only for this run: no record holds a secret. */
  readonly branchPasswords = new Map<number, string>();
  logon: (Logon & { name: string }) | undefined;
  guardCode: string | undefined;
  forcedFolder: string | undefined;
  readonly #toldOf = new Set<string>();

  constructor(readonly invocation: Invocation) {}

  /** The folder whose `steamapps/` has the records. */
  get root(): string {
    return this.forcedFolder ?? this.places.data;
  }

  /** The launcher's. */
  get flags(): Readonly<Flags> {
    return this.invocation.launch?.flags ?? {};
  }

  /** The launcher's flags, less those that cannot apply to `what`. Each run names those once. */
  flagsFor(what: string, unfit: OptionSet): Flags {
    if (!this.#toldOf.has(what)) warnIgnored({ ...this.invocation, flags: this.flags }, unfit, `for ${what}`);
    this.#toldOf.add(what);
    return without(this.flags, ...Object.keys(unfit));
  }

  isOn(variable: string, byDefault: boolean): boolean {
    const value = this.variables.get(variable.toLowerCase());
    return value === undefined ? byDefault : !/^(0+|false)$/i.test(value);
  }

  /** Tabs are part of what callers read. Nothing else from Steam may act on a terminal. */
  print(...lines: string[]): void {
    process.stdout.write(lines.map((line) => line.split('\t').map(printable).join('\t') + EOL).join(''));
  }

  /** With no line break after it. */
  prompt(text: string): void {
    process.stdout.write(printable(text));
  }

  warn(message: string): void {
    this.invocation.report({ type: 'warning', message });
  }

  ignore(count: number, where: string): void {
    if (count > 0) this.warn(`Ignored ${plural(count, 'stray word')} ${where}.`);
  }

  requireLogon(exitCode: number): Logon {
    if (this.logon) return this.logon;
    const cause = usageError('No login came before this command.', 'Begin with: +login anonymous');
    throw new Failure(
      'ERROR! Failed to request AppInfo update, not online or not logged in to Steam.',
      exitCode,
      cause,
    );
  }

  /** For a task that needs no Steam, and so no login. */
  offline<T>(task: (run: Run) => Promise<T>): Promise<T> {
    return this.logon?.call({}, task) ?? withoutAccount(this.invocation, task);
  }

  async logOff(): Promise<void> {
    await this.logon?.close();
    this.logon = undefined;
  }
}
