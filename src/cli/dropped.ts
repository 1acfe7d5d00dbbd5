import { isAbsolute } from 'node:path';
import { unique } from '../base/collections.js';
import { flagOf, type Option, type OptionSet } from '../targets/option-kinds.js';
import { CONNECTION, NETWORK } from '../targets/options.js';
import { type Command, type Flags, flagsOf, type Invocation } from './command.js';

// Warnings for flags and values that have no effect.

/** One flag as it was typed, before or after a subcommand. */
export interface Mention {
  name: string;
  option: Option;
  /** Absent for a switch. */
  value: string | undefined;
}

/** A password may hold a `?` and a query an `@`, so all is hidden that could belong to either. */
function withoutSecrets(value: string): string {
  if (!value.includes(':')) return value;
  const [scheme = ''] = /^\w+:\/\//.exec(value) ?? [];
  const [start, query] = [value.lastIndexOf('@'), value.search(/[?#]/)];
  const place = value.slice(Math.max(start, scheme.length), query < 0 ? undefined : query);
  return `${scheme}${start < 0 ? '' : '***'}${place}${query > start ? '?***' : ''}`;
}

function describeValue({ name, option, value }: Mention, { isForPasting }: Command): string {
  if (value === undefined) return 'the one with no value';
  const isPrivate = isForPasting && (name in CONNECTION || isAbsolute(value));
  return option.takes === '<password>' || isPrivate ? 'an earlier value' : `"${withoutSecrets(value)}"`;
}

function overridden(mentions: Mention[], command: Command): string[] {
  return mentions.flatMap((one) => {
    const last = mentions.findLast(({ name }) => name === one.name);
    if (one.option.repeatable || one.value === last?.value) return [];
    return `${flagOf(one.name)} is given more than once. The last one is used, and ${describeValue(one, command)} is ignored.`;
  });
}

function unused(mentions: Mention[], command: Command, line: { args: string[]; flags: Flags }): string[] {
  // A parent's flags for the network hold for its subcommands, which may have to reach a bucket.
  const taken: OptionSet = { ...NETWORK, ...flagsOf(command) };
  const ignored = command.ignores?.(line) || undefined;
  return mentions.flatMap(({ name, option }) => {
    const flag = flagOf(name, option);
    if (!(name in taken))
      return `${flag} is ignored: "steamdl ${command.usage.replace(/ [<[].*/, '')}" does not use it.`;
    return ignored?.names.includes(name) ? `${flag} is ignored ${ignored.when}.` : [];
  });
}

/** For flags that turn out to have no effect only once the command runs. `when` ends the warning. */
export function warnIgnored(
  { flags, report }: Pick<Invocation, 'flags' | 'report'>,
  ignored: OptionSet,
  when: string,
): void {
  for (const [name, value] of Object.entries(flags)) {
    const option = ignored[name];
    if (option && value !== undefined)
      report({ type: 'warning', message: `${flagOf(name, option)} is ignored ${when}.` });
  }
}

export function droppedFrom(mentions: Mention[], command: Command, line: { args: string[]; flags: Flags }): string[] {
  return unique([...overridden(mentions, command), ...unused(mentions, command, line)]);
}
