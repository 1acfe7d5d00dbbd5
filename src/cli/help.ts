import type { Command as Program } from 'commander';
import { Help } from 'commander';
import { unique } from '../base/collections.js';
import type { Option, OptionSet } from '../targets/option-kinds.js';
import { wrap } from './text/wrap.js';

const WIDEST = 100;
/** The flags that most runs need, which come first, under a heading of their own. */
const COMMON = ['out', 'branch', 'os', 'username', 'dryRun', 'json'];
/** With fewer flags than this, no heading helps to find them. */
const MANY_FLAGS = 20;

/** The flags in the order of --help, with their headings. */
export function inHelpOrder(flags: OptionSet): [string, Option][] {
  const all = Object.entries(flags);
  if (all.length < MANY_FLAGS) return all.map(([name, option]) => [name, { ...option, group: undefined }]);
  const common = COMMON.flatMap((name): [string, Option][] => {
    const option = flags[name];
    return option ? [[name, { ...option, group: 'Most used:' }]] : [];
  });
  const [own, others] = [all.filter(([, { group }]) => !group), all.filter(([, { group }]) => group)];
  return [...own, ...common, ...others].filter(
    ([name], index, list) => list.findIndex(([other]) => other === name) === index,
  );
}

/** What each argument of a usage line is. */
export const ARGUMENTS: Record<string, string> = {
  app: "an app's id, its store or SteamDB URL, or its name in quotes",
  depot: 'the id of a depot, which "steamdl info" lists',
  flags: 'after --: flags of download, which the launchers give to every download',
  pattern: 'a glob in quotes, as for --include; it can continue inside a VPK, as in pak01_dir.vpk/**',
  path: 'a file of the build; it can continue inside a VPK, as in pak01_dir.vpk/scripts/items.txt',
  what: "<from> <to> [pattern...], each a branch or a mirror's build; or <depot> <from> <to>, also with manifest ids",
  mirror: 'the folder of a mirror, or its s3:// address',
  item: 'the id or URL of an item or a collection, a list file, or - for stdin (default: all that the folder remembers)',
};

/** Commander would put subcommands last, below some forty flags. */
const FIRST_SECTIONS = ['Arguments:', 'Commands:', 'Most used:'];

function formatHelp(command: Program, helper: Help): string {
  const [usage, summary, ...sections] = Help.prototype.formatHelp.call(helper, command, helper).trimEnd().split('\n\n');
  const first = FIRST_SECTIONS.flatMap((heading) => sections.filter((section) => section.startsWith(heading)));
  return `${unique([usage, summary, ...first, ...sections]).join('\n\n')}\n`;
}

export const HELP_STYLE: Partial<Help> = {
  formatHelp,
  // Commander names only the first alias.
  commandUsage: (command: Program) =>
    Help.prototype.commandUsage(command).replace(/\|\w+/, () => `|${command.aliases().join('|')}`),
  // Arguments are in each command's own help, and would leave the summaries no room here.
  subcommandTerm: (command: Program) => command.name(),
  subcommandDescription: (command: Program) =>
    command.description() + (command.aliases().length > 0 ? ` (also: ${command.aliases().join(', ')})` : ''),
  minWidthToWrap: 20,
  prepareContext(context) {
    Help.prototype.prepareContext.call(this, { ...context, helpWidth: Math.min(context.helpWidth ?? 80, WIDEST) });
  },
};

/** One that is too long for a terminal is continued as a shell allows. */
export function describeExamples(examples: string[]): string {
  const lines = examples.map((example) => wrap(`  steamdl ${example}`, 78).join(' \\\n'));
  return `\nExamples:\n${lines.join('\n')}`;
}
