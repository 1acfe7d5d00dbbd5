import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ALICE, BOB, folderOf, needsRoot } from '../base/host.js';
import { launching, mounting, runUnder, smallDisk } from '../install/hosts.js';
import { manyFiles } from '../support/content.js';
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

test('a cache gives way to an install on the same disk, and a full disk is one warning', mounting, async (t) => {
  const files = manyFiles(40, 64 * KiB);
  const { run } = await setup(t, { files });
  const disk = tempFolder();
  smallDisk(t, disk, '3600k');
  const flags = ['--cache', join(disk, 'cache'), '--concurrency', 1];
  assertExit(await run(['download', 10, '-o', join(disk, 'out'), ...flags]), 0);
  assert.deepEqual(readTree(join(disk, 'out')), treeOf(files));
  fs.rmSync(join(disk, 'cache'), { recursive: true });
  assert.throws(() => fs.writeFileSync(join(disk, 'filler'), Buffer.alloc(3600 * KiB)), { code: 'ENOSPC' });
  const result = await run(['download', 10, '-o', tempFolder(), ...flags]);
  assertExit(result, 0, /cannot take new chunks/);
  assert.equal(warnings(result).length, 1);
});
