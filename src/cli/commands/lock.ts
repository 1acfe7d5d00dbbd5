import { nameItem, plural } from '../../base/text.js';
import { BRANCH, CONNECTION, DEPOTS, LOCK_CHECK, out, SOURCE, WORKSHOP } from '../../targets/options.js';
import type { LockResult } from '../../tasks/lock.js';
import { command, UPDATE_FOUND } from '../command.js';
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

function describeCheck(result: LockResult): string[] {
  const { app, build, previous, items = [], upToDate } = result;
  const subject = app === 0 ? 'the Workshop items' : describeBuild(result);
  if (upToDate) return [`Up to date: steamdl.lock pins ${subject}`];
  const pinned = previous === null ? 'no build' : `build ${previous}`;
  const moved = items.filter(({ changed }) => changed).map((item) => `  ${nameItem(item)} has a new version`);
  if (app !== 0 && previous !== build) return [`Steam has ${subject}; steamdl.lock pins ${pinned}`, ...moved];
  return [`Steam has other content for ${subject} than steamdl.lock pins`, ...moved];
}

export const lockCommand = command({
  usage: 'lock [app...]',
  summary: 'pin the current builds and Workshop items in steamdl.lock',
  flags: {
    ...LOCK_CHECK,
    ...BRANCH,
    ...DEPOTS,
    ...SOURCE,
    ...WORKSHOP,
    ...out('with no app named: pin the apps and items in this folder'),
    ...CONNECTION,
  },
  examples: ['lock 740', 'lock --check', 'download 740 --locked -o ./server', 'lock 233780 --workshop mods.txt'],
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
    if (!flags.check) return { ...answerFor(outcomes, describe), summary: true };
    const hasMoved = outcomes.some(({ result }) => result?.upToDate === false);
    return { ...answerFor(outcomes, describeCheck), exitCode: hasMoved ? UPDATE_FOUND : 0 };
  },
});
