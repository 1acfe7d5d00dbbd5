import assert from 'node:assert/strict';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { noise } from '../support/content.js';
import { readTree, tempFolder } from '../support/folders.js';
import { needsLinks } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { assertFetched, backups, blocks, large, pipeline, setupInstall, until, write } from './harness.js';
import { mount, mounting, smallDisk, system } from './hosts.js';
import { killedAt } from './killing.js';

shareProcesses();

const KiB = 1024;
const MiB = 1024 * KiB;

test('a disk that is too small, or fills midway, leaves the old build whole and can resume', mounting, async (t) => {
  const files = { a: 'old', b: 'old' };
  const { steam, out, download, update, publish, assertTree } = await setupInstall(t, { files });
  smallDisk(t, out, '2m');
  await update();
  write(out, { ballast: Buffer.alloc(1280 * KiB) });
  const next = { a: large(MiB, 'a'), b: 'new' };
  publish(next);
  steam.log.clear();
  assertExit(await download(), 7, /1(\.0+)? MiB needed, .* free/);
  assert.deepEqual(steam.requested('chunk'), []);
  assertExit(await download(['--no-space-check']), 7, /disk is full: .*out/);
  await assert.rejects(update(), { code: 'disk' });
  rmSync(`${out}/ballast`);
  assertTree(files);
  assert.ok((await update()).fetched.length < 8);
  assertTree(next);
});

test('a read-only folder is named', mounting, async (t) => {
  const { out, download, update, publish, assertTree } = await setupInstall(t, { files: { a: 'old' } });
  smallDisk(t, out, '1m');
  await update();
  system('mount', '-o', 'remount,ro', out);
  publish({ a: 'new' });
  assertExit(await download(), 7, /read-only: .*out/);
  assertTree({ a: 'old' });
});

test('a bind-mounted file stops the update before it starts, unless it is kept', mounting, async (t) => {
  const files = { a: 'old', 'my server.cfg': 'old' };
  const { cwd, at, download, update, publish, assertTree } = await setupInstall(t, { files });
  await update();
  write(cwd, { mounted: 'mine' });
  mount(t, at('my server.cfg'), '--bind', `${cwd}/mounted`);
  publish({ a: 'new', 'my server.cfg': 'new' });
  assertExit(await download(), 7, /my server\.cfg is a mount point/, /--keep/);
  assertTree({ a: 'old', 'my server.cfg': 'mine' });
  await update({ keep: ['*.cfg'] });
  assertTree({ a: 'new', 'my server.cfg': 'mine' });
});

test('a folder that the user linked elsewhere is updated there, and the link stays', needsLinks, async (t) => {
  const { out, at, update, publish, assertTree } = await setupInstall(t, { files: { 'maps/a': '1', 'maps/b': 'b' } });
  const elsewhere = tempFolder();
  write(elsewhere, { own: 'mine' });
  mkdirSync(out);
  symlinkSync(elsewhere, at('maps'));
  await update();
  publish({ 'maps/a': '2', 'maps/deep/c': 'c' });
  await update();
  assertTree({ a: '2', 'deep/c': 'c', own: 'mine' }, elsewhere);
  publish({ other: 'o' });
  await update();
  assertTree({ own: 'mine' }, elsewhere);
  assertTree({ other: 'o', maps: { link: elsewhere } });
});

test('a folder on another file system is updated, backed up and then left unread', mounting, async (t) => {
  const files = { 'maps/a': blocks(1, 2), 'maps/cfg': 'one', 'maps/link': { link: 'a' } };
  const { out, at, update, publish, assertTree } = await setupInstall(t, { files });
  smallDisk(t, at('maps'), '1m');
  await update();
  write(out, { 'maps/cfg': 'mine' });
  const next = { 'maps/a': blocks(2, 3), 'maps/cfg': blocks(4), 'maps/link': { link: 'absent' } };
  publish(next);
  assertFetched(await update({ fsync: true }), 3, 4);
  assertTree(next);
  assert.deepEqual(backups(out), [{ 'maps/cfg': 'mine' }]);
  const work = t.mock.method(pipeline.workers, 'run');
  await update();
  assert.equal(work.mock.callCount(), 0);
});

test('another file system needs room for a file beside the one that it replaces', mounting, async (t) => {
  const files = { a: 'old', 'maps/a': large(640 * KiB, 1) };
  const { at, update, publish, assertTree } = await setupInstall(t, { files });
  smallDisk(t, at('maps'), '1m');
  await update();
  publish({ a: 'new', 'maps/a': large(640 * KiB, 2) });
  await assert.rejects(update(), { code: 'disk', message: /Not enough disk space in .*maps/ });
  assertTree(files);
});

test('a kill at each step of a move to another file system loses and saves nothing', mounting, async (t) => {
  const { out, at, download, update, publish, assertTree } = await setupInstall(t, { files: { 'maps/a': '0' } });
  smallDisk(t, at('maps'), '1m');
  await update();
  for (let count = 1, done = false; !done; count++) {
    publish({ 'maps/a': `build ${count}` });
    const { signal } = await download(['--no-fsync'], killedAt(out, 'switch', count));
    const content = readTree(at('maps')).a ?? 'set aside';
    assert.match(content, /^(0|build \d+|set aside)$/);
    done = signal === null || content === `build ${count}`;
    assertFetched(await update());
    assertTree({ 'maps/a': `build ${count}` });
  }
  assert.deepEqual(backups(out), []);
});

test('while the disk takes nothing, the network stops at a bound', async (t) => {
  const chunks = 96;
  const files = { big: { content: noise(chunks * MiB), container: 'zstd' } };
  const { steam, update, assertTree } = await setupInstall(t, { files });
  const { workers } = pipeline;
  const work = workers.run.bind(workers);
  let release;
  const disk = new Promise((resolve) => {
    release = resolve;
  });
  const waiting = t.mock.method(workers, 'run', (...task) => disk.then(() => work(...task)));
  const updating = update();
  await until(() => waiting.mock.callCount() >= 16);
  const requested = () => steam.requested('chunk').length;
  for (let seen = 0; seen !== requested(); await sleep(500)) seen = requested();
  const held = requested();
  release();
  await updating;
  assert.ok(held <= 64, `${held} MiB were held`);
  assertTree(files);
});
