import assert from 'node:assert/strict';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, shareProcesses } from '../support/setup.js';
import { blocks, blocksOnDisk, bytesIn, idOf, large, setupInstall, until, write } from './harness.js';
import { freezing, mount, mounting, smallDisk, system } from './hosts.js';

shareProcesses();

const MiB = 1024 * 1024;
const OLD = { a: '1', dropped: '1', 'm/stuck': '1', z: '1' };
const BLOCKED = { a: '2', 'added/file': '2', 'm/stuck': '2', z: '2' };
const AVOIDING = { a: '3', 'm/stuck': '1', z: '3' };

/** After `obstruct`, an update fails and leaves the old build and the user's edit; the build after it installs. */
async function assertUndone(t, named, obstruct, blocked = BLOCKED) {
  const context = await setupInstall(t, { files: OLD });
  const { out, run, download, update, publish, assertTree } = context;
  await update();
  write(out, { z: 'mine' });
  publish(blocked);
  await obstruct(context);
  assertExit(await download(), 7, named);
  assertTree({ ...OLD, z: 'mine' });
  assert.deepEqual((await run(['verify', out, '--json'])).json.damaged, ['z']);
  publish(AVOIDING);
  assert.deepEqual((await update()).backedUp, ['z']);
  assertTree(AVOIDING);
}

for (const path of ['m/stuck', 'm']) {
  test(`a switch that meets an immutable ${path === 'm' ? 'folder' : 'file'} is undone`, freezing(), (t) =>
    assertUndone(t, /out\/m|m\/stuck/, ({ at }) => {
      system('chattr', '+i', at(path));
      t.after(() => system('chattr', '-i', at(path)));
    }),
  );
}

test('a switch that meets a file mounted since the run began is undone', mounting, (t) =>
  assertUndone(t, /stuck/, ({ steam, cwd, at }) => {
    write(cwd, { mounted: '1' });
    steam.faults.cdn = ({ kind }) => {
      if (kind !== 'chunk') return;
      steam.faults.cdn = undefined;
      mount(t, at('m/stuck'), '--bind', join(cwd, 'mounted'));
    };
  }),
);

test('a path that is too long for the system leaves the old build', {
  skip: process.platform === 'win32' && 'Windows takes far longer paths',
}, (t) => {
  const tooLong = Array.from({ length: 16 }, () => 'n'.repeat(254)).join('/');
  return assertUndone(t, /too long/i, () => {}, { ...BLOCKED, [tooLong]: '2' });
});

test('a staged file that vanishes is never missing after exit 0', async (t) => {
  const { steam, at, download, update, publish, assertTree } = await setupInstall(t, { files: { a: '1', b: '1' } });
  await update();
  const next = { a: blocks('early'), b: blocks('late') };
  publish(next);
  const staging = at('.steamdl/staging/10');
  let removed = 0;
  steam.faults.cdn = async ({ id, attempt }) => {
    if (id !== idOf('late') || attempt > 1) return;
    await until(() => blocksOnDisk(staging).has(idOf('early')));
    for (const name of readdirSync(staging)) {
      rmSync(join(staging, name), { recursive: true });
      removed++;
    }
  };
  const { code } = await download();
  assert.ok(removed > 0);
  assertTree(code === 0 ? next : { a: '1', b: '1' });
  await update();
  assertTree(next);
});

test('what a killed update staged gives way to a newer build that needs the room', mounting, async (t) => {
  const { steam, out, at, spawn, update, publish, assertTree } = await setupInstall(t, { files: { a: '1' } });
  smallDisk(t, out, '4m');
  await update();
  publish({ a: large(2.5 * MiB, 'abandoned') });
  const last = steam.depot(11).chunkIds('a').at(-1);
  steam.faults.cdn = ({ id }) => id === last && { stall: 'headers' };
  const { child, done } = spawn(['download', '-o', out]);
  await until(() => blocksOnDisk(at('.steamdl/staging')).size > 600);
  child.kill('SIGKILL');
  await done;
  const next = { a: large(2.5 * MiB, 'newer') };
  publish(next);
  await update();
  assertTree(next);
  assert.equal(bytesIn(at('.steamdl/staging')), 0);
});

test('a large volume inside a small one is installed, updated and rolled back', mounting, async (t) => {
  const files = { a: '1', 'maps/big': large(2 * MiB, 1) };
  const { out, at, run, update, publish, assertTree, assertInstalled } = await setupInstall(t, { files });
  smallDisk(t, out, '1m');
  smallDisk(t, at('maps'), '8m');
  await update();
  assertTree(files);
  const next = { a: '2', 'maps/big': { ...files['maps/big'], content: files['maps/big'].content.with(0, 7) } };
  publish(next);
  await update();
  assertTree(next);
  assertInstalled(await run(['rollback', out, '--offline']));
  const replaced = { a: '3', 'maps/big': large(2 * MiB, 3) };
  publish(replaced);
  await update();
  assertTree(replaced);
});
