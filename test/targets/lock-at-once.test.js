import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { newClaimName } from '#dist/base/claims.js';
import { tempFolder } from '../support/folders.js';
import { needsLinks } from '../support/platform.js';
import { assertExit, setup } from '../support/setup.js';

const onLinux = { skip: process.platform !== 'linux' && 'only Linux tells when a process started' };

const pinned = (cwd) => JSON.parse(readFileSync(join(cwd, 'steamdl.lock'))).builds.map(({ app }) => app);

test('runs that pin at once, also through a link, keep every pin and leave nothing else', needsLinks, async (t) => {
  const { steam, cwd, run } = await setup(t, { files: { a: 'a' } });
  for (const id of [20, 30]) steam.addApp({ id, depots: [{ id: id + 1, files: { a: 'a' } }] });
  assertExit(await run(['lock', 10]), 0);
  const other = tempFolder();
  symlinkSync(join(cwd, 'steamdl.lock'), join(other, 'steamdl.lock'));
  // Neither is let in until both have read the file.
  let release;
  const both = new Promise((resolve) => {
    release = resolve;
  });
  steam.log.clear();
  steam.faults.cm = async ({ name }) => {
    if (name !== 'ClientLogon') return;
    if (steam.received(name).length >= 2) release();
    await both;
  };
  for (const result of await Promise.all([run(['lock', 20]), run(['lock', 30], { cwd: other })])) assertExit(result, 0);
  assert.deepEqual(pinned(cwd), [10, 20, 30]);
  assert.deepEqual([readdirSync(cwd), readdirSync(other)], [['steamdl.lock'], ['steamdl.lock']]);
});

test("a dead run's claim on the lock file is cleared away", onLinux, async (t) => {
  const { cwd, run } = await setup(t, { files: { a: 'a' } });
  const claims = join(cwd, '.steamdl.lock.writing/locks');
  mkdirSync(claims, { recursive: true });
  // This process's id, with another time of starting.
  writeFileSync(join(claims, (await newClaimName()).replace(/^(\w+-\d+)-\d+/, '$1-1')), '');
  assertExit(await run(['lock', 10]), 0);
  assert.deepEqual([pinned(cwd), readdirSync(cwd)], [[10], ['steamdl.lock']]);
});
