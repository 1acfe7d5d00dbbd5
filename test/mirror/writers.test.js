import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { childEnvironment } from '../support/command.js';
import { readTree } from '../support/folders.js';
import { needsPosix } from '../support/platform.js';
import { gate, setupSystems, wholeBuilds } from './helpers.js';

const STEAMDL = fileURLToPath(new URL('../../bin/steamdl.js', import.meta.url));

/** Holds back every request of a kind, from now until it is released. */
function hold(steam, wanted) {
  const [asked, released] = [gate(), gate()];
  steam.faults.cdn = async ({ kind }) => {
    if (kind !== wanted) return;
    asked.resolve();
    await released.promise;
  };
  return { asked: asked.promise, release: released.resolve };
}

test('a run that wakes to find its lock taken fails, and writes nothing', async (t) => {
  const { steam, root, add, publish } = await setupSystems(t);
  for (const kind of ['manifest', 'chunk']) {
    publish();
    const { asked, release } = hold(steam, kind);
    const refused = assert.rejects(add(), { code: 'disk', message: /took over/ });
    await asked;
    // As a run in another container does with a claim whose heartbeat has stopped.
    rmSync(join(root, '.steamdl/locks'), { recursive: true });
    steam.faults.cdn = undefined;
    const newer = publish();
    await add({ os: 'windows' });
    const before = readTree(root);
    release();
    await refused;
    assert.deepEqual([readTree(root), wholeBuilds(root).at(-1)], [before, newer]);
  }
});

test('with --wait, a second mirror run and a prune wait for the first run', async (t) => {
  const { steam, root, client, add } = await setupSystems(t);
  const { asked, release } = hold(steam, 'chunk');
  const first = add();
  await asked;
  const waiting = [add({ wait: 50 }), client.pruneMirror(root, { keepLast: 1, wait: 50 })];
  await assert.rejects(client.pruneMirror(root, { keepLast: 1, wait: 1 }), { code: 'disk' });
  release();
  const [{ changed }, second, { files }] = await Promise.all([first, ...waiting]);
  assert.deepEqual([changed, second.changed, files], [true, false, 0]);
});

test('with room for only part of the new index, the run fails and the old index is whole', needsPosix, async (t) => {
  const { steam, app, home, root, add, prune } = await setupSystems(t);
  await add();
  const entry = readFileSync(join(root, 'apps/10/1.json'));
  app.publish();
  const limited = `ulimit -f ${Math.ceil(entry.length / 512)}; exec "$@"`;
  const args = ['-c', limited, 'sh', process.execPath, STEAMDL, 'mirror', '10', '--os', 'linux', '-o', root];
  const error = await new Promise((done) => execFile('sh', args, { env: childEnvironment({ steam, home }) }, done));
  assert.equal(error?.code, 7);
  assert.match(error.message, /2\.json/);
  assert.deepEqual([await prune(), wholeBuilds(root)], [[], [1000]]);
});
