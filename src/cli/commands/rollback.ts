import { CONNECTION, out, ROLLING_BACK } from '../../targets/options.js';
import { command, dirsOf } from '../command.js';
import { withClient } from '../connect.js';
import { answerFor, joined } from '../outcomes.js';
import { describeItemRollback, describeRollback } from '../text/describe-install.js';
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
    const { apps, items } = await withClient(invocation, (run, options) => rollback(run, folders, options));
    const dirs = dirsOf(invocation);
    const ofItems = answerFor(items, withTypedPaths(dirs, describeItemRollback), 'items');
    const ofApps = answerFor(apps, withTypedPaths(dirs, describeRollback));
    return { ...(items.length > 0 ? joined(ofApps, ofItems) : ofApps), summary: !invocation.flags.dryRun };
  },
});
