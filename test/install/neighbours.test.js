import assert from 'node:assert/strict';
import { chmodSync, chownSync, mkdirSync, readdirSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { tempFolder } from '../support/folders.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { holdChunks, setupInstall, snapshot, write } from './harness.js';
import { AS_USER, IN_CONTAINER, launching, runUnder, shares, USER } from './hosts.js';

shareProcesses();

const containers = launching(IN_CONTAINER);
const { sharing, on } = shares();

/** Spares the next run most of its wait for a heartbeat. */
function ageClaims(out) {
  const claims = join(out, '.steamdl/locks');
  for (const name of readdirSync(claims)) utimesSync(join(claims, name), 1, 1);
}

test('a suspended run that lost its folder fails, and writes nothing', containers, async (t) => {
  const context = await setupInstall(t, { files: { a: '1', b: '1' } });
  const { steam, out, spawn, update, publish, assertInstalled } = context;
  await update();
  publish({ a: '2', b: '2', c: '2' });
  const { reached, release } = holdChunks(steam);
  const sleeper = spawn(['download', '-o', out], { env: { STEAMDL_PATIENCE: '60' } });
  await reached;
  sleeper.child.kill('SIGSTOP');
  release();
  ageClaims(out);
  publish({ a: '3', b: '3' });
  assertInstalled(await runUnder(IN_CONTAINER, ['download', '-o', out], context), { a: '3', b: '3' });
  const files = () => snapshot(out).filter(({ path }) => path !== '.steamdl');
  const before = files();
  sleeper.child.kill('SIGCONT');
  assertExit(await sleeper.done, 7, /another steamdl/i);
  assert.deepEqual(files(), before);
});

test('on a disk that refuses to set times, the lock still keeps another container out', {
  skip: containers.skip || sharing.skip,
}, async (t) => {
  const context = await setupInstall(t, { files: { a: '1' } });
  const { steam, out, download, assertInstalled } = context;
  const { env } = on(out, 'refuses');
  const { reached, release } = holdChunks(steam);
  const first = download([], { env: { ...env, STEAMDL_PATIENCE: '60' } });
  await reached;
  steam.faults.cdn = undefined;
  ageClaims(out);
  const second = await runUnder(IN_CONTAINER, ['download', '10', '-o', out], { ...context, env });
  release();
  assertExit(second, 7, /Another steamdl/);
  assertInstalled(await first);
});

test('with --wait, a second run gives up when its time is over, or else finds nothing to do', async (t) => {
  const { steam, download, assertInstalled } = await setupInstall(t, { files: { a: '1' } });
  const { reached, release } = holdChunks(steam);
  const first = download([], { env: { STEAMDL_PATIENCE: '60' } });
  await reached;
  const patient = download(['--wait', 50, '--json']);
  const hasty = download(['--wait', 2]);
  assert.equal(await Promise.race([hasty, sleep(1900, 'waiting')]), 'waiting');
  assertExit(await hasty, 7, /Another steamdl/);
  release();
  assertInstalled(await first);
  assertInstalled(await patient);
  assert.equal((await patient).json.targets[0].changed, false);
});

test("after root has updated a user's folder, the user still can", launching(AS_USER), async (t) => {
  const build = (n) => ({ cfg: `cfg ${n}`, [`maps/${n}/map`]: `map ${n}`, [`new${Math.min(n, 2)}/deep/a`]: `a ${n}` });
  const { steam, cwd, out, download, publish, assertInstalled } = await setupInstall(t, { files: build(1) });
  const home = tempFolder();
  mkdirSync(out);
  for (const folder of [dirname(cwd), cwd]) chmodSync(folder, 0o755);
  for (const folder of [out, home]) chownSync(folder, USER, USER);
  const asUser = (...args) => runUnder(AS_USER, [...args, '--transport', 'tcp'], { steam, cwd, home });
  assertInstalled(await asUser('download', '10', '-o', out));
  write(out, { cfg: 'first edit' });
  publish(build(2));
  assertInstalled(await download(), build(2));
  write(out, { cfg: 'second edit' });
  publish(build(3));
  assertInstalled(await asUser('download', '-o', out), build(3));
  assertInstalled(await asUser('rollback', out, '--offline'), { ...build(2), cfg: 'second edit' });
});
