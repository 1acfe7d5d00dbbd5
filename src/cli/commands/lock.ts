import { plural } from '../../base/text.js';
import { BRANCH, CONNECTION, DEPOTS, out, SOURCE, WORKSHOP } from '../../targets/options.js';
import type { LockResult } from '../../tasks/lock.js';
import { command } from '../command.js';
import { withApps } from '../connect.js';
import { answerFor } from '../outcomes.js';
import { describeBuild } from '../text/describe-install.js';

function describe(result: LockResult): string[] {
  const { app, build, previous, items } = result;
  const moved = previous !== null && previous !== build ? `, in place of build ${previous}` : '';
  const fresh = items?.filter(({ changed }) => changed).length;
  return [
    ...(app === 0 ? [] : [`Pinned ${describeBuild(result)} in steamdl.lock${moved}`]),
    ...(items ? [`Pinned ${plural(items.length, 'Workshop item')} in steamdl.lock, ${fresh} at a new version`] : []),
  ];
}

export const lockCommand = command({
  usage: 'lock [app...]',
  summary: 'pin the current builds and Workshop items in steamdl.lock',
  flags: {
    ...BRANCH,
    ...DEPOTS,
    ...SOURCE,
    ...WORKSHOP,
    ...out('with no app named: pin the apps and items in this folder'),
    ...CONNECTION,
  },
  examples: ['lock 740', 'download 740 --locked -o ./server', 'lock 233780 --workshop mods.txt'],
  ignores: ({ args }) => args.length > 0 && { names: ['out'], when: 'when an app is named' },
  async run(invocation) {
    const { lock } = await import('../../tasks/lock.js');
    const { namedApps } = await import('../../tasks/connect.js');
    const { args, flags } = invocation;
    const outcomes = await withApps(
      { ...invocation, flags: { ...flags, out: args.length > 0 ? undefined : flags.out } },
      (run, order) => lock(run, { ...order, isFromConfig: namedApps(args).length === 0 }),
      ['locked', 'dryRun', 'from', 'offline', 'build'],
    );
    return { ...answerFor(outcomes, describe), summary: true };
  },
});
