import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, readlinkSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { tempFolder } from '../support/folders.js';
import { needsCase, needsLinks } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { assertFetched, backups, blocks, setupInstall, write } from './harness.js';

shareProcesses();

for (const [how, lib] of Object.entries({ 'as it is': blocks(1), changed: blocks(1, 2) })) {
  test(`a file that moves, ${how}, between two names of one folder is still there`, needsLinks, async (t) => {
    const { out, at, run, update, publish } = await setupInstall(t, { files: { 'bin/lib.so': blocks(1) } });
    await update();
    symlinkSync('bin', at('linux64'));
    for (const path of ['linux64/lib.so', 'bin/lib.so']) {
      publish({ [path]: lib });
      await update();
      assert.deepEqual(readFileSync(at(path)), lib.content);
      assert.equal(readlinkSync(at('linux64')), 'bin');
      assert.equal((await update()).changed, false);
    }
    assertExit(await run(['verify', out]), 0);
    assert.deepEqual(backups(out), []);
  });
}

test(
  'a link to a volume that is not mounted stops the run, and nothing lands on the mount point',
  needsLinks,
  async (t) => {
    const { out, at, download, update, repair, publish, assertTree } = await setupInstall(t, {
      files: { a: '1', 'maps/m': '1' },
    });
    const mountPoint = tempFolder();
    const [maps, unmounted] = [mountPoint, tempFolder()].map((folder) => join(folder, 'maps'));
    for (const folder of [out, maps]) mkdirSync(folder);
    symlinkSync(maps, at('maps'));
    await update();
    renameSync(maps, unmounted);
    await assert.rejects(repair(), { code: 'disk', message: /maps/ });
    publish({ a: '2', 'maps/m': '2', 'maps/deep/n': '2' });
    assertExit(await download(), 7, /maps/);
    assertTree({ a: '1', maps: { link: maps } });
    assert.deepEqual(readdirSync(mountPoint), []);

    renameSync(unmounted, maps);
    await update();
    assertTree({ m: '2', 'deep/n': '2' }, maps);
  },
);

test('an install folder that is itself a dangling link is not made', needsLinks, async (t) => {
  const { out, download } = await setupInstall(t, { files: { a: '1' } });
  const mountPoint = tempFolder();
  symlinkSync(join(mountPoint, 'server'), out);
  assertExit(await download(), 7, /out/);
  assert.deepEqual([readlinkSync(out), readdirSync(mountPoint)], [join(mountPoint, 'server'), []]);
});

test("a user's link in place of a file is not replaced, deleted or written through", needsLinks, async (t) => {
  const outside = tempFolder();
  write(outside, { shared: 'mine' });
  const { at, update, repair, publish, assertTree } = await setupInstall(t, { files: { a: 'one', b: '1' } });
  await update();
  rmSync(at('a'));
  const a = { link: join(outside, 'shared') };
  symlinkSync(a.link, at('a'));
  publish({ a: 'two', b: '2' });
  await update();
  assertTree({ a, b: '2' });
  await repair();
  assertTree({ a, b: '2' });
  publish({ b: '3' });
  await update();
  assertTree({ a, b: '3' });
  assertTree({ shared: 'mine' }, outside);
});

test('--lowercase takes over files that the user renamed, and is remembered', needsCase, async (t) => {
  const files = { 'Addons/Gun.PBO': blocks(1, 2), 'Mod.cpp': blocks(3) };
  const { out, at, run, update, updateAll, publish, assertTree, assertInstalled } = await setupInstall(t, { files });
  await update();
  renameSync(at('Addons'), at('addons'));
  renameSync(at('addons/Gun.PBO'), at('addons/gun.pbo'));
  assertFetched(await update({ lowercase: true }));
  assertTree({ 'addons/gun.pbo': blocks(1, 2), 'mod.cpp': blocks(3) });
  publish({ ...files, 'ADDONS/Über.pbo': 'new' });
  assertInstalled(await updateAll(), {
    'addons/gun.pbo': blocks(1, 2),
    'addons/über.pbo': 'new',
    'mod.cpp': blocks(3),
  });
  assertExit(await run(['verify', out]), 0);
  assert.deepEqual(backups(out), []);
});
