import assert from 'node:assert/strict';
import { chmodSync, existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { treeOf } from '../support/folders.js';
import { needsLinks, needsPosix } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { backups, setupInstall, snapshot, write } from './harness.js';
import { mounting, smallDisk } from './hosts.js';

shareProcesses();

const played = (day) => Buffer.alloc(20 * 1024 * 1024, day);

test('a large world that was played in is saved from a repair, a lost record and a build that drops it', async (t) => {
  const files = { 'world.db': 'shipped', a: 'a' };
  const { out, at, update, repair, publish, assertTree } = await setupInstall(t, { files });
  await update();
  write(out, { 'world.db': played(1) });
  await repair();
  assertTree(files);
  write(out, { 'world.db': played(2) });
  rmSync(at('.steamdl/records'), { recursive: true });
  await update();
  write(out, { 'world.db': played(3) });
  publish({ a: 'a' });
  const { backedUp, replaced } = await update();
  assert.deepEqual([backedUp, replaced], [['world.db'], []]);
  assertTree({ a: 'a' });
  assert.deepEqual(
    backups(out),
    [1, 2, 3].map((day) => treeOf({ 'world.db': played(day) })),
  );
});

test('each distinct content is saved once, and again if its backup was changed or deleted', async (t) => {
  const { out, at, update, repair, assertTree } = await setupInstall(t, { files: { cfg: 'shipped' } });
  await update();
  async function repairAfter(...edits) {
    for (const cfg of edits) {
      write(out, { cfg });
      await repair();
      assertTree({ cfg: 'shipped' });
    }
    return backups(out).map(({ cfg }) => cfg);
  }
  assert.deepEqual(await repairAfter('one', 'one', 'one'), ['one']);
  assert.deepEqual(await repairAfter('two', 'one'), ['one', 'two']);
  const [oldest] = readdirSync(at('.steamdl/backup')).sort();
  write(at(`.steamdl/backup/${oldest}`), { cfg: 'uno' });
  assert.deepEqual(await repairAfter('one'), ['uno', 'two', 'one']);
  rmSync(at('.steamdl/backup'), { recursive: true });
  assert.deepEqual(await repairAfter('one'), ['one']);
});

/** For the group and for others, the file or a folder between it and `out` must be closed. */
function assertBackupIsPrivate(out, path) {
  const saved = snapshot(out).filter((entry) => entry.path.startsWith('.steamdl/') && entry.path.endsWith(`/${path}`));
  assert.equal(saved.length, 1, path);
  let readers = statSync(join(out, saved[0].path)).mode & 0o044;
  for (let folder = dirname(saved[0].path); folder !== '.'; folder = dirname(folder))
    readers &= statSync(join(out, folder)).mode << 2;
  assert.equal(readers, 0, `Others can read ${saved[0].path}`);
}

test('the backup of a private file, or of one in a private folder, is private', needsPosix, async (t) => {
  const { out, at, update, publish } = await setupInstall(t, { files: { 'rcon.cfg': '1', 'keys/deep/key': '1' } });
  await update();
  write(out, { 'rcon.cfg': 'password', 'keys/deep/key': 'key' });
  chmodSync(at('rcon.cfg'), 0o600);
  chmodSync(at('keys'), 0o700);
  publish({ 'rcon.cfg': '2', 'keys/deep/key': '2' });
  await update();
  for (const path of ['rcon.cfg', 'keys/deep/key']) assertBackupIsPrivate(out, path);
});

test('the backup of a private file from another disk is private', mounting, async (t) => {
  const { out, at, update, repair } = await setupInstall(t, { files: { 'cfg/rcon.cfg': '1' } });
  smallDisk(t, at('cfg'), '1m');
  await update();
  write(out, { 'cfg/rcon.cfg': 'password' });
  chmodSync(at('cfg/rcon.cfg'), 0o600);
  await repair();
  assertBackupIsPrivate(out, 'cfg/rcon.cfg');
});

test('--no-backup replaces edited files unsaved, lists them, and holds for one run', async (t) => {
  const { out, download, update, publish, assertInstalled } = await setupInstall(t, { files: { a: '1', b: '1' } });
  await update();
  write(out, { a: 'mine', b: 'mine', save: 'save' });
  publish({ a: '2', b: '1' });
  const result = await download(['--no-backup', '--json']);
  assertInstalled(result, { a: '2', b: 'mine', save: 'save' });
  const [{ replaced, backedUp, modified }] = result.json.targets;
  assert.deepEqual([replaced, backedUp, modified, backups(out)], [['a'], [], ['b'], []]);
  publish({ a: '2', b: '2' });
  await update();
  assert.deepEqual(backups(out), [{ b: 'mine' }]);
});

test('--no-record leaves only the build, the same each time, and never discards a backup', needsLinks, async (t) => {
  const files = { a: '1', 'bin/run.sh': '#!/bin/sh', link: { link: 'a' } };
  const { cwd, out, at, run, download, publish, assertInstalled } = await setupInstall(t, { files });
  const plain = join(cwd, 'plain');
  assertInstalled(await download(['--no-record']));
  assertExit(await run(['download', 10, '-o', plain, '--no-record']), 0);
  const listing = (root) => snapshot(root).map(({ path, mode, size }) => ({ path, mode, size }));
  assert.deepEqual(listing(plain), listing(out));
  assert.equal(existsSync(at('.steamdl')), false);

  write(out, { a: 'mine' });
  const next = { ...files, a: '2' };
  publish(next);
  for (const _ of ['saves', 'finds it there']) {
    assertInstalled(await download(['--no-record']), next);
    assert.deepEqual([readdirSync(at('.steamdl')), backups(out)], [['backup'], [{ a: 'mine' }]]);
  }
});

test("one app's rollback that cannot save an edit yet is not written over by the next app's", async (t) => {
  const { steam, out, at, run, update, publish, assertTree } = await setupInstall(t, { files: { a: 'one' } });
  const other = steam.addApp({ id: 20, depots: [{ id: 21, files: { b: 'one' } }] });
  for (const app of [10, 20]) await update({ app });
  publish({ a: 'two' });
  other.publish({ depots: { 21: { b: 'two' } } });
  for (const app of [10, 20]) await update({ app });
  write(out, { a: 'my a', b: 'my b', '.steamdl/backup': 'in the way' });
  assertExit(await run(['rollback', out, '--offline']), 7, /An earlier change .* is not finished/);
  assertTree({ a: 'one', b: 'my b' });
  rmSync(at('.steamdl/backup'));
  assertExit(await run(['rollback', out, '--offline', '--app', 10]), 0);
  assertTree({ a: 'my a', b: 'my b' });
  assert.deepEqual(backups(out), [treeOf({ a: 'my a' })]);
});
