import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { readTree, tempFolder } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { assertFetched, backups, blocks, setupInstall } from './harness.js';

shareProcesses();

async function withDepots(t, depots) {
  const context = await setupInstall(t);
  return { ...context, app: context.steam.addApp({ id: 10, depots }) };
}

test('a narrower selection deletes nothing, and a wide one later clears up', async (t) => {
  const { app, at, update, repair, assertTree } = await withDepots(t, [
    { id: 11, files: { 'bin/a': 'a1', 'maps/m': 'm1', 'maps/old': 'old' } },
    { id: 12, files: { 'extra/e': 'e' } },
  ]);
  await update();
  app.publish({ depots: { 11: { 'bin/a': 'a2', 'maps/m': 'm2' } } });
  const mixed = { 'bin/a': 'a2', 'maps/m': 'm1', 'maps/old': 'old', 'extra/e': 'e' };
  for (const flags of [{ include: ['bin'] }, { exclude: ['maps'], depot: [11] }, { depot: [12] }]) {
    await update(flags);
    assertTree(mixed);
  }
  rmSync(at('maps'), { recursive: true });
  await repair();
  assertTree(mixed);
  await update();
  assertTree({ 'bin/a': 'a2', 'maps/m': 'm2', 'extra/e': 'e' });
});

test('the files of a dropped depot go; those of a DLC that the account lacks stay', async (t) => {
  const { steam, app, update, assertTree } = await withDepots(t, [
    { id: 11, files: { a: 'a' } },
    { id: 12, files: { 'dropped/b': 'b' } },
    { id: 13, files: { 'dlc/c': 'c' }, info: { dlcappid: 13 } },
  ]);
  await update();
  assertTree({ a: 'a', 'dropped/b': 'b', 'dlc/c': 'c' });
  const lacking = await setupInstall(t);
  const depots = [app.depots[0], { ...app.depots[2], owned: false }];
  lacking.steam.addApp({ id: 10, depots });
  const { skipped } = await lacking.update({ out: (await update()).out });
  assert.deepEqual(
    skipped.map(({ id }) => id),
    [13],
  );
  assertTree({ a: 'a', 'dlc/c': 'c' });
  assert.deepEqual(steam.log.violations, []);
});

test('a DLC that is owned, and that Steam does not show, stops a new build', async (t) => {
  const { steam, out, download, assertInstalled } = await setup(t);
  const dlc = steam.addApp({ id: 40, type: 'DLC', depots: [{ id: 41, files: { dlc: '1' } }] });
  const app = steam.addApp({ id: 10, extended: { listofdlc: '40' }, depots: [{ id: 11, files: { game: '1' } }] });
  assertInstalled(await download(), { game: '1', dlc: '1' });
  dlc.publish({ depots: { 41: { dlc: '2' } } });
  app.publish({ depots: { 11: { game: '2' } } });
  steam.faults.cm = ({ body }) => body?.apps?.[0]?.appid === 40 && { reply: { apps: [] } };
  assertExit(await download(), 4, /does not show DLC 40/, /--skip-depot 41/);
  assert.deepEqual(readTree(out), { game: '1', dlc: '1' });
  assertInstalled(await download(['--skip-depot', 41]), { game: '2', dlc: '1' });
});

test('while Steam hides a DLC, a mirror lists no build without it and extract deletes nothing', async (t) => {
  const { steam, out, run } = await setup(t);
  steam.addApp({ id: 40, type: 'DLC', depots: [{ id: 41, files: { dlc: '1' } }] });
  const app = steam.addApp({ id: 10, extended: { listofdlc: '40' }, depots: [{ id: 11, files: { game: '1' } }] });
  const mirror = ['mirror', 10, '-o', 'mirror'];
  const extract = ['extract', 10, '**', '-o', out, '--delete'];
  for (const args of [mirror, extract]) assertExit(await run(args), 0);
  app.publish({ depots: { 11: { game: '2' } } });
  steam.faults.cm = ({ body }) => body?.apps?.[0]?.appid === 40 && { reply: { apps: [] } };
  for (const args of [mirror, extract]) assertExit(await run(args), 4, /does not show DLC 40/);
  assertExit(await run([...extract, '--from', 'mirror']), 0);
  assert.deepEqual(readTree(out), { game: '1', dlc: '1' });
  for (const args of [mirror, extract]) assertExit(await run([...args, '--no-dlc']), 0);
  assert.deepEqual(readTree(out), { game: '2' });
});

test('another --os or --language replaces the files of the old one, with a notice', async (t) => {
  const { update, assertTree } = await withDepots(t, [
    { id: 11, files: { common: 'c' } },
    { id: 12, config: { oslist: 'linux' }, files: { 'linux/server': blocks(1, 2) } },
    { id: 13, config: { oslist: 'windows' }, files: { 'server.exe': blocks(2, 3) } },
    { id: 14, config: { language: 'english' }, files: { en: 'en' } },
    { id: 15, config: { language: 'german' }, files: { de: blocks(4) } },
  ]);
  await update({ os: 'linux' });
  const result = await update({ os: 'windows', language: 'german' });
  assertFetched(result, 3, 4);
  assert.match(result.messages.join(), /from linux to windows.*from english to german/);
  assertTree({ common: 'c', 'server.exe': blocks(2, 3), de: blocks(4) });
});

test('for Windows, a build that changes only the case of a path changes nothing', async (t) => {
  const { update, publish, assertTree } = await setupInstall(t, { files: { 'Game/A': 'a' } });
  await update({ os: 'windows' });
  publish({ 'game/a': 'a', 'GAME/b': 'b' });
  await update({ os: 'windows' });
  assertTree({ 'Game/A': 'a', 'Game/b': 'b' });
});

test('a branch is remembered by its folder alone, and only when no app is named', async (t) => {
  const { app, out, run, download, assertInstalled } = await setupInstall(t, { files: { a: 'public' } });
  app.publish({ branch: 'beta', depots: { 11: { a: 'beta 1', b: 'b' } } });
  assertInstalled(await download(['--branch', 'beta', '--exclude', 'b']), { a: 'beta 1' });
  const other = tempFolder();
  assertExit(await run(['download', 10, '-o', other]), 0);
  assert.deepEqual(readTree(other), { a: 'public' });
  app.publish({ branch: 'beta', depots: { 11: { a: 'beta 2', b: 'b' } } });
  assertInstalled(await run(['download', '-o', out]), { a: 'beta 2' });
  assertExit(await download(), 0, /from beta to public/);
  assert.deepEqual(readTree(out), { a: 'public' });
});

test('apps that share a folder share chunks, and neither deletes what the other holds', async (t) => {
  const files = { 'bin/ten': blocks(1), 'bin/both': blocks(2) };
  const { steam, out, run, update, publish, assertTree } = await setupInstall(t, { files });
  const other = steam.addApp({ id: 20, depots: [{ id: 21, files: { 'bin/both': blocks(2), twenty: blocks(1, 3) } }] });
  await update();
  assertFetched(await update({ app: 20 }), 3);
  publish({ ten: blocks(1) });
  await update();
  assertTree({ ten: blocks(1), 'bin/both': blocks(2), twenty: blocks(1, 3) });
  publish({ ten: '10' });
  other.publish({ depots: { 21: { twenty: '20' } } });
  assertExit(await run(['download', '-o', out]), 0);
  assertTree({ ten: '10', twenty: '20' });
  publish({ 'twenty/inner': 'x' });
  await assert.rejects(update(), { code: 'disk', message: /another app/ });
});

test('two apps with different bytes at one path do not fight, and the one that is left gets its own', async (t) => {
  const { steam, out, update, assertTree } = await setupInstall(t, { files: { lib: 'ten' } });
  const other = steam.addApp({ id: 20, depots: [{ id: 21, files: { lib: 'twenty', b: 'b' } }] });
  await update();
  await update({ app: 20 });
  for (const app of [10, 20]) {
    const { changed, modified } = await update({ app });
    assert.deepEqual([changed, modified], [false, []]);
  }
  other.publish({ depots: { 21: { b: 'b' } } });
  await update({ app: 20 });
  assertTree({ lib: 'twenty', b: 'b' });
  assert.deepEqual((await update()).modified, []);
  assertTree({ lib: 'ten', b: 'b' });
  assert.deepEqual(backups(out), []);
  await update({ app: 20 });
  assertTree({ lib: 'ten', b: 'b' });
});
