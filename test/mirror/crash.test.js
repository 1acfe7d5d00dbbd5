import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { seeded } from '../install/harness.js';
import { killedAt } from '../install/killing.js';
import { needsPosix } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { chunked, chunkFiles, setupMirror, wholeBuilds } from './helpers.js';

shareProcesses();

const build = (n) => ({ game: chunked('shared', ...Array.from({ length: 4 }, (_, index) => `${n} ${index}`)) });
/** Each kill comes in its own range of calls, so that together they span the run. */
const KILLS = [['write', 1, 2], ...[6, 11, 16, 22, 28, 34].map((first) => ['any', first, 3])];

test('a mirror run killed at seeded points never lists a build that is not whole', needsPosix, async (t) => {
  const { steam, run, root, mirror, publish } = await setupMirror(t, { files: build(0) });
  const { below } = seeded('mirror');
  await mirror();
  const listed = [];
  let latest;
  for (const [round, [phase, first, range]] of KILLS.entries()) {
    latest = publish(build(round + 1));
    const result = await run(['mirror', 10, '-o', root], killedAt(root, phase, first + below(range)));
    assert.equal(result.signal, 'SIGKILL', `round ${round}: ${result.stderr}`);
    listed.push(wholeBuilds(root).includes(latest));
    for (const id of chunkFiles(root))
      assert.ok(readFileSync(join(root, 'depot/11/chunk', id)).equals(steam.depot(11).chunks.get(id)), id);
  }
  t.diagnostic(`listed after each kill: ${listed}`);
  assert.deepEqual([listed[0], listed.at(-1)], [false, true], 'the kills fall on both sides of the listing');

  assertExit(await run(['mirror', 'prune', root, '--keep-last', 1]), 0);
  assert.deepEqual(wholeBuilds(root), [latest]);
  assert.deepEqual(chunkFiles(root), steam.depot(11).chunkIds('game').sort());
});
