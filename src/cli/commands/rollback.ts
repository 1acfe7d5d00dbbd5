import { CONNECTION, out, ROLLING_BACK } from '../../targets/options.js';
import { command, dirsOf } from '../command.js';
import { withClient } from '../connect.js';
import { answerFor } from '../outcomes.js';
import { describeRollback } from '../text/describe-install.js';
import { withTypedPaths } from '../text/typed-path.js';

export const rollbackCommand = command({
  usage: 'rollback [dir...]',
  summary: 'undo the last update; run it again to redo the update',
  flags: { ...ROLLING_BACK, ...out('the folder (the same as [dir])'), ...CONNECTION },
  examples: ['rollback ./server', 'rollback ./server --to 1234 --dry-run'],
  async run(invocation) {
    const { rollback } = await import('../../tasks/rollback.js');
    const { findFolders } = await import('../../tasks/connect.js');
    const folders = await findFolders(dirsOf(invocation), invocation.report, true);
    const outcomes = await withClient(invocation, (run, options) => rollback(run, folders, options));
    return {
      ...answerFor(outcomes, withTypedPaths(dirsOf(invocation), describeRollback)),
      summary: !invocation.flags.dryRun,
    };
  },
});
