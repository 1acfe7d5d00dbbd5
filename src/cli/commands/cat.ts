import { abortable } from '../../base/async.js';
import { usageError } from '../../base/errors.js';
import { BRANCH, CONNECTION, DEPOTS, LOCKED, RANGE, SOURCE } from '../../targets/options.js';
import { command } from '../command.js';
import { withClient } from '../connect.js';
import { printable } from '../text/printable.js';

/** A file's control characters must not reach a terminal. */
async function* asText(content: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  for await (const bytes of content) yield decoder.decode(bytes, { stream: true }).replace(/[^\r\n\t]+/g, printable);
  yield decoder.decode();
}

export const catCommand = command({
  usage: 'cat <app> <path>',
  summary: 'write one file of a build, or of a VPK in it, to stdout',
  flags: { ...RANGE, ...BRANCH, ...DEPOTS, ...SOURCE, ...LOCKED, ...CONNECTION },
  examples: [
    'cat 730 game/csgo/steam.inf',
    'cat 730 game/csgo/pak01_dir.vpk/scripts/items/items_game.txt --range 0-999',
  ],
  async run(invocation) {
    if (invocation.flags.json) throw usageError("cat writes the file's own bytes, so it does not go with --json.");
    const { findContent } = await import('../../tasks/open-file.js');
    const [app = '', path = ''] = invocation.args;
    await withClient(invocation, async (run, options) => {
      const content = (await findContent(run, app, undefined, path, options))(run);
      invocation.output.close();
      for await (const piece of process.stdout.isTTY ? asText(content) : content) {
        // A pipe that has closed is no failure, and any other has been reported.
        if (await abortable(new Promise((done) => process.stdout.write(piece, done)), run.signal)) return;
      }
    });
    return { json: {}, text: () => [] };
  },
});
