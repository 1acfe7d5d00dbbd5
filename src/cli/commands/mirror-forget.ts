import { expandHome } from '../../base/paths.js';
import { listSome } from '../../base/text.js';
import { FORGETTING } from '../../targets/options.js';
import { command } from '../command.js';
import { withoutAccount } from '../connect.js';

export const mirrorForgetCommand = command({
  usage: 'mirror forget <mirror> [app]',
  summary: 'stop following an app, a branch or items; what is stored stays',
  flags: FORGETTING,
  examples: ['mirror forget ./mirror 740 --branch beta', 'mirror forget ./mirror --workshop mods.txt'],
  async run(invocation) {
    const { forgetMirror } = await import('../../tasks/forget-mirror.js');
    const [mirror = '', app] = invocation.args;
    const { branch, workshop, dryRun, wait } = invocation.flags;
    const json = await withoutAccount(invocation, (run) =>
      forgetMirror(run, expandHome(mirror), app, { branch, workshop, dryRun, wait }),
    );
    const verb = dryRun ? 'Would stop' : 'Stopped';
    const text = (): string[] => [
      ...json.forgotten.map((one) => `${verb} following branch ${one.branch} of app ${one.app}`),
      ...(json.items ? [`${verb} following ${listSome(json.items)}`] : []),
    ];
    return { json, text, summary: !dryRun };
  },
});
