import { BRANCH, CONNECTION, DEPOTS, FROM_MIRROR } from '../../targets/options.js';
import { command } from '../command.js';
import { withClient } from '../connect.js';
import { freeMemory } from '../free-memory.js';
import { table } from '../text/table.js';

export const logCommand = command({
  usage: 'log <app> <path>',
  summary: "list a mirror's builds in which a file changed, oldest first",
  flags: { ...FROM_MIRROR, ...BRANCH, ...DEPOTS, ...CONNECTION },
  examples: ['log 730 game/csgo/steam.inf --from ./mirror'],
  async run(invocation) {
    const { log } = await import('../../tasks/log.js');
    const [app = '', path = ''] = invocation.args;
    const json = await withClient(invocation, (run, options) => log(run, app, path, options, freeMemory));
    const rows = json.changes.map(({ build, size, sha1 }) => [
      build,
      size ?? '-',
      size === null ? 'removed' : (sha1 ?? 'a link'),
    ]);
    return { json, text: () => table(['>BUILD', '>SIZE', 'SHA-1'], rows) };
  },
});
