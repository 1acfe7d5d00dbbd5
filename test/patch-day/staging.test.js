import assert from 'node:assert/strict';
import { existsSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import {
  assertFetched,
  assertNoNetwork,
  backups,
  blocks,
  bytesIn,
  large,
  setupInstall,
  snapshot,
  write,
} from '../install/harness.js';
import { childEnvironment } from '../support/command.js';
import { noise } from '../support/content.js';
import { needsPosix } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { build, server } from './helpers.js';

shareProcesses();

const INJECT = fileURLToPath(new URL('../faults/inject.cjs', import.meta.url));
const live = (out) => snapshot(out).filter(({ path }) => !path.startsWith('.steamdl'));

test('--stage changes no live file, and apply switches with no network', async (t) => {
  const { steam, out, at, release, updateAll, on, status, history, assertBuild } = await server(t);
  release(1);
  const before = live(out);
  const { json } = await updateAll(['--stage', '--json']);
  assert.deepEqual([json.targets[0].staged, json.targets[0].build], [true, 1001]);
  assert.deepEqual(live(out), before);
  const waiting = await status();
  assert.deepEqual([waiting.build, waiting.pending, waiting.out], [1000, 1001, json.targets[0].out]);
  assertExit(await updateAll(['--stage']), 0);
  assert.deepEqual(await status(), waiting);
  assertExit(await on('verify'), 0);

  steam.log.clear();
  const staged = snapshot(out);
  assert.deepEqual((await on('apply', '--dry-run', '--json')).json.targets[0].plan.added, ['only/1']);
  assert.deepEqual(snapshot(out), staged);
  const [applied] = (await on('apply', '--json')).json.targets;
  assert.deepEqual(
    [applied.build, applied.previous, applied.files],
    [1001, 1000, { added: 1, updated: 2, removed: 1 }],
  );
  assertBuild(1);
  assert.equal(bytesIn(at('.steamdl/staging')), 0);
  const again = await on('apply', '--json');
  assert.deepEqual([again.code, again.json.targets[0].changed, (await status()).pending], [0, false, null]);
  assertNoNetwork(steam);
  assert.deepEqual(await history(), ['install 1000', 'stage 1001', 'update 1001']);
});

test('a later stage replaces the earlier one and reuses its chunks, as does a plain update', async (t) => {
  const { publish, update, on, assertTree } = await server(t, { pak: blocks('a') });
  publish({ pak: blocks('a', 'b') });
  assertFetched(await update({ stage: true }), 'b');
  assertFetched(await update({ stage: true }));
  publish({ pak: blocks('c', 'b', 'a') });
  assertFetched(await update({ stage: true }), 'c');
  publish({ moved: blocks('c', 'b', 'd') });
  assertFetched(await update(), 'd');
  assert.equal((await on('apply', '--json')).json.targets[0].changed, false);
  assertTree({ moved: blocks('c', 'b', 'd') });
});

test('a branch that moves back takes the staged build away', async (t) => {
  const { release, update, status, on, assertBuild } = await server(t);
  release(1);
  await update({ stage: true });
  release(0);
  await update({ stage: true });
  assertExit(await on('apply'), 0);
  assertBuild(0);
  assert.equal((await status()).build, 1002);
});

test('a staged build is not applied once its files have been rolled back from', async (t) => {
  const { app, release, update, on, assertBuild } = await server(t);
  release(1);
  await update();
  app.publish({ depots: { 11: build(1) }, manifests: { 11: '777' } });
  await update({ stage: true });
  assertExit(await on('rollback'), 0);
  assertExit(await on('apply'), 0, /rolled back/);
  assertBuild(0);
});

test('a staged build outlives a repair and a failed later stage', async (t) => {
  const { steam, at, release, update, repair, on, status, assertBuild } = await server(t);
  release(1);
  await update({ stage: true });
  rmSync(at('version'));
  rmSync(at('same'));
  await repair();
  release(2);
  steam.faults.cdn = ({ kind }) => kind === 'chunk' && { status: 404 };
  await assert.rejects(update({ stage: true }));
  assert.equal((await status()).pending, 1001);
  assertExit(await on('apply'), 0);
  assertBuild(1);
  assertExit(await on('verify'), 0);
});

test('edits made since the stage are treated as in any update', async (t) => {
  const { out, at, release, update, on, assertBuild } = await server(t);
  release(1);
  await update({ stage: true });
  write(out, { version: 'me', same: 'kept', 'only/1': 'in the way' });
  rmSync(at('pak'));
  const [{ backedUp, modified }] = (await on('apply', '--json')).json.targets;
  assert.deepEqual([backedUp, modified], [['only/1', 'version'], ['same']]);
  assert.deepEqual(backups(out), [{ version: 'me', 'only/1': 'in the way' }]);
  assertBuild(1, { same: 'kept' });
});

test('a staged file that was spoilt or lost is never switched in', async (t) => {
  const spoil = (path) => {
    const { size, atime, mtime } = statSync(path);
    writeFileSync(path, noise(size, 'rot'));
    utimesSync(path, atime, mtime);
  };
  for (const harm of [spoil, rmSync]) {
    const { steam, at, release, update, on, assertBuild } = await server(t);
    release(1);
    await update({ stage: true });
    const staged = readdirSync(at('.steamdl/staging/10')).map((name) => join(at('.steamdl/staging/10'), name));
    harm(staged.find((path) => statSync(path).size > 1000));
    steam.log.clear();
    assertExit(await on('apply'), 6, /update --stage/);
    assertNoNetwork(steam);
    assertBuild(0);
    assertFetched(await update({ stage: true }), 'pak 1');
    assertExit(await on('apply'), 0);
    assertBuild(1);
  }
});

test('with --in-place, staging fetches the chunks and apply patches', async (t) => {
  const old = large(2 * 1024 * 1024, 'old');
  const next = { ...old, content: Buffer.concat([noise(65_536, 'new'), old.content.subarray(65_536)]) };
  const { steam, out, at, publish, update, on, assertTree } = await server(t, { big: old });
  publish({ big: next });
  const before = live(out);
  assert.equal((await update({ stage: true, inPlace: true })).fetched.length, 1);
  assert.deepEqual(live(out), before);
  assert.ok(bytesIn(at('.steamdl/staging')) < 200_000);
  const { ino } = statSync(at('big'));
  steam.log.clear();
  assertExit(await on('apply'), 0);
  assertTree({ big: next });
  assert.equal(statSync(at('big')).ino, ino);
  assertExit(await on('rollback', '--offline'), 0);
  assertTree({ big: old });
  assertNoNetwork(steam);
});

test('a patch stops no server if it is spoilt, and is never passed off as whole', needsPosix, async (t) => {
  const old = large(1024 * 1024, 'old');
  const next = { ...old, content: Buffer.concat([noise(65_536, 'new'), old.content.subarray(65_536)]) };
  const { out, at, cwd, run, publish, update, on, commands, ran, assertTree } = await server(t, { big: old });
  publish({ big: next });
  await update({ stage: true, inPlace: true });
  for (const name of readdirSync(at('.steamdl/staging/10'))) write(at('.steamdl/staging/10'), { [name]: 'rot' });
  assertExit(await on('apply', ...commands()), 6, /update --stage/);
  assert.deepEqual(ran(), []);

  const env = {
    NODE_OPTIONS: `${childEnvironment().NODE_OPTIONS} --require ${JSON.stringify(INJECT)}`,
    FAULT: JSON.stringify({ root: at('big'), log: join(cwd, 'faults'), kind: 'EIO', n: 1, only: 'write' }),
  };
  assertExit(await run(['update', '-o', out, '--in-place', ...commands()], { env }), 7, /half-patched/);
  assertExit(await on('clean'), 0);
  assertExit(await on('apply'), 6, /half-patched/);
  assertExit(await on('rollback'), 4, /half-patched/);
  assertExit(await on('rollback', '--to', 1000), 0);
  assertTree({ big: old });
});

test('a patch keeps the chunks that it found in an earlier stage or in rollback data', async (t) => {
  const old = large(2 * 1024 * 1024, 'old');
  const next = { ...old, content: Buffer.concat([noise(65_536, 'new'), old.content.subarray(65_536)]) };
  const { at, publish, update, on, assertTree } = await server(t, { big: old });
  publish({ big: next });
  await update({ stage: true });
  assertFetched(await update({ stage: true, inPlace: true }));
  assertExit(await on('apply'), 0);
  assertTree({ big: next });

  publish({ big: old, other: 'new' });
  await update({ stage: true, inPlace: true });
  await update({ stage: true, inPlace: true });
  rmSync(at('.steamdl/rollback'), { recursive: true });
  assertExit(await on('apply'), 0);
  assertTree({ big: old, other: 'new' });
});

test("an update that is planned again still gives up a path to the folder's other app", async (t) => {
  const { steam, out, publish, update, on } = await server(t, { version: '1' });
  steam.addApp({ id: 20, depots: [{ id: 21, files: { shared: 'tool' } }] });
  await update({ app: 20 });
  publish({ version: '2', shared: 'game' });
  await update();
  publish({ version: '3' });
  await update({ stage: true });
  write(out, { version: 'an edit, so that apply plans again' });
  assertExit(await on('apply'), 0);
  assert.deepEqual((await on('verify', '--json')).json.damaged, ['shared']);
});

test('a first install can be staged, and clean takes a staged build away', async (t) => {
  const { steam, out, at, run, publish, update, assertTree } = await setupInstall(t, { files: build(0) });
  steam.faults.cdn = ({ kind }) => kind === 'chunk' && { status: 404 };
  await assert.rejects(update({ stage: true }));
  assertExit(await run(['apply', out]), 2, /holds no steamdl install/);
  steam.faults.cdn = undefined;
  await update({ stage: true });
  assertTree({});
  const [{ build: installed, pending }] = (await run(['status', out, '--json'])).json.targets;
  assert.deepEqual([installed, pending], [null, 1000]);
  assertExit(await run(['apply', out]), 0);
  assertTree(build(0));

  publish(build(1));
  await update({ stage: true });
  assertExit(await run(['clean', out]), 0);
  assert.ok(!existsSync(at('.steamdl/prepared')));
  assertExit(await run(['apply', out]), 0);
  assertTree(build(0));
});

test('--narrow makes a filter the folder’s own, and saves the edits among what it removes', async (t) => {
  const { out, release, updateAll, on, assertTree } = await server(t);
  write(out, { same: 'mine' });
  await on('hold');
  assertExit(await updateAll(['--include', 'version', '--narrow']), 0, /--narrow has no effect/);
  await on('unhold');
  assertExit(await updateAll(['--include', 'version', '--narrow']), 0);
  assertTree({ version: 'v0' });
  assert.deepEqual(backups(out), [{ same: 'mine' }]);
  release(1);
  assertExit(await updateAll(), 0);
  assertTree({ version: 'v1' });
});
