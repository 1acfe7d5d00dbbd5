import {
  BRANCH,
  COMMANDS,
  CONNECTION,
  DEPOTS,
  EXPORTING,
  FILES,
  INSTALLING,
  INSTALLING_MODS,
  KEEPING_BUILDS,
  LOCKED,
  out,
  REJECTED,
  SOURCE,
  STAGING,
} from '../../targets/options.js';
import type { DownloadResult } from '../../tasks/download.js';
import { command, namesOf } from '../command.js';
import { withApps } from '../connect.js';
import { answerFor } from '../outcomes.js';
import { describeDownload } from '../text/describe-install.js';
import { asTyped, withTypedPath } from '../text/typed-path.js';

export const downloadCommand = command({
  usage: 'download [app...]',
  aliases: ['install', 'update'],
  summary: 'install or update apps',
  flags: {
    ...BRANCH,
    ...DEPOTS,
    ...FILES,
    ...SOURCE,
    ...LOCKED,
    ...REJECTED,
    ...out("the folder; may hold {app}, {branch} and {build} (default: the app's own name)"),
    ...INSTALLING,
    ...INSTALLING_MODS,
    ...KEEPING_BUILDS,
    ...EXPORTING,
    ...STAGING,
    ...COMMANDS,
    ...CONNECTION,
  },
  examples: [
    'download 1007 --os linux -o ./out',
    'update -o ./out',
    'update -o ./out --stage',
    "install 233780 -o ./arma --workshop preset.html --item-name '@{title}'",
    "download 740 --include '*.cfg' -o ./cfg",
    'download 740 --depot 741:1234567890123456789 -o ./old',
  ],
  ignores: ({ flags }) => (flags.stage || flags.dryRun) && { names: namesOf(COMMANDS), when: 'as no file is switched' },
  async run(invocation) {
    const { download } = await import('../../tasks/download.js');
    const describe = (result: DownloadResult): string[] => [
      ...describeDownload(result),
      ...(result.archive ? [`  Packed into ${asTyped(result.archive, invocation.flags.archive)}`] : []),
    ];
    return {
      ...answerFor(await withApps(invocation, download), withTypedPath(invocation, describe)),
      summary: !invocation.flags.dryRun,
    };
  },
});
