import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { isExecutable, readTree, tempFolder, treeOf } from '../support/folders.js';
import { needsPosix } from '../support/platform.js';
import { assertExit } from '../support/setup.js';
import { backups, blocks, blocksOnDisk, EXECUTABLE, seeded, setupInstall, write } from './harness.js';
import { killedAt } from './killing.js';

const ROUNDS = 8;
/** The kills of one update, each with the most calls that it lets pass. Each run takes over from the last. */
const CHAIN = [
  ['any', 12],
  ['write', 4],
  ['write', 4],
  ['any', 25],
  ['switch', 12],
  ['switch', 40],
  ['switch', 90],
];
const MINE = { 'saves/world': 'my world' };

/** From one build to the next, files change, move and go, and turn into folders and links. */
function build(n) {
  const fresh = (name, count) => Array.from({ length: count }, (_, index) => `${name} ${n} ${index}`);
  const odd = n % 2 === 1;
  return {
    big: blocks('head', ...fresh('big', 20), 'tail'),
    ...Object.fromEntries(fresh('small', 8).map((name, index) => [`data/${index}`, blocks(name, 'shared')])),
    [`moves/${n}/file`]: blocks('moved 1', 'moved 2'),
    ...(odd ? { 'x/a': blocks(`a ${n}`), 'x/deep/b': blocks('b') } : { x: blocks(`x ${n}`) }),
    ...(odd ? { y: { link: 'data' } } : { 'y/0': blocks(`y ${n}`) }),
    mode: { ...blocks('mode'), flags: odd ? EXECUTABLE : 0 },
    'server.cfg': blocks(`cfg ${n}`),
    [`empty${n}`]: '',
  };
}

/** A journal with no next record beside it has committed. */
function phaseOf(out) {
  if (!existsSync(`${out}/.steamdl/journal.json`)) return 'staging';
  return existsSync(`${out}/.steamdl/next-record.json`) ? 'moving' : 'tidying';
}

function assertNoPartialFile(out, before, after) {
  const tree = readTree(out);
  if (phaseOf(out) === 'staging') return assert.deepEqual(tree, isDeepStrictEqual(tree, after) ? after : before);
  for (const [path, content] of Object.entries(tree)) {
    const whole = [before[path], after[path], { directory: true }].some((one) => isDeepStrictEqual(one, content));
    assert.ok(whole, `${path} is of neither build`);
  }
}

test(
  'killed at 50 or more points, an update leaves no partial file, and the next run ends it',
  needsPosix,
  async (t) => {
    const { steam, out, download, update, publish, assertTree } = await setupInstall(t, { files: build(0) });
    const { below } = seeded('crash');
    const kills = { staging: 0, moving: 0, tidying: 0 };
    for (let round = 0; round < ROUNDS; round++) {
      if (round > 0) write(out, { 'server.cfg': `edit ${round}` });
      write(out, MINE);
      publish(build(round));
      const [before, expected] = [readTree(out), { ...build(round), ...MINE }];
      const needed = new Set(Object.keys(build(round)).flatMap((path) => steam.depot(11).chunkIds(path)));
      const saved = Array.from({ length: round }, (_, index) => ({ 'server.cfg': `edit ${index + 1}` }));

      for (const [phase, most] of CHAIN) {
        const result = await download([], killedAt(out, phase, 1 + below(most)));
        if (result.signal === 'SIGKILL') kills[phaseOf(out)]++;
        else assertExit(result, 0);
        assertNoPartialFile(out, before, treeOf(expected));

        // A copy shows what the next run makes of this very point, while the original goes on to be killed again.
        const copy = tempFolder();
        execFileSync('cp', ['-a', `${out}/.`, copy]);
        const written = blocksOnDisk(copy);
        const { fetched, modified } = await update({ out: copy });
        assertTree(expected, copy);
        assert.deepEqual(fetched, [...needed].filter((id) => !written.has(id)).sort());
        assert.deepEqual([modified, backups(copy)], [[], saved]);
        assert.equal(isExecutable(`${copy}/mode`), round % 2 === 1);
      }
      await update();
      assertTree(expected);
    }
    t.diagnostic(JSON.stringify(kills));
    assert.ok(kills.staging + kills.moving + kills.tidying >= 50, JSON.stringify(kills));
    assert.ok(kills.moving >= 5 && kills.tidying > 0, JSON.stringify(kills));
  },
);
