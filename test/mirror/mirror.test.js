import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { noise } from '../support/content.js';
import { needsPosix } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import {
  assertTree,
  chunkFiles,
  chunksFetched,
  gate,
  mirrorInProcess,
  setupMirror,
  version,
  wholeBuilds,
  writeConfig,
} from './helpers.js';

shareProcesses();

const filesIn = (root) =>
  readdirSync(root, { recursive: true })
    .map((path) => join(root, path))
    .filter((path) => statSync(path).isFile());
const sizeOf = (root) => filesIn(root).reduce((total, path) => total + statSync(path).size, 0);

test('a mirror holds the bytes that Steam served, and keys only when asked', async (t) => {
  const { steam, root, mirror } = await setupMirror(t);
  const { chunks, key } = steam.depot(11);
  assert.deepEqual((await mirror()).chunks, { added: 5, total: 5 });
  assert.deepEqual(wholeBuilds(root), [1000]);
  for (const [id, body] of chunks) assert.ok(readFileSync(join(root, 'depot/11/chunk', id)).equals(body));
  for (const path of filesIn(root))
    for (const form of [key, key.toString('hex'), key.toString('base64')])
      assert.ok(!readFileSync(path).includes(form));

  steam.log.clear();
  const again = await mirror(['--with-keys']);
  assert.deepEqual([again.changed, steam.requested('chunk'), steam.requested('manifest')], [false, [], []]);
  assert.match(again.stderr, /Do not publish/);
  const modes = ['.keys', '.keys/11.key'].map((path) => statSync(join(root, path)).mode & 0o777);
  if (!needsPosix.skip) assert.deepEqual(modes, [0o700, 0o600]);
});

test('ten builds at 1% change take at most 1.15 times one, and each restores with Steam stopped', async (t) => {
  // Real chunks are 1 MiB. Smaller ones make the manifests and sums weigh more, not less.
  const chunkSize = 64 * 1024;
  const build = (n) => {
    const pieces = Array.from({ length: 100 }, (_, at) => noise(chunkSize, `${at} ${at % 10 === 5 && at < 10 * n}`));
    return { 'game.pak': { content: Buffer.concat(pieces), chunkSize, container: 'zstd' } };
  };
  const { steam, run, cwd, home, root, mirror, publish } = await setupMirror(t, { files: build(0) });
  await mirror(['--with-keys', '--no-fsync']);
  const one = sizeOf(root);
  for (let n = 1; n < 10; n++) {
    publish(build(n));
    steam.log.clear();
    await mirrorInProcess({ steam, home, root });
    assert.equal(chunksFetched(steam).length, 1);
  }
  const ratio = sizeOf(root) / one;
  t.diagnostic(`ten builds take ${ratio.toFixed(3)} times the space of one`);
  assert.ok(ratio <= 1.15, `${ratio}`);

  await steam.close();
  const builds = wholeBuilds(root);
  assert.equal(builds.length, 10);
  writeConfig(cwd, { targets: builds.map((id) => ({ app: 10, build: id, out: '{build}' })) });
  assertExit(await run(['download', '--from', root, '--offline']), 0);
  for (const [n, id] of builds.entries()) assertTree(join(cwd, `${id}`), build(n));
});

test('a run that fails lists nothing and stores no bad chunk, and the next fetches only the rest', async (t) => {
  const { steam, run, root, mirror } = await setupMirror(t);
  const [bad] = steam.depot(11).chunkIds('version.txt');
  steam.faults.cdn = ({ id }) => id === bad && { corrupt: true, latency: 50 };
  assertExit(await run(['mirror', 10, '-o', root]), 6);
  const kept = chunkFiles(root);
  assert.deepEqual([wholeBuilds(root), kept.includes(bad), kept.length > 0], [[], false, true]);
  steam.faults.cdn = undefined;
  steam.log.clear();
  await mirror();
  assert.deepEqual([...kept, ...chunksFetched(steam)].sort(), [...steam.depot(11).chunks.keys()].sort());
  assert.deepEqual(wholeBuilds(root), [1000]);
});

test('verify names damage with no key, and --verify mends every build though Steam now serves other bytes', async (t) => {
  const { steam, app, run, root, mirror, publish } = await setupMirror(t);
  const depot = steam.depot(11);
  const [[shared], [old]] = [depot.chunkIds('game.bin'), depot.chunkIds('version.txt')];
  const oldSums = `depot/11/manifest/${depot.manifest('public').id}/sha256sums`;
  await mirror();
  publish(version(1));
  await mirror();
  app.publish();
  await mirror();
  writeFileSync(join(root, 'depot/11/chunk', shared), 'rot');
  rmSync(join(root, 'depot/11/chunk', old));
  const result = await run(['mirror', 'verify', root, '--json'], { steam: undefined });
  assertExit(result, 6, /--verify/);
  assert.deepEqual(
    [result.json.missing, result.json.damaged],
    [[`depot/11/chunk/${old}`], [`depot/11/chunk/${shared}`]],
  );

  rmSync(join(root, oldSums));
  assertExit(await run(['mirror', 'prune', root, '--keep-last', 3]), 6, /nothing was pruned/);

  const before = depot.chunks.get(shared);
  depot.chunks.delete(shared);
  depot.addChunk(noise(4096, 'a'));
  assert.ok(!depot.chunks.get(shared).equals(before));
  steam.log.clear();
  await mirror(['--verify']);
  assert.deepEqual(chunksFetched(steam).sort(), [old, shared].sort());
  assert.deepEqual(wholeBuilds(root), [1000, 1001, 1002]);
});

test('prune keeps the last builds of each branch, what other apps borrow, and what a running mirror needs', async (t) => {
  const { steam, app, run, spawn, cwd, root, publish } = await setupMirror(t);
  const depot = steam.depot(11);
  const ownChunks = () => [depot.chunkIds('game.bin')[3], ...depot.chunkIds('version.txt')];
  const prune = (...args) => run(['mirror', 'prune', root, '--keep-last', 1, '--json', ...args]);
  const add = async (...targets) => {
    writeConfig(cwd, { targets });
    assertExit(await run(['mirror', '-o', root]), 0);
  };
  steam.addApp({
    id: 20,
    depots: [
      { id: 21, files: { own: 'own' } },
      { id: 11, from: 10 },
    ],
  });
  app.publish({ branch: 'beta', depots: { 11: version('beta') } });
  await add({ app: 10 }, { app: 10, branch: 'beta' }, { app: 20 });
  publish(version(1));
  const doomed = ownChunks();
  await add({ app: 10 });

  publish(version(2));
  const [asked, released] = [gate(), gate()];
  steam.faults.cdn = async ({ id }) => {
    if (id !== ownChunks()[1]) return;
    asked.resolve();
    await released.promise;
  };
  const running = spawn(['mirror', 10, '-o', root]);
  await asked.promise;
  assertExit(await prune(), 7, /Another steamdl/);
  assert.deepEqual(wholeBuilds(root), [1000, 1001, 1002]);
  released.resolve();
  assertExit(await running.done, 0);

  writeFileSync(join(root, 'depot/11/chunk/notes.txt'), 'mine');
  const before = chunkFiles(root);
  const planned = await prune('--dry-run');
  assert.deepEqual(chunkFiles(root), before);
  const result = await prune();
  assertExit(result, 0);
  assert.deepEqual(result.json, planned.json);
  assert.deepEqual(
    chunkFiles(root),
    before.filter((name) => !doomed.includes(name)),
  );
  assert.deepEqual([wholeBuilds(root), wholeBuilds(root, 20)], [[1001, 1003], [1000]]);
  const { builds } = (await run(['mirror', 'list', root, '--json'])).json;
  assert.deepEqual(
    builds.map(({ app: id, branch, build }) => `${id} ${branch} ${build}`),
    ['10 beta 1001', '10 public 1003', '20 public 1000'],
  );
  assert.ok(!existsSync(join(root, '.steamdl/incoming')));
});
