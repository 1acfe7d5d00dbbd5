import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { blocks, setupInstall } from '../install/harness.js';
import { readTree, treeOf } from '../support/folders.js';

/** The files of the nth build. Each has a chunk that no other has, and a file that no other has. */
export const build = (n) => ({
  pak: blocks('a', `pak ${n}`, 'b'),
  version: `v${n}`,
  [`only/${n}`]: `${n}`,
  same: 'same',
});

/** A folder with build 1000 in it. Its commands add a line to a log: their name, the builds, and the live version. */
export async function server(t, files = build(0)) {
  const context = await setupInstall(t, { files });
  const { out, cwd, run, publish } = context;
  await context.update();
  const log = join(cwd, 'log');
  const say = (name) => `echo ${name} $STEAMDL_PREVIOUS_BUILD-$STEAMDL_BUILD $(cat "$STEAMDL_DIR/version") >> ${log}`;
  const commands = ({ stop = 'true', start = 'true', check } = {}) => [
    ...['--before-switch', `${say('stop')}; ${stop}`, '--after-switch', `${say('start')}; ${start}`],
    ...(check ? ['--health-check', `${say('check')}; ${check}`] : []),
  ];
  return {
    ...context,
    say,
    commands,
    release: (n) => publish(build(n)),
    on: (command, ...args) => run([command, out, ...args]),
    status: async () => (await run(['status', out, '--json'])).json.targets[0],
    history: async () =>
      (await run(['history', out, '--json'])).json.events.map(({ action, build }) => `${action} ${build}`),
    assertBuild: (n, more) => assert.deepEqual(readTree(out), treeOf({ ...build(n), ...more })),

    /** The lines since it was last called. */
    ran() {
      const lines = existsSync(log) ? readFileSync(log, 'utf8').trim().split('\n') : [];
      rmSync(log, { force: true });
      return lines;
    },
  };
}
