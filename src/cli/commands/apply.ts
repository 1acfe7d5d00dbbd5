import { APPLYING, out } from '../../targets/options.js';
import type { DownloadResult } from '../../tasks/download.js';
import { command, dirsOf } from '../command.js';
import { withoutAccount } from '../connect.js';
import { answerFor } from '../outcomes.js';
import { describeBuild, describeDownload } from '../text/describe-install.js';
import { withTypedPaths } from '../text/typed-path.js';

function describe(result: DownloadResult): string[] {
  return result.changed
    ? describeDownload(result)
    : [`Nothing to apply: ${describeBuild(result)} stays in ${result.out}`];
}

export const applyCommand = command({
  usage: 'apply [dir...]',
  summary: 'switch to the update that --stage has fetched, offline',
  flags: { ...APPLYING, ...out('the folder (the same as [dir])') },
  examples: ['apply ./server', "apply ./server --before-switch './stop.sh' --after-switch './start.sh'"],
  async run(invocation) {
    const [{ apply }, { findFolders }] = await Promise.all([
      import('../../tasks/apply.js'),
      import('../../tasks/connect.js'),
    ]);
    const { flags, report } = invocation;
    const folders = await findFolders(dirsOf(invocation), report, true);
    const outcomes = await withoutAccount(invocation, (run) => apply(run, folders, flags));
    return { ...answerFor(outcomes, withTypedPaths(dirsOf(invocation), describe)), summary: !flags.dryRun };
  },
});
