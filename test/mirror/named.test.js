// Manifests that were named by id stay until `prune --named`.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { tempFolder } from '../support/folders.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { assertTree, setupMirror, version } from './helpers.js';
import { inBothStores } from './places.js';

shareProcesses();

const head = (steam) => String(steam.depot(11).manifest('public').id);

inBothStores('K12: an old build keeps only its named manifest', version(0), async (place) => {
  const { steam, address, client, run, add, publish, prune, sound, keys } = place;
  const old = head(steam);
  publish(version(1));
  const own = head(steam);
  await add();
  await add({ depot: [`11:${old}`], withKeys: true });
  const latest = publish(version(2));
  await add();

  const { removed } = await prune();
  assert.deepEqual(
    removed.map(({ depots }) => depots),
    [[{ id: 11, manifest: own }]],
  );
  assert.deepEqual(await keys(`depot/11/manifest/${own}/`), []);
  assert.deepEqual(await prune(), { removed: [], files: 0, bytes: 0 });
  await sound();
  assert.match((await run(['mirror', 'list', address])).stdout, new RegExp(`Named manifests[^]* 11 +${old}\n`));
  const out = tempFolder();
  await client.download(10, { from: address, offline: true, out, depot: [`11:${old}`] });
  assertTree(out, version(0));

  const named = [{ app: 10, id: 11, manifest: old }];
  assert.deepEqual((await prune({ named: true, dryRun: true })).named, named);
  assert.deepEqual((await prune({ named: true })).named, named);
  assert.deepEqual(await sound(), [latest]);
  assert.deepEqual(await keys(`depot/11/manifest/${old}/`), []);
});

inBothStores("a build's own manifest can be named afterwards", version(0), async (place) => {
  const { steam, add, publish, prune, sound } = place;
  await add();
  const depot = [`11:${head(steam)}`];
  assert.equal((await add({ depot })).changed, true);
  assert.equal((await add({ depot })).changed, false);
  const latest = publish(version(1));
  await add();
  await prune();
  assert.deepEqual(await sound(), [1000, latest]);
  await prune({ named: true });
  assert.deepEqual(await sound(), [latest]);
});

test('named manifests that 0.2.0 stored, with no mark, stay and are shown', async (t) => {
  const { steam, run, root, mirror, publish } = await setupMirror(t);
  const [current, old] = [head(steam), String(steam.depot(11).addManifest(version(9)).id)];
  await mirror(['--depot', `11:${current}`]);
  publish(version(1));
  await mirror();
  await mirror(['--depot', `11:${old}`]);
  for (const name of readdirSync(join(root, 'apps/10')).filter((one) => one.endsWith('.json'))) {
    const path = join(root, 'apps/10', name);
    writeFileSync(
      path,
      JSON.stringify(JSON.parse(readFileSync(path), (key, value) => (key === 'named' ? undefined : value))),
    );
  }
  publish(version(2));
  await mirror();
  assertExit(await run(['mirror', 'prune', root, '--keep-last', 1]), 0);
  const { builds } = (await run(['mirror', 'list', root, '--json'])).json;
  assert.deepEqual(
    builds.flatMap(({ named = [] }) => named.map(({ manifest }) => manifest)),
    [current, old],
  );
  assertExit(await run(['mirror', 'verify', root]), 0);
});

test('--named spares what steamdl.lock pins', async (t) => {
  const { steam, run, root, mirror, publish } = await setupMirror(t);
  const depot = ['--depot', `11:${steam.depot(11).addManifest(version(9)).id}`];
  assertExit(await run(['lock', 10, ...depot]), 0);
  await mirror([...depot, '--with-keys']);
  publish(version(1));
  await mirror();
  assertExit(await run(['mirror', 'prune', root, '--keep-last', 1, '--named']), 0);
  const out = tempFolder();
  assertExit(await run(['download', 10, '--locked', '--from', root, '--offline', '-o', out]), 0);
  assertTree(out, version(9));
});

test('K19: a mirror of named manifests follows nothing, and says how to start', async (t) => {
  const { steam, run, root, mirror } = await setupMirror(t);
  await mirror(['--depot', `11:${head(steam)}`]);
  for (const command of ['mirror', 'check'])
    assertExit(await run([command, '-o', root]), 2, /only manifests that were named by id/, /steamdl mirror 10 -o/);
});
