import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ALICE, BOB, folderOf, needsRoot } from '../base/host.js';
import { launching, mounting, runUnder, smallDisk } from '../install/hosts.js';
import { manyFiles, noise } from '../support/content.js';
import { readTree, tempFolder, treeOf } from '../support/folders.js';
import { assertExit, setup } from '../support/setup.js';

const KiB = 1024;
const warnings = ({ stderr }) => stderr.match(/^Warning.*/gim) ?? [];
const secretive = (user) => [
  ...['setpriv', `--reuid=${user}`, `--regid=${user}`, '--clear-groups'],
  ...['sh', '-c', 'umask 077; exec "$@"', 'sh'],
];

test('users share a cache whatever their umask', {
  skip: needsRoot.skip || launching(secretive(BOB)).skip,
}, async (t) => {
  const files = manyFiles(4);
  const { steam } = await setup(t, { files });
  const cache = folderOf(0);
  /** Gives how many chunks were fetched, and how many warnings there were. */
  const install = async (user, ...flags) => {
    const cwd = folderOf(user);
    steam.log.clear();
    // The local Steam's certificate is in a folder of root's, so these users reach it over TCP.
    const args = ['download', '10', '-o', 'out', '--transport', 'tcp', '--cache', cache, ...flags];
    const result = await runUnder(secretive(user), args, { steam, cwd, home: cwd, env: { NODE_EXTRA_CA_CERTS: '' } });
    assertExit(result, 0);
    assert.deepEqual(readTree(join(cwd, 'out')), treeOf(files));
    return [steam.requested('chunk').length, warnings(result).length];
  };
  const entries = () => fs.readdirSync(cache).filter((name) => name.endsWith('.chunk'));
  fs.chmodSync(cache, 0o1777);
  assert.deepEqual(await install(ALICE), [4, 0]);
  fs.writeFileSync(join(cache, entries()[0]), 'planted');
  assert.deepEqual(await install(BOB), [1, 1]);
  fs.chmodSync(cache, 0o755);
  assert.deepEqual(await install(BOB), [1, 1]);
  fs.chmodSync(cache, 0o777);
  assert.deepEqual(await install(BOB), [1, 1]);
  assert.deepEqual(await install(ALICE), [0, 0]);
  await install(BOB, '--cache-size', '8K');
  assert.equal(entries().length, 2);
});

/** A disk of 3,600 KiB with a cache on it, and app 10 with these files. */
async function sharedDisk(t, files) {
  const world = await setup(t, { files });
  const disk = tempFolder();
  smallDisk(t, disk, '3600k');
  const [cache, out] = [join(disk, 'cache'), join(disk, 'out')];
  const cached = () => fs.readdirSync(cache).filter((name) => name.endsWith('.chunk')).length;
  /** Puts in 2 MiB of another app's chunks. */
  const fillCache = async () => {
    const others = Array.from({ length: 32 }, (_, index) => [`other${index}`, noise(63 * KiB, `other${index}`)]);
    world.steam.addApp({ id: 20, depots: [{ id: 21, files: Object.fromEntries(others) }] });
    assertExit(await world.run(['download', 20, '-o', tempFolder(), '--cache', cache]), 0);
    assert.equal(cached(), 32);
  };
  return { ...world, disk, out, cached, fillCache, run: (args) => world.run([...args, '--cache', cache]) };
}

test('a cache gives back the room that it took while an install was still to be written', mounting, async (t) => {
  // One chunk is most of the build, so the cache has all that it wants before the disk begins to fill.
  const copies = Array.from({ length: 26 }, (_, index) => [`z/copy${index}`, noise(64 * KiB)]);
  for (const files of [{ ...manyFiles(20, 64 * KiB), ...Object.fromEntries(copies) }, manyFiles(40, 64 * KiB)]) {
    const { run, out } = await sharedDisk(t, files);
    assertExit(await run(['download', 10, '-o', out, '--concurrency', 1]), 0);
    assert.deepEqual(readTree(out), treeOf(files));
  }
});

test('a full cache makes room for whatever a run writes on its disk', mounting, async (t) => {
  const commands = [
    ['download', 10],
    ['download', 10, '--no-space-check'],
    ['extract', 10, '**'],
    ['mirror', 10, '--no-space-check'],
  ];
  for (const command of commands) {
    const { run, out, fillCache, cached } = await sharedDisk(t, manyFiles(40, 63 * KiB));
    await fillCache();
    if (command[0] === 'extract') assertExit(await run(['doctor', 10, '-o', out]), 0);
    const result = await run([...command, '-o', out]);
    assertExit(result, 0);
    assert.ok(warnings(result).length <= 1 && cached() < 32);
  }
});

test('a cache goes before rollback data, and stays if the update would still not fit', mounting, async (t) => {
  const build = (size, seed) => ({ game: noise(size * KiB, seed) });
  const { run, app, out, fillCache, cached } = await sharedDisk(t, build(300, 'first'));
  const update = (files) => {
    app.publish({ depots: { 11: files } });
    return run(['download', 10, '-o', out]);
  };
  assertExit(await run(['download', 10, '-o', out]), 0);
  assertExit(await update(build(300, 'second')), 0);
  fs.rmSync(join(out, '../cache'), { recursive: true });
  await fillCache();
  assertExit(await update(build(4000, 'huge')), 7, /Not enough disk space/);
  assert.equal(cached(), 32);
  assertExit(await update(build(1500, 'third')), 0);
  assertExit(await run(['rollback', '-o', out, '--to', 1000]), 0);
  assert.deepEqual(readTree(out), treeOf(build(300, 'first')));
});

test('a cache makes room for the rollback data of a patch, and for an archive', mounting, async (t) => {
  const build = (seed) => ({ pak: { content: noise(1024 * KiB, seed), chunkSize: 64 * KiB, container: 'zip' } });
  for (const packs of [false, true]) {
    const { run, app, disk, out, fillCache } = await sharedDisk(t, build('first'));
    assertExit(await run(['download', 10, '-o', out]), 0);
    fs.rmSync(join(disk, 'cache'), { recursive: true });
    await fillCache();
    if (!packs) app.publish({ depots: { 11: build('second') } });
    assertExit(
      await run(['download', 10, '-o', out, ...(packs ? ['--archive', join(disk, 'game.zip')] : ['--in-place'])]),
      0,
    );
    if (!packs) assertExit(await run(['rollback', '-o', out, '--offline']), 0);
  }
});

test('a cache on a full disk is one warning', mounting, async (t) => {
  const { run, disk } = await sharedDisk(t, manyFiles(40, 64 * KiB));
  assert.throws(() => fs.writeFileSync(join(disk, 'filler'), Buffer.alloc(3700 * KiB)), { code: 'ENOSPC' });
  const result = await run(['download', 10, '-o', tempFolder()]);
  assertExit(result, 0, /cannot take new chunks/);
  assert.equal(warnings(result).length, 1);
});
