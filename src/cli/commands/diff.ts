import { usageError } from '../../base/errors.js';
import { formatBytes } from '../../base/text.js';
import { BRANCH, CONNECTION, DEPOTS, FILES, FROM_MIRROR } from '../../targets/options.js';
import type { BuildDifference, Difference } from '../../tasks/diff.js';
import { command, namesOf } from '../command.js';
import { withClient } from '../connect.js';

function describeDepot({ added, changed, removed, downloadSize }: Difference): string[] {
  const counts = `${added.length} added, ${changed.length} changed, ${removed.length} removed`;
  return [
    ...added.map((path) => `+ ${path}`),
    ...changed.map((path) => `~ ${path}`),
    ...removed.map((path) => `- ${path}`),
    `${counts}; an update downloads ${formatBytes(downloadSize)}`,
  ];
}

function describeApp({ from, to, added, changed, removed, moved, downloadSize }: BuildDifference): string[] {
  const counts = `${added.length} added, ${changed.length} changed, ${removed.length} removed, ${moved.length} moved`;
  return [
    ...added.map(({ path, size }) => `+ ${path} (${formatBytes(size)})`),
    ...changed.map(
      ({ path, size, previousSize }) => `~ ${path} (${formatBytes(previousSize)} to ${formatBytes(size)})`,
    ),
    ...removed.map(({ path, size }) => `- ${path} (${formatBytes(size)})`),
    ...moved.map((one) => `> ${one.from} to ${one.path} (${formatBytes(one.size)})`),
    `Build ${from.build} to ${to.build}: ${counts}${downloadSize > 0 ? `; an update downloads ${formatBytes(downloadSize)}` : ''}`,
  ];
}

/** Four arguments are the form for a depot, unless the last can only be a pattern. */
function isForDepot([, depot = '', , last, ...more]: string[]): boolean {
  return last !== undefined && more.length === 0 && /^\d+$/.test(depot) && !/[/\\*?]/.test(last);
}

export const diffCommand = command({
  usage: 'diff <app> <what...>',
  summary: 'compare two builds of an app, or two manifests of a depot',
  flags: { ...BRANCH, ...DEPOTS, ...FILES, ...FROM_MIRROR, ...CONNECTION },
  examples: [
    'diff 90 steam_legacy public',
    "diff 730 100 104 'game/csgo/pak01_dir.vpk/**' --from ./mirror",
    'diff 90 4 8690279432129063737 public --json',
  ],
  ignores({ args, flags }) {
    const sides = isForDepot(args) ? args.slice(2) : args.slice(1, 3);
    if (flags.branch && !sides.some((side) => /^\d+$/.test(side)))
      return { names: ['branch'], when: 'when both sides are branches' };
    return isForDepot(args) && !flags.from && { names: namesOf(DEPOTS), when: 'when a depot is named' };
  },
  async run(invocation) {
    const { diff, diffBuilds } = await import('../../tasks/diff.js');
    const { args } = invocation;
    if (isForDepot(args)) {
      const [app = '', depot = '', from = '', to = ''] = args;
      const json = await withClient(invocation, (run, options) => diff(run, app, depot, [from, to], options));
      return { json, text: () => describeDepot(json) };
    }
    const [app = '', from = '', to, ...patterns] = args;
    if (to === undefined) throw usageError('diff needs two builds to compare.', 'See: steamdl diff --help');
    const include = patterns.length > 0 ? [...patterns, ...(invocation.flags.include ?? [])] : invocation.flags.include;
    const json = await withClient(invocation, (run, options) =>
      diffBuilds(run, app, [from, to], { ...options, include }),
    );
    return { json, text: () => describeApp(json) };
  },
});
