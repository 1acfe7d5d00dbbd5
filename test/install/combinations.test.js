// Where two features meet.
import assert from 'node:assert/strict';
import {
  chmodSync,
  chownSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { WITH_FAULTS } from '../faults/preload.js';
import { isExecutable, readTree, tempFolder } from '../support/folders.js';
import { needsCase, needsLinks, needsPosix } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { backups, EXECUTABLE, large, setupInstall, write } from './harness.js';
import { AS_USER, launching, mounting, runUnder, smallDisk, USER } from './hosts.js';
import { killedAt } from './killing.js';

shareProcesses();

const MiB = 1024 * 1024;

test('a rollback after --in-place keeps the unchanged files, in both directions', async (t) => {
  const build = (seed) => ({ 'big.pak': large(MiB, seed), 'same.txt': 'same', 'bin/run': 'run', empty: '' });
  const { out, run, update, publish, assertInstalled } = await setupInstall(t, { files: build(1) });
  await update();
  publish(build(2));
  await update({ inPlace: true });
  assertInstalled(await run(['rollback', out, '--offline', '--in-place']), build(1));
  assertInstalled(await run(['rollback', out, '--offline']), build(2));
});

async function killedInSwitch(t, ...flags) {
  const context = await setupInstall(t, { files: { 'server.cfg': '1', other: '1' } });
  await context.update();
  write(context.out, { other: 'old edit' });
  context.publish({ 'server.cfg': '1', other: '2' });
  await context.update();
  context.publish({ 'server.cfg': '3', other: '3' });
  write(context.out, { 'server.cfg': 'mine' });
  assert.equal((await context.updateAll(flags, killedAt(context.out, 'switch', 1))).signal, 'SIGKILL');
  return context;
}

test(
  'clean --backups keeps what it saves in finishing a killed update, even as a copy of an old backup',
  needsPosix,
  async (t) => {
    for (const [other, kept] of [
      ['2', []],
      ['old edit', [{ other: 'old edit' }]],
    ]) {
      const { out, run } = await killedInSwitch(t);
      write(out, { other });
      assertExit(await run(['clean', out, '--backups']), 0, /Saved your version/);
      assert.deepEqual(backups(out), [...kept, { 'server.cfg': 'mine' }]);
    }
  },
);

test('--no-backup does not outlive the run that had it', needsPosix, async (t) => {
  const { out, updateAll, assertInstalled } = await killedInSwitch(t, '--no-backup');
  write(out, { other: 'later edit' });
  assertInstalled(await updateAll(), { 'server.cfg': '3', other: '3' });
  assert.equal(backups(out).at(-1).other, 'later edit');
});

test('undoing a killed switch reads each file that it takes away', needsPosix, async (t) => {
  const { at, out, cwd, download, assertInstalled } = await setupInstall(t, {
    files: { a: 'a 1', b: 'b 1', c: 'c 1' },
  });
  const FAULT = JSON.stringify({ root: out, log: join(cwd, 'log'), kind: 'kill', only: 'rename', n: 6 });
  assert.equal((await download([], { env: { ...WITH_FAULTS, FAULT } })).signal, 'SIGKILL');
  const [hidden, plain] = Object.keys(readTree(out));
  const { atime, mtimeMs } = statSync(at(hidden));
  write(out, { [hidden]: 'xyz', [plain]: 'plain edit' });
  utimesSync(at(hidden), atime, mtimeMs / 1000);
  assertInstalled(await download());
  assert.deepEqual(backups(out), [{ [hidden]: 'xyz', [plain]: 'plain edit' }]);
});

test('undoing a killed switch leaves a link that the user has made since', needsPosix, async (t) => {
  const { at, out, cwd, run, update, publish } = await setupInstall(t, { files: { a: 'a 1', b: 'b 1' } });
  await update();
  write(out, { a: 'my edit' });
  publish({ a: 'a 2', b: 'b 2' });
  const fault = { root: at('.steamdl/next-record.json'), log: join(cwd, 'log'), kind: 'kill', only: 'rename', n: 1 };
  const killed = await run(['update', '-o', out], { env: { ...WITH_FAULTS, FAULT: JSON.stringify(fault) } });
  assert.equal(killed.signal, 'SIGKILL');
  rmSync(at('a'));
  symlinkSync('/elsewhere', at('a'));
  assertExit(await run(['clean', out]), 0, /Undid an interrupted update/);
  assert.deepEqual([readTree(out), backups(out)], [{ a: { link: '/elsewhere' }, b: 'b 1' }, [{ a: 'my edit' }]]);
});

test("the user's link stays whatever later builds have at its path", needsLinks, async (t) => {
  const volume = tempFolder();
  for (const [first, shipped] of [
    [{}, 'data'],
    [{}, volume],
    [{ maps: { link: 'data' } }, 'data'],
  ]) {
    const common = { 'data/a': 'a' };
    const { at, out, run, update, publish } = await setupInstall(t, { files: { ...common, ...first } });
    await update();
    rmSync(at('maps'), { force: true });
    symlinkSync(volume, at('maps'));
    for (const files of [{ maps: { link: shipped } }, { 'maps/one.bsp': 'one' }]) {
      publish({ ...common, ...files });
      await update();
      assert.equal(readlinkSync(at('maps')), volume);
      assertExit(await run(['verify', out]), 0);
    }
    assert.deepEqual(readTree(volume), { 'one.bsp': 'one' });
    publish(common);
    await update();
    assert.deepEqual([readlinkSync(at('maps')), readTree(volume)], [volume, {}]);
  }
});

test('a file that a filter spares is read before it makes way', async (t) => {
  const { at, out, update, publish, assertTree } = await setupInstall(t, { files: { 'd/x.cfg': 'stock', a: '1' } });
  await update();
  const { atime, mtimeMs } = statSync(at('d/x.cfg'));
  write(out, { 'd/x.cfg': 'mine!' });
  utimesSync(at('d/x.cfg'), atime, mtimeMs / 1000);
  publish({ d: 'file', a: '1' });
  await update({ exclude: ['*.cfg'] });
  assertTree({ d: 'file', a: '1' });
  assert.deepEqual(backups(out), [{ 'd/x.cfg': 'mine!' }]);
});

test("a rollback brings back the user's own files that the update had moved away", async (t) => {
  const own = { 'motd.txt': 'mine', 'saves/One.sav': 'one', logs: 'log' };
  const second = { a: '2', 'motd.txt': 'stock', saves: 'file', 'logs/readme': 'x' };
  const { out, run, update, publish, assertInstalled } = await setupInstall(t, { files: { a: '1' } });
  await update({ lowercase: true });
  write(out, own);
  publish(second);
  await update();
  assertInstalled(await run(['rollback', out, '--offline']), { a: '1', ...own });
  assertExit(await run(['verify', out]), 0);
  assertInstalled(await run(['rollback', out, '--offline']), second);
  assertInstalled(await run(['rollback', out, '--offline']), { a: '1', ...own });
  publish({ a: '3' });
  assertInstalled(await run(['update', '-o', out]), { a: '3', ...own });
});

test("the user's folder does not come back in place of a file that --lowercase renamed", needsCase, async (t) => {
  const { out, run, update, publish, assertInstalled } = await setupInstall(t, { files: { Maps: 'file', a: '1' } });
  await update();
  write(out, { 'maps/my.sav': 'mine' });
  publish({ Maps: 'file', a: '2' });
  await update({ lowercase: true });
  assertInstalled(await run(['rollback', out, '--offline']), { maps: 'file', a: '1' });
  assert.deepEqual(backups(out), [{ 'maps/my.sav': 'mine' }]);
});

test(
  "a rollback leaves the user's file in the backup if the user's link has taken its place",
  needsLinks,
  async (t) => {
    const { at, out, run, update, publish, assertInstalled } = await setupInstall(t, { files: { a: '1' } });
    await update();
    write(out, { motd: 'mine' });
    publish({ a: '2', motd: 'stock' });
    await update();
    rmSync(at('motd'));
    symlinkSync('/absent/motd', at('motd'));
    assertInstalled(await run(['rollback', out, '--offline']), { a: '1', motd: { link: '/absent/motd' } });
    assert.deepEqual(backups(out), [{ motd: 'mine' }]);
  },
);

test("a rollback leaves the user's link in the backup if its folder was saved whole", needsLinks, async (t) => {
  const { at, out, run, update, publish, assertInstalled } = await setupInstall(t, { files: { 'maps/a': '1' } });
  await update();
  symlinkSync('/absent/mine', at('maps/mine'));
  publish({ maps: 'now a file' });
  await update();
  assertInstalled(await run(['rollback', out, '--offline']), { 'maps/a': '1' });
  assert.deepEqual(backups(out), [{ 'maps/mine': { link: '/absent/mine' } }]);
});

test('nothing is switched if a depot that the update needs cannot be had', async (t) => {
  const context = await setupInstall(t);
  const { steam, out, run, download, assertTree, assertInstalled } = context;
  const depots = [
    { id: 11, files: { a: '1' } },
    { id: 12, files: { b: '1' } },
  ];
  const app = steam.addApp({ id: 10, depots });
  assertExit(await download(), 0);
  app.publish({ depots: { 11: { a: '2' }, 12: { b: '2' } } });
  for (const request of ['ContentServerDirectory.GetManifestRequestCode', 'ClientGetDepotDecryptionKey']) {
    steam.faults.cm = ({ name, body }) => name === request && (body.depot_id ?? body.depotId) === 12 && { eresult: 15 };
    assertExit(await download(), 4, /depot 12/i);
    assertTree({ a: '1', b: '1' });
    assert.equal((await run(['status', out, '--json'])).json.targets[0].build, 1000);
  }
  steam.faults.cm = undefined;
  assertInstalled(await download(), { a: '2', b: '2' });
});

test('equal files with one inode number on two disks are two files', mounting, async (t) => {
  const { at, update, publish, assertTree } = await setupInstall(t, {
    files: { 'de/text': 'same', 'en/text': 'same' },
  });
  for (const name of ['de', 'en']) {
    smallDisk(t, at(name), '1m');
    write(at(name), { text: 'same' });
    utimesSync(at(`${name}/text`), 1000, 1000);
  }
  await update();
  publish({ 'de/text': 'eins', 'en/text': 'one' });
  await update();
  assertTree({ 'de/text': 'eins', 'en/text': 'one' });
  publish({ 'de/text': 'eins' });
  await update();
  assert.deepEqual(readTree(at('en')), {});
});

test('an app manifest names a folder that does not climb', async (t) => {
  const { steam, at, update } = await setupInstall(t);
  steam.addApp({ id: 10, installdir: '../../x', depots: [{ id: 11, files: { a: '1' } }] });
  await update({ appmanifest: true });
  assert.match(readFileSync(at('steamapps/appmanifest_10.acf'), 'utf8'), /"installdir"\s+"[^./\\][^/\\]*"/);
});

for (const stage of [false, true])
  test(
    `one member of a group changes the mode of another's file${stage ? ', as staged' : ''}`,
    launching(AS_USER),
    async (t) => {
      const { steam, cwd, at, out, update, publish, assertInstalled } = await setupInstall(t, { files: { run: 'x' } });
      const home = tempFolder();
      mkdirSync(out);
      for (const folder of [dirname(cwd), cwd]) chmodSync(folder, 0o755);
      chownSync(home, USER, USER);
      chownSync(out, USER + 1, USER);
      chmodSync(out, 0o2775);
      await update();
      publish({ run: { content: 'x', flags: EXECUTABLE }, added: 'new' });
      if (stage) await update({ stage });
      const line = stage ? ['apply', out] : ['update', '-o', out, '--transport', 'tcp'];
      assertInstalled(await runUnder(AS_USER, line, { steam, cwd, home }), { run: 'x', added: 'new' });
      assert.deepEqual([isExecutable(join(out, 'run')), statSync(at('run')).uid, backups(out)], [true, USER, []]);
    },
  );
