import { BRANCH, CONNECTION, DEPOTS, EXCLUDING, LOCKED, SOURCE } from '../../targets/options.js';
import { command } from '../command.js';
import { withClient } from '../connect.js';
import { tableOf } from '../text/table.js';

export const lsCommand = command({
  usage: 'ls <app> [pattern...]',
  summary: 'list the files of a build, or the entries of a VPK in it',
  flags: { ...BRANCH, ...DEPOTS, ...EXCLUDING, ...SOURCE, ...LOCKED, ...CONNECTION },
  examples: ["ls 730 '*.inf'", "ls 730 'game/csgo/pak01_dir.vpk/scripts/**'"],
  async run(invocation) {
    const { listFiles } = await import('../../tasks/list-files.js');
    const [app = '', ...patterns] = invocation.args;
    const json = await withClient(invocation, (run, options) => listFiles(run, app, patterns, options));
    const row = ({ size, path, linkTarget }: (typeof json.files)[number]): (string | number)[] => [
      size,
      linkTarget === undefined ? path : `${path} -> ${linkTarget}`,
    ];
    return {
      json,
      text: () => (json.files.length > 0 ? tableOf(['>SIZE', 'PATH'], json.files, row) : []),
      isVerbatim: true,
    };
  },
});
