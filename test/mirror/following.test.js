// What a mirror follows, when Steam no longer offers it, and when the user points it at the wrong place.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, shareProcesses } from '../support/setup.js';
import { setupMirror, version, wholeBuilds, writeConfig } from './helpers.js';
import { inBothStores } from './places.js';

shareProcesses();

inBothStores('K13: a deleted branch is a warning until it is forgotten', version(0), async (place) => {
  const { app, address, run, add, publish, sound } = place;
  const beta = app.publish({ branch: 'beta', depots: { 11: version(1) } });
  await add();
  await add({ branch: 'beta' });
  app.branches.delete('beta');
  const next = publish(version(2));
  const warning = /steamdl mirror forget .* 10 --branch beta/;
  assertExit(await run(['check', '-o', address]), 100, warning);
  assertExit(await run(['mirror', '-o', address]), 0, warning);
  assertExit(await run(['mirror', '-o', address, '--branch', 'beta']), 4);
  assertExit(await run(['check', 10, '-o', address, '--branch', 'beta']), 4);

  const forget = (...flags) => run(['mirror', 'forget', address, 10, '--json', ...flags]);
  const forgotten = [{ app: 10, branch: 'beta' }];
  assert.deepEqual((await forget('--branch', 'BETA', '--dry-run')).json, { forgotten });
  assert.deepEqual((await forget('--branch', 'BETA')).json, { forgotten });
  assertExit(await forget('--branch', 'beta'), 4, /It follows: 10 public/);
  assert.doesNotMatch((await run(['mirror', '-o', address])).stderr, /beta/);

  assertExit(await forget(), 0);
  assertExit(await run(['mirror', '-o', address]), 2, /follows none/);
  assert.deepEqual(await sound(), [1000, beta, next]);
  await add();
  assert.equal((await run(['check', '-o', address, '--json'])).json.targets.length, 1);
});

inBothStores('one branch can be forgotten in a mirror that remembers no request', version(0), async (place) => {
  const { app, address, run, add, keys, remove } = place;
  app.publish({ branch: 'beta', depots: { 11: version(1) } });
  await add();
  await add({ branch: 'beta' });
  for (const path of await keys('.steamdl/asked/')) await remove(path);
  assertExit(await run(['mirror', 'forget', address, 10, '--branch', 'beta']), 0);
  const { targets } = (await run(['check', '-o', address, '--json'])).json;
  assert.deepEqual(new Set(targets.map(({ branch }) => branch)), new Set(['public']));
});

test('a target of steamdl.json is skipped only if the mirror has followed it', async (t) => {
  const { app, cwd, run, root } = await setupMirror(t);
  app.publish({ branch: 'beta', password: 'old', depots: { 11: version(1) } });
  const targets = [{ app: 10 }, { app: 10, branch: 'beta' }];
  writeConfig(cwd, { targets });
  const env = { STEAMDL_BRANCH_PASSWORD: 'old' };
  assertExit(await run(['mirror', '-o', root], { env }), 0);
  app.publish({ branch: 'beta', password: 'new' });
  for (const command of ['check', 'mirror']) {
    assertExit(await run([command, '-o', root]), 0, /needs a password.*steamdl\.json.*mirror forget/);
    assertExit(await run([command, '-o', root], { env }), 0, /does not open.*mirror forget/);
  }
  writeConfig(cwd, { targets: [...targets, { app: 10, branch: 'typo' }] });
  assertExit(await run(['mirror', '-o', root]), 4, /typo/);
});

test('a withdrawn app is a warning; a wrong flag, or Steam out of reach, is a failure', async (t) => {
  const { steam, run, root, mirror, publish } = await setupMirror(t);
  const other = steam.addApp({ id: 20, depots: [{ id: 21, files: version(5) }] });
  await mirror();
  assertExit(await run(['mirror', 20, '-o', root]), 0);
  other.rawInfo = other.stubInfo();
  const next = publish(version(1));
  assertExit(await run(['check', '-o', root]), 100, /mirror forget .* 20/);
  assertExit(await run(['mirror', '-o', root]), 0, /mirror forget .* 20/);
  assert.deepEqual(wholeBuilds(root), [1000, next]);
  assertExit(await run(['mirror', 20, '-o', root]), 4);
  assertExit(await run(['mirror', '-o', root, '--depot', 99]), 4);
  steam.faults.refuseTransport = 'all';
  assertExit(await run(['check', '-o', root, '--retries', 0]), 5);
});

test('a system that the app has dropped is a warning for check as for mirror', async (t) => {
  const { steam, run, root } = await setupMirror(t, {});
  const depots = ['linux', 'windows'].map((oslist, at) => ({ id: 11 + at, config: { oslist }, files: version(at) }));
  const app = steam.addApp({ id: 10, depots });
  assertExit(await run(['mirror', 10, '--os', 'linux', '--os', 'windows', '-o', root]), 0);
  app.depots.pop();
  app.publish({ depots: { 11: version(2) } });
  for (const command of ['mirror', 'check'])
    assertExit(await run([command, '-o', root]), 0, /with every system .*mirror forget/);
});

test('K14: a mirror is compared with Steam, however its own name is given as the source', async (t) => {
  const { cwd, run, root, mirror, publish } = await setupMirror(t);
  writeConfig(cwd, { targets: [{ app: 10, from: 'mirror', offline: true, out: 'server' }] });
  assertExit(await run(['check', '-o', 'mirror']), 100);
  await mirror(['--with-keys']);
  assertExit(await run(['download']), 0);
  publish(version(1));
  assertExit(await run(['check']), 0);
  symlinkSync(root, join(cwd, 'link'), 'junction');
  for (const from of ['./mirror/', 'link', 'http://127.0.0.1:1/mirror']) {
    writeConfig(cwd, { targets: [{ app: 10, from, out: 'server' }] });
    assertExit(await run(['check', '-o', root]), 100);
  }
  assertExit(await run(['check', 10, '--from', 'link', '-o', root]), 100, /same mirror/);
  assertExit(await run(['check', 10, '--from', 'link', '--offline', '-o', root]), 2, /same mirror/);
  assert.equal((await mirror(['--from', 'link'])).build, 1001);
});

inBothStores('K14: a slash at the end makes no other mirror', version(0), async ({ address, run, add, publish }) => {
  await add();
  publish(version(1));
  assertExit(await run(['check', '--from', `${address}/`, '-o', address]), 100);
});

test('K19: mirror refuses a folder that holds something else, and forget makes no folder', async (t) => {
  const { steam, cwd, run, root } = await setupMirror(t);
  steam.addApp({ id: 30, workshopDepot: 30 });
  steam.addWorkshopItem({ id: '77', app: 30, files: { 'mod.txt': 'mod' } });
  assertExit(await run(['download', 10, '-o', 'install']), 0);
  assertExit(await run(['workshop', 77, '-o', 'mods']), 0);
  mkdirSync(join(cwd, 'steamcmd/steamapps'), { recursive: true });
  writeFileSync(join(cwd, 'steamcmd/steamapps/appmanifest_10.acf'), '"AppState" { "appid" "10" }');
  assertExit(await run(['download', 10, '-o', 'staged', '--stage']), 0);
  const kinds = { install: /an install/, mods: /Workshop/, steamcmd: /SteamCMD/, staged: /staged/ };
  for (const [folder, what] of Object.entries(kinds)) {
    const before = readdirSync(join(cwd, folder), { recursive: true });
    for (const apps of [[10], []]) assertExit(await run(['mirror', ...apps, '-o', folder]), 2, what, /of its own/);
    assertExit(await run(['extract', 10, '**', '--delete', '-o', folder]), 2, what);
    assert.deepEqual(readdirSync(join(cwd, folder), { recursive: true }), before);
  }
  assertExit(await run(['mirror', 'forget', root, 10]), 2, /holds no mirror/);
  assert.equal(existsSync(root), false);
});
