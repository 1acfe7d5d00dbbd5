import { expandHome } from '../../base/files.js';
import { FORGETTING } from '../../targets/options.js';
import { command } from '../command.js';
import { withoutAccount } from '../connect.js';

export const mirrorForgetCommand = command({
  usage: 'mirror forget <mirror> <app>',
  summary: 'stop following an app or a branch; its builds stay',
  flags: FORGETTING,
  examples: ['mirror forget ./mirror 740 --branch beta'],
  async run(invocation) {
    const { forgetMirror } = await import('../../tasks/forget-mirror.js');
    const [mirror = '', app = ''] = invocation.args;
    const { branch, dryRun, wait } = invocation.flags;
    const json = await withoutAccount(invocation, (run) =>
      forgetMirror(run, expandHome(mirror), app, { branch, dryRun, wait }),
    );
    const verb = dryRun ? 'Would stop' : 'Stopped';
    const text = (): string[] =>
      json.forgotten.map((one) => `${verb} following branch ${one.branch} of app ${one.app}`);
    return { json, text, summary: !dryRun };
  },
});
