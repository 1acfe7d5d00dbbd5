import { formatBytes } from '../../base/text.js';
import { BRANCH, CONNECTION, FILES } from '../../targets/options.js';
import type { Difference } from '../../tasks/diff.js';
import { command } from '../command.js';
import { withClient } from '../connect.js';

function describe({ added, changed, removed, downloadSize }: Difference): string[] {
  const counts = `${added.length} added, ${changed.length} changed, ${removed.length} removed`;
  return [
    ...added.map((path) => `+ ${path}`),
    ...changed.map((path) => `~ ${path}`),
    ...removed.map((path) => `- ${path}`),
    `${counts}; an update downloads ${formatBytes(downloadSize)}`,
  ];
}

export const diffCommand = command({
  usage: 'diff <app> <depot> <from> <to>',
  summary: 'compare two manifests of a depot, each given by its id or its branch',
  flags: { ...BRANCH, ...FILES, ...CONNECTION },
  examples: ['diff 90 4 steam_legacy public', 'diff 90 4 8690279432129063737 public --json'],
  ignores: ({ args }) =>
    !args.slice(2).some((side) => /^\d+$/.test(side)) && { names: ['branch'], when: 'when both sides are branches' },
  async run(invocation) {
    const { diff } = await import('../../tasks/diff.js');
    const [app = '', depot = '', from = '', to = ''] = invocation.args;
    const difference = await withClient(invocation, (run, options) => diff(run, app, depot, [from, to], options));
    return { json: difference, text: () => describe(difference) };
  },
});
