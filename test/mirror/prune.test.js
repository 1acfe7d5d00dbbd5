import assert from 'node:assert/strict';
import { cpSync, existsSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { killedAt } from '../install/killing.js';
import { readTree, tempFolder } from '../support/folders.js';
import { needsPosix } from '../support/platform.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { chunkFiles, clientFor, setupSystems, wholeBuilds } from './helpers.js';

shareProcesses();

function copyOf(root) {
  const copy = tempFolder();
  cpSync(root, copy, { recursive: true });
  return copy;
}

const depotFiles = (root) => readdirSync(join(root, 'depot'), { recursive: true }).sort();

test('a mirror that its indexes do not account for fails prune and verify, and loses nothing', async (t) => {
  const { steam, run, root, client, add, publish } = await setupSystems(t);
  steam.addApp({ id: 20, depots: [{ id: 21, files: { own: 'own' } }] });
  const manifest = () => `depot/11/manifest/${steam.depot(11).manifest('public').id}`;
  const old = manifest();
  await add();
  const early = copyOf(root);
  publish();
  await add();
  await client.mirror(20, { out: root });
  const without =
    (...paths) =>
    (copy) => {
      for (const path of paths) rmSync(join(copy, path), { recursive: true });
    };
  const spoilt = (path) => (copy) => writeFileSync(join(copy, path), '{');
  const harms = {
    'no index': without('apps'),
    "one app's index": without('apps/20', 'apps/20.json'),
    'an entry of the log': without('apps/10/1.json'),
    'the last entry': without('apps/10/2.json'),
    'the catalogs': without('apps/10/catalogs'),
    'an earlier index': (copy) => {
      without('apps/10')(copy);
      cpSync(join(early, 'apps'), join(copy, 'apps'), { recursive: true });
    },
    'chunks alone': without('apps/20', 'apps/20.json', 'depot/21/manifest'),
    'a damaged index': spoilt('apps/20.json'),
    'a missing manifest': without(`${manifest()}/5`),
    'a damaged manifest': spoilt(`${manifest()}/5`),
    "an old build's manifest": spoilt(`${old}/5`),
    "an old build's sums": without(`${old}/sha256sums`),
    'a chunk of the last build': without(`depot/11/chunk/${steam.depot(11).chunkIds('11.txt')[0]}`),
  };
  const copies = {};
  for (const [name, harm] of Object.entries(harms)) {
    const copy = copyOf(root);
    copies[name] = copy;
    harm(copy);
    const before = readTree(copy);
    await assert.rejects(client.pruneMirror(copy, { keepLast: 1 }), { code: 'content' }, name);
    assert.equal(
      await client.verifyMirror(copy).then(
        ({ ok }) => ok || 'content',
        ({ code }) => code,
      ),
      'content',
      name,
    );
    assert.deepEqual(readTree(copy), before, name);
  }
  assertExit(await run(['mirror', 'verify', copies['no index']]), 6, /no index lists/);
  assertExit(await run(['mirror', 'prune', copies['no index'], '--keep-last', 1]), 6, /nothing was pruned/);

  const forced = (name) => client.pruneMirror(copies[name], { keepLast: 1, force: true });
  await assert.rejects(forced('a damaged manifest'), { code: 'content' });
  for (const name of ["one app's index", "an old build's sums"]) {
    await forced(name);
    assert.deepEqual([wholeBuilds(copies[name]), (await client.verifyMirror(copies[name])).ok], [[1001], true]);
  }
});

test('what a failed run left is pruned, and is not once a later run has listed it', async (t) => {
  const { steam, root, client, add, publish, prune } = await setupSystems(t);
  const failing = async () => {
    const [bad] = steam.depot(12).chunkIds('12.txt');
    steam.faults.cdn = ({ id }) => id === bad && { corrupt: true, latency: 20 };
    await assert.rejects(add(), { code: 'content' });
    steam.faults.cdn = undefined;
  };
  await failing();
  assert.equal(chunkFiles(root).length, 1);
  assert.equal((await client.verifyMirror(root)).ok, true);
  const abandoned = copyOf(root);
  await client.pruneMirror(abandoned, { keepLast: 1 });
  assert.deepEqual(depotFiles(abandoned), []);

  await add();
  const unindexed = copyOf(root);
  rmSync(join(unindexed, 'apps'), { recursive: true });
  assert.deepEqual((await client.verifyMirror(unindexed)).unindexed.length, 6);
  const listed = depotFiles(root);
  publish();
  await failing();
  assert.deepEqual([await prune(), depotFiles(root)], [[], listed]);
});

test("prune keeps what steamdl.lock pins, in the working folder or the mirror's, and stops at a damaged one", async (t) => {
  const { run, cwd, root, add, publish, prune } = await setupSystems(t);
  const pruneHere = () => run(['mirror', 'prune', root, '--keep-last', 1]);
  assertExit(await run(['lock', 10]), 0);
  await add();
  for (const _ of [1001, 1002]) {
    publish();
    await add();
  }
  assertExit(await pruneHere(), 0);
  assert.deepEqual(wholeBuilds(root), [1000, 1002]);
  renameSync(join(cwd, 'steamdl.lock'), join(root, 'steamdl.lock'));
  assert.deepEqual(await prune(), []);
  writeFileSync(join(root, 'steamdl.lock'), '<<<<<<<');
  await assert.rejects(prune(), { code: 'usage' });
  assert.deepEqual(wholeBuilds(root), [1000, 1002]);
});

test('a prune that is killed leaves every listed build whole, and the next finishes the job', needsPosix, async (t) => {
  const { run, root, client, add, publish } = await setupSystems(t);
  await add();
  publish();
  await add();
  const finished = copyOf(root);
  await client.pruneMirror(finished, { keepLast: 1 });
  const counts = new Set();
  for (let step = 5; ; step += 5) {
    const copy = copyOf(root);
    const { signal } = await run(['mirror', 'prune', copy, '--keep-last', 1], killedAt(copy, 'any', step));
    if (!signal) break;
    counts.add(wholeBuilds(copy).length);
    assert.equal((await client.verifyMirror(copy)).ok, true, `step ${step}`);
    await client.pruneMirror(copy, { keepLast: 1 });
    assert.deepEqual([depotFiles(copy), existsSync(join(copy, '.steamdl/unlisted'))], [depotFiles(finished), false]);
  }
  assert.deepEqual([...counts], [2, 1], 'the kills fall on both sides of the unlisting');
});

test('a mirror of the first release is added to and pruned', async (t) => {
  const user = await setup(t);
  const root = copyOf(new URL('../../fixtures/mirror-v1', import.meta.url));
  const client = await clientFor(t, user);
  const depots = ['linux', 'windows'].map((oslist, at) => ({ id: 11 + at, config: { oslist }, files: { oslist } }));
  user.steam.addApp({ id: 10, build: 2000, depots });
  assert.equal((await client.pruneMirror(root, { keepLast: 1 })).files, 0);
  await client.mirror(10, { out: root, os: 'linux' });
  assert.equal((await client.pruneMirror(root, { keepLast: 1 })).files, 0);
  await client.mirror(10, { out: root, os: 'windows' });
  await client.pruneMirror(root, { keepLast: 1 });
  assert.deepEqual([wholeBuilds(root), (await client.verifyMirror(root)).ok], [[1001, 2000], true]);
});
