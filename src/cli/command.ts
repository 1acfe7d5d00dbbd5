import { type SteamdlError, usageError } from '../base/errors.js';
import type { Context } from '../base/events.js';
import { expandHome } from '../base/paths.js';
import type { OptionSet, Values } from '../targets/option-kinds.js';
import type { AccountOptions, ConnectionOptions, TargetOptions } from '../targets/options.js';
import { OUTPUT } from '../targets/options.js';
import type { Launch } from './compat/launcher-flags.js';
import type { Output, OutputFlags } from './output.js';

export const UPDATE_FOUND = 100;

export type Flags = OutputFlags & AccountOptions & ConnectionOptions & TargetOptions;

export interface Invocation<Own = object> extends Context {
  args: string[];
  flags: Flags & Own;
  output: Output;
  /** The launcher that has started another tool's line, or that `shim` is to write. */
  launch?: Launch;
}

/** What a command has to show. Only one of `json` and `text` is printed. */
export interface Answer {
  json: object;
  text(): Iterable<string>;
  /** What failed beside whatever succeeded. The first decides the exit code. */
  errors?: SteamdlError[];
  /** For an exit code that is no failure. */
  exitCode?: number;
  /** The exit code for whatever goes wrong, except a usage error and an interruption. */
  failureCode?: number;
  /** The text only tells what was done, so --quiet drops it. */
  summary?: boolean;
  /** The text is for a program, and no line of it may be broken. */
  isVerbatim?: boolean;
  /** The errors are doctor's own, and need no pointer to it. */
  diagnosed?: boolean;
}

export interface Command<Set = object> {
  /** The name, then the arguments. A name of two words is a subcommand. */
  usage: string;
  aliases?: string[];
  summary: string;
  flags: Set & OptionSet;
  examples: string[];
  /** It is about command lines, and so has no counterpart in the library. */
  isOnlyForShells?: boolean;
  /** All that follows its name is another tool's line, so it has none of the flags for output. */
  isForeign?: boolean;
  /** The only words that its argument can be, for completion. */
  words?: readonly string[];
  /** What it prints is meant to be pasted in public. */
  isForPasting?: boolean;
  /** Those of its flags that mean nothing on this line. `when` ends the warning. */
  ignores?(
    line: Pick<Invocation<Values<Set>>, 'args' | 'flags'>,
  ): { names: string[]; when: string } | false | undefined;
  /** It imports its task only when it runs, which keeps --help quick. */
  run(invocation: Invocation<Values<Set>>): Promise<Answer>;
}

/** Gives `run` the types of the flags. */
export function command<Set>(spec: Command<Set>): Command {
  return spec as unknown as Command;
}

export function flagsOf({ flags, isForeign }: Command): OptionSet {
  return isForeign ? flags : { ...flags, ...OUTPUT };
}

/** The names in a set, except those given. */
export function namesOf(set: OptionSet, ...exceptions: string[]): string[] {
  return Object.keys(set).filter((name) => !exceptions.includes(name));
}

/** For commands that take their folder as an argument or with -o. */
export function folderOf({ args: [named], flags: { out } }: Invocation): string {
  if (named !== undefined && out !== undefined) throw usageError('Give the folder once: as an argument, or with -o.');
  return expandHome(named ?? out ?? '.');
}

/** For commands that take `[dir...]`, or one folder with -o. */
export function dirsOf(invocation: Invocation): string[] {
  return invocation.flags.out === undefined ? invocation.args.map(expandHome) : [folderOf(invocation)];
}

export function failure(error: SteamdlError): Answer {
  return { json: {}, text: () => [], errors: [error] };
}
