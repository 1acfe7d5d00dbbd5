import { formatBytes } from '../../base/text.js';
import { CONNECTION, FILES, out, UPDATING } from '../../targets/options.js';
import type { CloudResult } from '../../tasks/cloud.js';
import type { Invocation } from '../command.js';
import { command, namesOf } from '../command.js';
import { withClient } from '../connect.js';
import { describeInstall } from '../text/describe-install.js';
import { table } from '../text/table.js';
import { withTypedPath } from '../text/typed-path.js';
import { isTerminalNarrow } from '../text/width.js';

function describe({ app, files, download }: CloudResult, invocation: Invocation): string[] {
  if (download)
    return withTypedPath(invocation, (result: typeof download) => describeInstall(`Cloud data of app ${app}`, result))(
      download,
    );
  if (files.length === 0) return [`The account has no Cloud files for app ${app}.`];
  return table(
    ['>SIZE', 'UPDATED', 'NAME'],
    files.map(({ size, updated, name }) => [
      formatBytes(size),
      isTerminalNarrow() ? `${updated.slice(0, 16)}Z` : updated,
      name,
    ]),
  );
}

export const cloudCommand = command({
  usage: 'cloud <app>',
  summary: "list or download the account's own Cloud files",
  flags: { ...FILES, ...out('download them into this folder; may hold {app}'), ...UPDATING, ...CONNECTION },
  examples: ['cloud 620', 'cloud 620 -o ./saves'],
  ignores: ({ flags }) => !flags.out && { names: namesOf(UPDATING, 'dryRun'), when: 'without -o' },
  async run(invocation) {
    const { cloud } = await import('../../tasks/cloud.js');
    const { args, flags } = invocation;
    const result = await withClient(invocation, (run) => cloud(run, args[0] ?? '', flags));
    return {
      json: result,
      text: () => describe(result, invocation),
      summary: flags.out !== undefined && !flags.dryRun,
    };
  },
});
