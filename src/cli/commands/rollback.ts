import { CONNECTION, out, ROLLING_BACK } from '../../targets/options.js';
import { command, folderOf } from '../command.js';
import { withClient } from '../connect.js';
import { answerFor } from '../outcomes.js';
import { describeRollback } from '../text/describe-install.js';
import { withTypedPath } from '../text/typed-path.js';

export const rollbackCommand = command({
  usage: 'rollback [dir]',
  summary: 'undo the last update; run it again to redo the update',
  flags: { ...ROLLING_BACK, ...out('the folder (the same as [dir])'), ...CONNECTION },
  examples: ['rollback ./server', 'rollback ./server --dry-run'],
  async run(invocation) {
    const { rollback } = await import('../../tasks/rollback.js');
    const outcomes = await withClient(invocation, (run, options) => rollback(run, folderOf(invocation), options));
    return {
      ...answerFor(outcomes, withTypedPath({ flags: { out: folderOf(invocation) } }, describeRollback)),
      summary: !invocation.flags.dryRun,
    };
  },
});
