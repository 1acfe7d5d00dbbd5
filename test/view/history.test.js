// diff and log, over the builds of a mirror.
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { test } from 'node:test';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { packVpk } from '../support/vpk.js';

shareProcesses();

const ITEMS = 'pak01_dir.vpk/items.txt';
const BUILDS = [
  { inf: 'one', 'old/map': 'map', gone: 'x', ...packVpk('pak01', { 'items.txt': 'knife', 'a.txt': 'a' }) },
  { inf: 'one', 'old/map': 'map', ...packVpk('pak01', { 'a.txt': 'longer', 'items.txt': 'knife' }) },
  { 'new/map': 'map', ...packVpk('pak01', { 'items.txt': 'knife, gun' }) },
  { inf: 'three', 'new/map': 'map', come: 'yy', ...packVpk('pak01', { 'items.txt': 'knife, gun', 'b.txt': 'a' }) },
];

test('diff and log go through the builds of a mirror, and into an archive', async (t) => {
  const { steam, run } = await setup(t);
  const app = steam.addApp({
    id: 10,
    depots: [
      { id: 11, files: {} },
      { id: 12, files: { same: 'same' } },
    ],
  });
  for (const [at, files] of BUILDS.entries()) {
    app.publish({ build: 100 + at, depots: { 11: { ...files, link: { link: 'inf' } } } });
    assertExit(await run(['mirror', 10, '-o', 'mirror', '--with-keys']), 0);
  }
  const ask = async (...args) => {
    const result = await run([...args, '--from', 'mirror', '--offline', '--json']);
    assertExit(result, 0);
    return result.json;
  };
  const { added, changed, removed, moved } = await ask('diff', 10, 100, 'public', '--exclude', '*.vpk');
  assert.deepEqual(
    [added, changed, removed, moved],
    [
      [{ path: 'come', size: 2 }],
      [{ path: 'inf', size: 5, previousSize: 3 }],
      [{ path: 'gone', size: 1 }],
      [{ path: 'new/map', size: 3, from: 'old/map' }],
    ],
  );
  const inside = await ask('diff', 10, 100, 103, 'pak{01,02}_dir.vpk/**');
  assert.deepEqual(
    [...inside.changed.map(({ path }) => path), inside.moved[0].path, inside.added],
    [ITEMS, 'pak01_dir.vpk/b.txt', []],
  );
  assert.deepEqual((await ask('diff', 10, 11, 101, 102, '--include', 'map')).added, ['new/map']);

  const entry = (build, text) => ({ build, size: text?.length ?? null, sha1: text ? hash('sha1', text) : null });
  assert.deepEqual((await ask('log', 10, 'INF')).changes, [entry(100, 'one'), entry(102), entry(103, 'three')]);
  assert.deepEqual((await ask('log', 10, 'link')).changes.at(-1), entry(103, 'three'));
  assert.deepEqual((await ask('log', 10, ITEMS)).changes, [entry(100, 'knife'), entry(102, 'knife, gun')]);
  assertExit(await run(['log', 10, 'none', '--from', 'mirror']), 4, /No build of app 10/);
  assertExit(await run(['log', 10, 'inf']), 2, /needs a mirror/);
  assertExit(await run(['diff', 10, 100, 103]), 2, /only a mirror/);
  assertExit(await run(['diff', 10, 100, 999, '--from', 'mirror']), 4, /lacks build 999/);
});
