import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertNoNetwork, BLOCK, blocksOnDisk, idOf, snapshot, write } from '../install/harness.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { server } from './helpers.js';

shareProcesses();

async function updatedTo(t, last, flags) {
  const context = await server(t);
  for (let n = 1; n <= last; n++) {
    context.release(n);
    await context.update(n === 1 ? flags : {});
  }
  return context;
}

test('rollback --to goes to any of three kept builds offline, and rejects those that it leaves', async (t) => {
  const { steam, at, on, status, update, release, run, out, assertBuild } = await updatedTo(t, 4);
  assert.deepEqual((await status()).builds, [1003, 1002, 1001]);
  const kept = blocksOnDisk(at('.steamdl/rollback'));
  assert.deepEqual(
    [0, 1, 2, 3].map((n) => kept.has(idOf(`pak ${n}`))),
    [false, true, true, true],
  );
  assert.ok(!kept.has(idOf('a')));

  steam.log.clear();
  assertExit(await on('rollback', '--to', 1000), 4, /kept: 1003, 1002, 1001/);
  assertExit(await on('rollback', '--to', 1001), 0);
  assertBuild(1);
  const again = await on('rollback', '--to', 1001, '--json');
  assert.deepEqual([again.code, again.json.targets[0].changed], [0, false]);
  assertNoNetwork(steam);
  assert.deepEqual((await status()).rejected, [1002, 1003, 1004]);
  assert.equal((await update()).changed, false);
  release(2);
  assert.equal((await update()).changed, false);
  assertExit(await run(['check', '-o', out]), 0);

  assertExit(await on('rollback', '--to', 1004, '--offline'), 0);
  assertBuild(4);
  assertExit(await on('verify'), 0);
});

test('two bad builds in a row do not lose the good one', async (t) => {
  const { on, update, release, assertBuild } = await updatedTo(t, 1, { keepBuilds: 1 });
  assertExit(await on('rollback'), 0);
  release(2);
  await update();
  assertExit(await on('rollback', '--to', 1000, '--offline'), 0);
  assertBuild(0);
});

test('--keep-builds is remembered, and a lower one drops the oldest', async (t) => {
  const { status, update, on, assertBuild } = await updatedTo(t, 5, { keepBuilds: 5 });
  assert.deepEqual((await status()).builds, [1004, 1003, 1002, 1001, 1000]);
  await update({ keepBuilds: 2 });
  assert.deepEqual((await status()).builds, [1004, 1003]);
  assertExit(await on('rollback', '--to', 1003, '--offline'), 0);
  assertBuild(3);
  await update({ keepBuilds: 0 });
  assertExit(await on('rollback'), 4);
});

test('L4: a build that changes no selected file uses up no rollback step', async (t) => {
  const { app, release, update, on, status, assertBuild } = await updatedTo(t, 1);
  app.publish({ depots: {} });
  await update();
  release(1);
  await update();
  assert.deepEqual([(await status()).build, (await status()).builds], [1003, [1000]]);
  assertExit(await on('rollback', '--offline'), 0);
  assertBuild(0);
});

test('L5: the files of a rejected build stay rejected under a new id, or a new manifest', async (t) => {
  const { app, out, run, release, update, on, assertBuild } = await updatedTo(t, 1);
  assertExit(await on('rollback'), 0);
  for (const publish of [() => app.publish({ depots: {} }), () => release(1)]) {
    publish();
    assertExit(await run(['check', '-o', out]), 0, /rolled back/);
    assert.match((await update()).messages.join(), /same files/);
    assertBuild(0);
  }
  await update({ takeRejected: true });
  assertBuild(1);
});

test('a held folder takes no update, and no staged one, until it is released', async (t) => {
  const { out, run, release, update, updateAll, on, status, history, assertBuild } = await server(t);
  release(1);
  await update({ stage: true });
  assertExit(await on('hold'), 0);
  assert.equal((await on('hold', '--json')).json.targets[0].changed, false);
  const before = snapshot(out).filter(({ path }) => !/^\.steamdl(\/locks)?$/.test(path));
  for (const args of [
    ['update', '-o', out],
    ['check', '-o', out],
    ['apply', out],
  ])
    assertExit(await run(args), 0, /is held/);
  assert.deepEqual(
    snapshot(out).filter(({ path }) => !/^\.steamdl(\/locks)?$/.test(path)),
    before,
  );
  assert.equal((await status()).held, true);
  assertExit(await on('unhold'), 0);
  assertExit(await run(['check', '-o', out]), 100);
  assertExit(await updateAll(), 0);
  assertBuild(1);
  assert.deepEqual(await history(), ['install 1000', 'stage 1001', 'hold 1000', 'unhold 1000', 'update 1001']);
});

test('with no folder, the commands take the targets of steamdl.json', async (t) => {
  const { cwd, run, release } = await server(t);
  const targets = ['north', 'south'].map((out) => ({ app: 10, out }));
  writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets }));
  const column = async (key, ...dirs) =>
    (await run(['status', ...dirs, '--json'])).json.targets.map((target) => target[key]);
  assertExit(await run(['update']), 0);
  release(1);
  assertExit(await run(['update', '--stage']), 0);
  assertExit(await run(['hold', 'south']), 0);
  assert.deepEqual(
    [await column('pending'), await column('held')],
    [
      [1001, 1001],
      [false, true],
    ],
  );
  assertExit(await run(['apply']), 0);
  assert.deepEqual(await column('build'), [1001, 1000]);
  assertExit(await run(['rollback', '--to', 1000]), 0);
  rmSync(join(cwd, 'north/same'));
  assert.deepEqual(
    [await column('rejected'), await column('missing', 'south', 'north')],
    [
      [[1001], []],
      [[], ['same']],
    ],
  );

  const { code, json } = await run(['status', 'nowhere', 'north', '--json']);
  assert.deepEqual([code, json.targets.length], [2, 1]);
});

test('a rollback over several builds brings back the user’s version of a file', async (t) => {
  const { out, release, update, on, assertBuild } = await server(t);
  write(out, { pak: 'mine'.repeat(BLOCK) });
  for (const n of [1, 2]) {
    release(n);
    await update();
  }
  assertExit(await on('rollback', '--to', 1000, '--offline'), 0);
  assertBuild(0, { pak: 'mine'.repeat(BLOCK) });
});
