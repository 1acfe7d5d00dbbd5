import assert from 'node:assert/strict';
import { constants, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { PROJECT } from '../../src/packaging/tools.js';
import { readTree } from '../support/folders.js';
import { assertExit } from '../support/setup.js';
import { assertHolds, FIRST, liveThrough, needs, released } from './life.js';
import { onZ, startWine, stopWine, WINE, windowsUser } from './wine.js';

const EXECUTABLE = 'steamdl-windows-x64.exe';
const DOWNLOAD = ['download', 10, '-o', 'out'];
/** libuv's flag for a file that no other program may open, rename or delete. */
const UNSHARED = 0x10000000;

const buildOf = (text) => Object.fromEntries(['a.dll', 'm.dll', 'z.dll'].map((name) => [name, `${name} ${text}`]));

async function userOf(t, files) {
  const user = await windowsUser(t, files);
  return { ...user, run: (args, env) => user.wine([onZ(released(EXECUTABLE)), ...args], env) };
}

/** The old build is installed, and the new one is published. */
async function beforeUpdate(t) {
  const user = await userOf(t, buildOf('old'));
  assertExit(await user.run(DOWNLOAD), 0);
  user.app.publish({ depots: { 11: buildOf('new') } });
  return user;
}

async function whileHeld({ cwd, run }, how, work) {
  let hasEnded = false;
  const holder = run([], { ACT: 'holder', ACT_ON: 'out\\m.dll', ...how }).finally(() => {
    hasEnded = true;
  });
  while (!hasEnded && !existsSync(join(cwd, 'held'))) await sleep(50);
  const result = await work();
  writeFileSync(join(cwd, 'release'), '');
  assertExit(await holder, 0);
  return result;
}

describe('the Windows executable under Wine', needs(EXECUTABLE, { [WINE]: 'wine64' }), () => {
  before(startWine);
  after(stopWine);

  test('installs, updates, rolls back and verifies', async (t) => {
    const user = await userOf(t, FIRST);
    await liveThrough(user, user.run, 'win32 x64');
  });

  test('leaves the old build whole if a file is held fast, and says what to do', async (t) => {
    const user = await beforeUpdate(t);
    const result = await whileHeld(user, { HOLD_FLAGS: UNSHARED }, () => user.run(DOWNLOAD));
    assertExit(result, 7, /in use.*out\\m\.dll/, /Stop what uses it/);
    assert.deepEqual(readTree(user.out), buildOf('old'));
    assertHolds(await user.run(DOWNLOAD), user.out, buildOf('new'));
  });

  test('undoes a switch that meets a held file halfway', async (t) => {
    const { out, run } = await beforeUpdate(t);
    assertExit(
      await run(DOWNLOAD, { ACT: 'latecomer', ACT_ON: 'm.dll', HOLD_FLAGS: UNSHARED }),
      7,
      /in use.*out\\m\.dll/,
    );
    assert.deepEqual(readTree(out), buildOf('old'));
    assertHolds(await run(DOWNLOAD), out, buildOf('new'));
  });

  test('updates a program that is running', async (t) => {
    const program = {
      content: readFileSync(join(PROJECT, 'node_modules/7zip-bin/win/x64/7za.exe')),
      container: 'zstd',
    };
    const user = await userOf(t, { 'server.exe': program });
    assertExit(await user.run(DOWNLOAD), 0);
    user.app.publish({ depots: { 11: { 'server.exe': 'newer' } } });
    const result = await whileHeld(user, { ACT: 'runner', ACT_ON: 'out\\server.exe' }, () => user.run(DOWNLOAD));
    assertHolds(result, user.out, { 'server.exe': 'newer' });
  });

  test('replaces a file that is open but may be renamed', async (t) => {
    const user = await beforeUpdate(t);
    assertHolds(
      await whileHeld(user, { HOLD_FLAGS: constants.O_RDONLY }, () => user.run(DOWNLOAD)),
      user.out,
      buildOf('new'),
    );
  });

  test('fails, with the old build whole, if a staged file vanishes', async (t) => {
    const { out, run } = await beforeUpdate(t);
    const robbed = await run(DOWNLOAD, { ACT: 'scanner', ACT_ON: 'm.dll' });
    assertExit(robbed, 7, /out\\m\.dll/, /virus scanner/);
    assert.deepEqual(readTree(out), buildOf('old'));
    assertHolds(await run(DOWNLOAD), out, buildOf('new'));
  });

  for (const [how, ACT] of Object.entries({ refused: 'unprivileged', 'silently not made': undefined })) {
    test(`puts a copy in the place of a link that is ${how}`, async (t) => {
      const { out, run } = await userOf(t, { 'a.1': 'target', a: { link: 'a.1' } });
      const result = await run(DOWNLOAD, { ACT });
      assertHolds(result, out, { 'a.1': 'target', a: 'target' });
      assert.match(result.stderr, /cop(y|ies|ied)/i);
      assertExit(await run(['verify', 'out'], { ACT }), 0);
    });
  }

  test('refuses a name that Windows forbids, and gets past it with --exclude', async (t) => {
    const { out, run } = await userOf(t, { 'a.txt': 'a', 'odd/con': '1', 'odd/a:b': '2', 'odd/dot.': '3' });
    const refused = await run(DOWNLOAD);
    assertExit(refused, 6, /Windows does not allow/, /--exclude/);
    assert.deepEqual(readTree(out), {});
    assertHolds(await run([...DOWNLOAD, '--exclude', 'odd/*']), out, { 'a.txt': 'a' });
    assertHolds(await run(['update', '-o', 'out']), out, { 'a.txt': 'a' });
    assertExit(await run(['verify', 'out']), 0);
  });

  test('writes .cmd launchers, which pass on arguments and the exit code', async (t) => {
    const { cwd, run, wine } = await userOf(t, { 'a.txt': 'a' });
    assertExit(await run(['shim', 'tools']), 0);
    const launch = (name, ...args) => wine(['cmd', '/c', `tools\\${name}.cmd`, ...args]);
    const steamcmd = (app) =>
      launch('steamcmd', '+force_install_dir', 'my server', '+login', 'anonymous', '+app_update', app, '+quit');
    assertExit(await steamcmd(10), 0);
    assertExit(await steamcmd(99), 8);
    assertExit(await launch('DepotDownloader', '-app', 10, '-dir', 'my depot'), 0);
    for (const folder of ['my server', 'my depot']) assert.equal(readFileSync(join(cwd, folder, 'a.txt'), 'utf8'), 'a');

    assertExit(await run(['shim', 'tools', '--', '--cache', 'our cache']), 0);
    assertExit(await launch('DepotDownloader', '-app', 10, '-dir', 'cached'), 0);
    assert.notDeepEqual(readdirSync(join(cwd, 'our cache')), []);
  });
});
