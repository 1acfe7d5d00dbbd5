import { formatBytes } from '../../base/text.js';
import { BRANCH, CONNECTION, DEPOTS, LOCKED, out, SOURCE } from '../../targets/options.js';
import type { AppInfo } from '../../tasks/info.js';
import { command } from '../command.js';
import { withApps } from '../connect.js';
import { describeBuild } from '../text/describe-install.js';
import { table } from '../text/table.js';

function describe(app: AppInfo): string[] {
  const branches = app.branches.map(({ name, build, updated = '', passwordRequired, description = '' }) => [
    name,
    build,
    updated.slice(0, 10),
    `${passwordRequired ? '(password) ' : ''}${description}`,
  ]);
  const depots = app.depots.map(({ id, name, manifest, size, selected, reason }) => [
    id,
    manifest ?? '-',
    size === null ? '-' : formatBytes(size),
    `${selected ? 'yes' : `no: ${reason}`}${name ? ` [${name}]` : ''}`,
  ]);
  return [
    describeBuild(app),
    '',
    ...table(['BRANCH', '>BUILD', 'UPDATED', 'NOTE'], branches),
    '',
    ...table(['>DEPOT', '>MANIFEST', '>SIZE', 'SELECTED'], depots),
  ];
}

export const infoCommand = command({
  usage: 'info [app]',
  summary: "show an app's branches and depots, and which a download takes",
  flags: {
    ...BRANCH,
    ...DEPOTS,
    ...SOURCE,
    ...LOCKED,
    ...out('with no app named: show the app in this folder'),
    ...CONNECTION,
  },
  examples: ['info 740', 'info 740 --os windows --json'],
  ignores: ({ args }) => args.length > 0 && { names: ['out'], when: 'when an app is named' },
  async run(invocation) {
    const { info } = await import('../../tasks/info.js');
    const app = await withApps(invocation, info);
    return { json: app, text: () => describe(app) };
  },
});
