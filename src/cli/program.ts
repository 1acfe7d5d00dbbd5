import { CommanderError, Option as Flag, InvalidArgumentError, Command as Program } from 'commander';
import { usageError } from '../base/errors.js';
import { packageFacts } from '../base/package.js';
import type { Option, OptionSet } from '../targets/option-kinds.js';
import { checked, flagOf } from '../targets/option-kinds.js';
import type { Command, Flags } from './command.js';
import { flagsOf } from './command.js';
import { depotdownloaderCommand } from './commands/depotdownloader.js';
import { downloadCommand } from './commands/download.js';
import { COMMAND_GROUPS, COMMANDS } from './commands/index.js';
import { shimCommand } from './commands/shim.js';
import { steamcmdCommand } from './commands/steamcmd.js';
import { DEPOTDOWNLOADER, type Dialect, fitAdvice, STEAMCMD } from './compat/advice.js';
import {
  isDepotDownloaderLine,
  type Translation,
  translateDepotDownloader,
  translateForStandIn,
} from './compat/depotdownloader/translate.js';
import { LAUNCHER_FLAGS, type Launch, takeLaunch } from './compat/launcher-flags.js';
import { droppedFrom, type Mention } from './dropped.js';
import { ARGUMENTS, describeExamples, HELP_STYLE, inHelpOrder } from './help.js';
import { hintForUnknownCommand, refuseFlagAsValue } from './usage-hints.js';

export interface CommandLine {
  command: Command;
  args: string[];
  flags: Flags;
  warnings?: string[];
  launch?: Launch;
  /** Rewords advice for a caller that cannot give our flags. */
  fit?(advice: string): string;
}

const EXAMPLES = ['download 1007 --os linux -o ./out', 'update -o ./out', 'help download'];

function asFlag([name, option]: [string, Option]): Flag {
  const { help, takes, short, group, repeatable, required = false, conflicts = [], parse } = option;
  const spelling = [short && `${short},`, flagOf(name, option), takes].filter(Boolean).join(' ');
  const flag = new Flag(spelling, repeatable ? `${help} (repeatable)` : help).conflicts(conflicts);
  if (group) flag.helpGroup(group);
  if (repeatable) flag.argParser((value, earlier: string[] = []) => [...earlier, value]);
  if (parse) {
    flag.argParser((value) => {
      try {
        return parse(value);
      } catch (error) {
        throw error instanceof RangeError ? new InvalidArgumentError(error.message) : error;
      }
    });
  }
  return flag.makeOptionMandatory(required);
}

/** Commander gives `--no-x` flags a default, which would override what a folder or steamdl.json says. */
function givenFlags(command: Program): Flags {
  const given = Object.entries(command.opts()).filter(([key]) => command.getOptionValueSource(key) === 'cli');
  return Object.fromEntries(given);
}

/** A parent may take several of a flag of which its subcommand takes the last. */
function inheritedFlags(parent: Program, spec: Command): Flags {
  const own = flagsOf(spec);
  const fit = (name: string, value: unknown): unknown =>
    Array.isArray(value) && own[name] && !own[name].repeatable ? value.at(-1) : value;
  return Object.fromEntries(Object.entries(givenFlags(parent)).map(([name, value]) => [name, fit(name, value)]));
}

function buildProgram(
  argv: string[],
  choose: (request: CommandLine) => void,
  note: (mention: Mention) => void,
): Program {
  const { version, description } = packageFacts();
  const program = new Program('steamdl')
    .description(description)
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError() {} })
    .configureHelp(HELP_STYLE)
    .addHelpText('after', describeExamples(EXAMPLES));
  for (const spec of COMMANDS) {
    const [, parentName, usage = spec.usage] = /^([a-z]+) ([a-z].*)$/.exec(spec.usage) ?? [];
    const parent = program.commands.find((command) => command.name() === parentName) ?? program;
    const command = parent
      .command(usage)
      .description(spec.summary)
      .aliases(spec.aliases ?? []);
    const [heading] = Object.entries(COMMAND_GROUPS).find(([, commands]) => commands.includes(spec)) ?? [];
    if (heading && parent === program) command.helpGroup(heading);
    // Declaring the flags of every command would take longer than many a run.
    const isNamed = [command.name(), ...command.aliases()].some((name) => argv.includes(name));
    for (const [name, option] of isNamed ? inHelpOrder(flagsOf(spec)) : []) {
      const flag = asFlag([name, option]);
      command.addOption(flag).on(`option:${flag.name()}`, (value) => note({ name, option, value: value ?? undefined }));
    }
    for (const argument of command.registeredArguments) argument.description = ARGUMENTS[argument.name()] ?? '';
    command.addHelpText('after', describeExamples(spec.examples));
    command.action(() =>
      choose({ command: spec, args: command.args, flags: { ...inheritedFlags(parent, spec), ...givenFlags(command) } }),
    );
  }
  return program.commandsGroup('Get help:').helpCommand('help [command]', "show a command's flags and examples");
}

/** The words at the start that name a command, as in `mirror prune`. */
function commandPath(program: Program, argv: string[]): string[] {
  const command = program.commands.find((one) => [one.name(), ...one.aliases()].includes(argv[0] ?? ''));
  return command ? [command.name(), ...commandPath(command, argv.slice(1))] : [];
}

function adviceOn(program: Program, argv: string[]): string {
  const path = commandPath(program, argv);
  if (path.length === 0 && argv[0]?.startsWith('-')) return 'Flags go after the command. See: steamdl --help';
  if (path[0] === 'shim' && !argv.includes('--'))
    return 'Flags for the launchers go after two dashes: steamdl shim <dir> -- <flags>. See: steamdl shim --help';
  if (argv.includes('-app')) return "DepotDownloader's flags take no command before them: steamdl -app <app> ...";
  return `See: ${['steamdl', ...path].join(' ')} --help`;
}

function parseOwn(argv: string[]): CommandLine | undefined {
  let request: CommandLine | undefined;
  const mentions: Mention[] = [];
  const choose = (chosen: CommandLine): void => {
    request = chosen;
  };
  const program = buildProgram(argv, choose, (mention) => mentions.push(mention));
  const topic = argv[0] === 'help' ? argv.slice(1) : [];
  if (topic.length > 0 && commandPath(program, topic).length === 0) {
    throw usageError(`Unknown command '${topic[0]}'`, 'See: steamdl --help');
  }
  try {
    // Commander's own help command knows nothing of subcommands.
    program.parse(topic.length > 0 ? [...topic, '--help'] : argv, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    if (error.code === 'commander.help') throw usageError('No command was given.');
    const meant = error.code === 'commander.unknownCommand' && hintForUnknownCommand(argv[0] ?? '');
    if (meant) throw usageError(`Unknown command '${argv[0]}'`, meant);
    // What follows the = of an unknown flag may be a password.
    const message = error.message
      .replace(/^error: /, '')
      .replace(/(unknown option '[^=']*)=.*'/s, "$1'")
      .replace('\n', ' ');
    throw usageError(message.charAt(0).toUpperCase() + message.slice(1), adviceOn(program, argv));
  }
  if (!request) return undefined;
  refuseFlagAsValue(argv, flagsOf(request.command));
  const line = { ...request, flags: checked(flagsOf(request.command), request.flags) };
  return { ...line, warnings: droppedFrom(mentions, line.command, line) };
}

function parseTranslated({ argv, extras, warnings }: Translation): CommandLine | undefined {
  const request = parseOwn(argv);
  return (
    request && {
      ...request,
      flags: { ...request.flags, ...extras },
      warnings: [...warnings, ...(request.warnings ?? [])],
    }
  );
}

/** They are read as those of `download`, which has them all. */
function parseLauncherFlags(words: string[]): Pick<CommandLine, 'flags' | 'warnings'> {
  const refusal = (flag: string): Error =>
    usageError(
      `A launcher cannot give ${flag}.`,
      flag === '--branch-password'
        ? 'Anyone can read a launcher. Set STEAMDL_BRANCH_PASSWORD instead.'
        : `It takes: ${Object.entries(LAUNCHER_FLAGS)
            .map(([name, option]) => flagOf(name, option))
            .join(', ')}.`,
    );
  if (words.some((word) => /^(--help|-[qv]*h.*)$/.test(word))) throw refusal('--help');
  const { args, flags, warnings } = parseOwn(['download', ...words]) as CommandLine;
  const misfit = Object.keys(flags).find((name) => !(name in LAUNCHER_FLAGS));
  if (misfit) throw refusal(flagOf(misfit, flagsOf(downloadCommand)[misfit]));
  if (args.length > 0)
    throw usageError('A value was given without a flag before it.', 'Quote a value that has spaces.');
  return { flags, warnings };
}

function withFlagsToWrite(line: CommandLine): CommandLine {
  const [dir = '', ...words] = line.args;
  if (dir.startsWith('--')) throw usageError('The folder goes first: steamdl shim <dir> -- <flags>');
  const { flags, warnings = [] } = parseLauncherFlags(words);
  return { ...line, args: [dir], launch: { dir, flags }, warnings: [...(line.warnings ?? []), ...warnings] };
}

function launched(line: CommandLine, dialect: Dialect): CommandLine {
  const launch = takeLaunch((words) => parseLauncherFlags(words).flags);
  return { ...line, launch, fit: (advice) => fitAdvice(advice, dialect, launch) };
}

export function typedPaths({ command, args, flags }: CommandLine): string[] {
  const given = Object.entries(flags).flatMap(([name, value]) =>
    (command.flags as OptionSet)[name]?.isPath ? value : [],
  );
  return [...given, ...(/[<[]dir(\.{3})?[>\]]/.test(command.usage) ? args : [])].filter(
    (path) => typeof path === 'string',
  );
}

/** Undefined if help or the version was all that was asked for. */
export function parseArguments(argv: string[]): CommandLine | undefined {
  const [first = '', ...rest] = argv;
  const asksForHelp = rest.length === 1 && ['--help', '-h'].includes(rest[0] as string);
  if (first === 'version' && rest.length === 0) return parseOwn(['--version']);
  if (first.startsWith('+') || (first === 'steamcmd' && !asksForHelp))
    return launched(
      { command: steamcmdCommand, args: first === 'steamcmd' ? rest : argv, flags: { progress: 'none' } },
      STEAMCMD,
    );
  if (first === 'depotdownloader' && !asksForHelp) {
    if (rest.length === 1 && ['--version', '-V'].includes(rest[0] as string)) return parseOwn(rest);
    const request = parseTranslated(translateForStandIn(rest));
    return request && launched({ ...request, command: depotdownloaderCommand }, DEPOTDOWNLOADER);
  }
  const line = isDepotDownloaderLine(argv) ? parseTranslated(translateDepotDownloader(argv)) : parseOwn(argv);
  return line?.command === shimCommand ? withFlagsToWrite(line) : line;
}
