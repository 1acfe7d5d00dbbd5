import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { readTree } from '../support/folders.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { setupSystems, wholeBuilds } from './helpers.js';

shareProcesses();

test('some depots, named manifests and an old pin add content, and neither move the latest nor displace it', async (t) => {
  const { steam, run, root, client, add, publish, latest, prune } = await setupSystems(t);
  assertExit(await run(['lock', 10]), 0);
  const first = [11, 12].map((id) => `${id}:${steam.depot(id).manifest('public').id}`);
  await add();
  publish();
  await add({ os: 'all' });
  await add({ depot: first });
  assertExit(await run(['mirror', 10, '-o', root, '--locked']), 0);
  assertExit(await run(['check', 10, '-o', root, '--locked']), 0);
  publish();
  await add({ depot: [11] });
  await add({ skipDepot: [13] });
  assert.deepEqual([await latest(), await latest({ depot: [11] })], [1001, 1002]);
  const { installed, upToDate } = await client.check(10, { out: root, os: 'linux' });
  assert.deepEqual([installed, upToDate], [1001, false]);
  assert.deepEqual(wholeBuilds(root), [1000, 1001, 1002]);
  assert.deepEqual(await prune(), [1000]);
  assert.equal(await latest(), 1001);

  await add();
  assert.deepEqual([await latest(), await latest({ os: 'windows' })], [1002, 1001]);
  const index = readTree(join(root, 'apps'));
  assert.equal((await add()).changed, false);
  assert.deepEqual(readTree(join(root, 'apps')), index);
});

test('each system has its own latest build, and keeps it', async (t) => {
  const { run, root, client, add, publish, latest, prune, download } = await setupSystems(t);
  await add({ os: 'all' });
  publish();
  await add({ os: 'all' });
  publish();
  await add();
  assert.deepEqual(await prune(), [1000]);
  const windows = await download(['--from', root, '--offline', '--os', 'windows', '--json']);
  assertExit(windows, 0, /Taking build 1001/);
  assert.deepEqual([windows.json.targets[0].build, await latest()], [1001, 1002]);
  assert.equal((await client.check(10, { out: root, os: 'windows' })).installed, 1001);
  assert.match((await run(['mirror', 'list', root])).stdout, /1001 .* windows .*\n.*1002 .* linux /);
  await add({ os: 'windows' });
  assert.deepEqual(await prune(), [1001]);
  for (const os of ['linux', 'windows']) {
    publish();
    await add({ os });
  }
  assert.deepEqual([await prune(), await latest({ os: 'all' })], [[], 1002]);
  await client.forgetMirror(root, 10);
  assert.deepEqual(await prune(), [1002]);
});

test("the latest follows a branch that moves back, also through a copy, and not another mirror's older build", async (t) => {
  const { steam, app, cwd, root, add, publish, latest, prune } = await setupSystems(t);
  const copy = join(cwd, 'copy');
  const first = [11, 12, 13].map((id) => [steam.depot(id), steam.depot(id).manifest('public')]);
  await add();
  publish();
  await add({ out: copy });
  await add({ out: copy, from: root });
  assert.equal(await latest({ from: copy }), 1001);
  await add();
  await add({ out: copy, from: root, build: 1000 });
  assert.equal(await latest({ from: copy }), 1001);

  for (const [depot, manifest] of first) depot.setHead('public', manifest);
  app.branches.get('public').build = 1000;
  await add();
  await add({ out: copy, from: root });
  assert.deepEqual([await latest(), await latest({ from: copy })], [1000, 1000]);
  assert.deepEqual(await prune(), [1001]);
});

test('a pin that is current moves the latest', async (t) => {
  const { run, root, add, publish, latest } = await setupSystems(t);
  await add();
  publish();
  assertExit(await run(['lock', 10]), 0);
  assertExit(await run(['mirror', 10, '-o', root, '--locked', '--os', 'linux']), 0);
  assert.equal(await latest(), 1001);
});
