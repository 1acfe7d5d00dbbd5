import { BRANCH, CONNECTION, DEPOTS, out, SOURCE } from '../../targets/options.js';
import type { LockResult } from '../../tasks/lock.js';
import { command } from '../command.js';
import { withApps } from '../connect.js';
import { answerFor } from '../outcomes.js';
import { describeBuild } from '../text/describe-install.js';

function describe(result: LockResult): string[] {
  const moved = result.previous !== null && result.previous !== result.build;
  return [`Pinned ${describeBuild(result)} in steamdl.lock${moved ? `, in place of build ${result.previous}` : ''}`];
}

export const lockCommand = command({
  usage: 'lock [app...]',
  summary: 'pin the current builds in steamdl.lock',
  flags: { ...BRANCH, ...DEPOTS, ...SOURCE, ...out('with no app named: pin the apps in this folder'), ...CONNECTION },
  examples: ['lock 740', 'download 740 --locked -o ./server'],
  ignores: ({ args }) => args.length > 0 && { names: ['out'], when: 'when an app is named' },
  async run(invocation) {
    const { lock } = await import('../../tasks/lock.js');
    const outcomes = await withApps(invocation, lock, ['locked', 'dryRun', 'from', 'offline', 'build']);
    return { ...answerFor(outcomes, describe), summary: true };
  },
});
