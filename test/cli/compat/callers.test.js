// What the callers of SteamCMD and DepotDownloader leave on disk, and read from the output.

import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { readTree, tempFolder } from '../../support/folders.js';
import { assertExit, shareProcesses, steamFor } from '../../support/setup.js';
import { addSdk, assertGood, field, gameFiles, manifestPath, onLinux, piped, userOf } from './steamcmd-user.js';

shareProcesses();

async function start(t, files = { server: 'one' }) {
  const steam = await steamFor(t);
  addSdk(steam);
  const app = steam.addApp({
    id: 10,
    name: 'Game',
    installdir: 'Game',
    workshopDepot: 15,
    depots: [{ id: 11, files }],
  });
  const user = userOf(steam);
  return { steam, app, ...user, item: join(user.dir, 'steamapps/workshop/content/10/5') };
}

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** As `tr A-Z a-z` does, which leaves other letters alone. */
function lowerNames(dir, withFolders = true) {
  for (const entry of readdirSync(dir, { withFileTypes: true })) {
    if (entry.isDirectory()) lowerNames(join(dir, entry.name), withFolders);
    if (withFolders || entry.isFile())
      renameSync(
        join(dir, entry.name),
        join(
          dir,
          entry.name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
        ),
      );
  }
}

const saved = (dir) => Object.values(readTree(join(dir, '.steamdl/backup')));
const ITEM = '+workshop_download_item 10 5';

for (const [how, addons, isAdopted] of [
  ['wholly', 'addons'],
  ['but for its folders', 'Addons'],
  ['before steamdl came', 'addons', true],
])
  test(`an item renamed to lower case ${how} keeps those names`, onLinux, async (t) => {
    const { steam, inDir, item } = await start(t);
    const files = { 'Addons/A.pbo': 'a', 'Addons/ÄB.pbo': 'b', 'Mod.cpp': 'm', 'Old.txt': 'o' };
    steam.addWorkshopItem({ id: '5', app: 10, files });
    assertGood(await inDir(ITEM));
    lowerNames(item, addons === 'addons');
    if (isAdopted) rmSync(join(item, '.steamdl'), { recursive: true });
    write(join(item, 'Mine.txt'), 'mine');
    const renamed = readTree(item);
    steam.log.clear();
    assertGood(await inDir(ITEM));
    assert.deepEqual([readTree(item), steam.requested('chunk').length], [renamed, 0]);

    write(join(item, 'mod.cpp'), 'edited');
    const { 'Old.txt': _, ...rest } = files;
    steam.addWorkshopItem({ id: '5', app: 10, files: { ...rest, 'Addons/A.pbo': 'a2', 'Addons/New.pbo': 'n' } });
    assertGood(await inDir(ITEM));
    assert.deepEqual(readTree(item), {
      [`${addons}/a.pbo`]: 'a2',
      [`${addons}/Äb.pbo`]: 'b',
      [`${addons}/new.pbo`]: 'n',
      'mod.cpp': 'edited',
      'Mine.txt': 'mine',
    });
    assert.ok(!existsSync(join(item, '.steamdl/backup')));
  });

for (const way of ['workshop', '-pubfile', '+app_update'])
  test(`${way} keeps names that were turned to lower case`, onLinux, async (t) => {
    const files = { 'Addons/A.pbo': 'a', 'Mod.cpp': 'm' };
    const { steam, app, run, inDir, dir, item } = await start(t, files);
    const [out, update] = {
      workshop: [item, (...more) => run(['workshop', '5', '-o', dirname(item), ...more])],
      '-pubfile': [item, () => run(['depotdownloader', '-pubfile', '5', '-dir', item])],
      '+app_update': [dir, () => inDir('+app_update 10 validate')],
    }[way];
    const content = () => Object.entries(readTree(out)).filter(([path]) => !path.startsWith('steamapps'));
    steam.addWorkshopItem({ id: '5', app: 10, files });
    assertExit(await update(), 0);
    lowerNames(out);
    if (way === 'workshop') {
      const state = readTree(join(item, '.steamdl'));
      assertExit(await update('--dry-run'), 0);
      assert.deepEqual(readTree(join(item, '.steamdl')), state);
    }
    const next = { ...files, 'Addons/New.pbo': 'n' };
    steam.addWorkshopItem({ id: '5', app: 10, files: next });
    app.publish({ depots: { 11: next } });
    steam.log.clear();
    assertExit(await update(), 0);
    assert.deepEqual(Object.fromEntries(content()), { 'addons/a.pbo': 'a', 'addons/new.pbo': 'n', 'mod.cpp': 'm' });
    assert.equal(steam.requested('chunk').length, 1);
  });

test('a wrong branch password is checked once for an app, and on few apps', onLinux, async (t) => {
  const { steam, inDir } = await start(t);
  const apps = [20, 20, 20, 30, 40, 50, 60, 70, 80];
  for (const id of new Set(apps)) {
    const app = steam.addApp({ id, depots: [{ id: id + 1, files: { a: 'a' } }] });
    app.publish({ branch: 'beta', password: 'right', depots: { [id + 1]: { a: 'b' } } });
  }
  const update = (id, password = 'wrong') => `+app_update ${id} -beta beta -betapassword ${password}`;
  const result = await inDir(
    `+@ShutdownOnFailedCommand 0 ${apps.map((id) => update(id)).join(' ')} ${update(20, 'right')}`,
  );
  assertExit(result, 8, /not tried on app 80/);
  assert.equal(result.stdout.match(/Password check for AppId/g).length, apps.length);
  assert.match(result.stdout, /Success! App '20'/);
  assert.deepEqual(
    steam.received('ClientCheckAppBetaPassword').map(({ body }) => body.app_id),
    [20, 30, 40, 50, 60, 20],
  );
});

test('commands after quit are counted in a warning, but for another quit', onLinux, async (t) => {
  const { run } = await start(t);
  assertExit(await run('+quit +app_update 10 +runscript absent.txt +quit'), 0, /Ignored 2 commands after quit/);
  assert.doesNotMatch((await run('+quit +exit')).stderr, /Ignored/);
});

test('an old version under the lower-case name is replaced, and an edit is not', onLinux, async (t) => {
  const { steam, inDir, item } = await start(t);
  steam.addWorkshopItem({ id: '5', app: 10, files: { 'Addons/A.pbo': 'new', 'Mod.cpp': 'm' } });
  assertGood(await inDir(ITEM));
  lowerNames(item);
  write(join(item, 'addons/a.pbo'), 'old');
  utimesSync(join(item, 'addons/a.pbo'), 1000, 1000);
  write(join(item, 'mod.cpp'), 'edited');
  assertGood(await inDir(ITEM));
  assert.deepEqual(readTree(item), { 'addons/a.pbo': 'new', 'mod.cpp': 'edited' });
  assert.ok(saved(item).includes('old'));
});

test('a hosted item is named by its handle, also where it had another name', onLinux, async (t) => {
  const { steam, inDir, run, item, cwd } = await start(t);
  const publish = (content) => steam.addWorkshopItem({ id: '5', app: 10, filename: 'maps/Map.bsp', content });
  const assertOnly = (content) => {
    assert.match(readdirSync(item).join(), /^\.steamdl,[1-9]\d*_legacy\.bin$/);
    assert.deepEqual(Object.values(readTree(item)), [content]);
  };
  publish('one');
  assertExit(await run(['depotdownloader', '-pubfile', '5', '-dir', item]), 0);
  assert.deepEqual(readTree(item), { 'maps/Map.bsp': 'one' });
  write(join(item, 'maps/Map.bsp'), 'edited');
  assertGood(await inDir(ITEM));
  assertOnly('one');
  assert.ok(saved(item).includes('edited'));
  steam.log.clear();
  assertGood(await inDir(ITEM));
  assert.equal(steam.requested('file').length, 0);

  publish('native');
  assertExit(await run(['workshop', '-o', dirname(item)]), 0);
  assertOnly('native');

  publish('second');
  const mirror = join(cwd, 'mirror');
  assertExit(await run(['mirror', '10', '--workshop', '5', '-o', mirror]), 0);
  assertGood(await inDir(ITEM, { env: { STEAMDL_LAUNCHER_FLAGS: JSON.stringify([`--from=${mirror}`]) } }));
  assertOnly('second');
});

test('a library that is spelt SteamApps is updated where it is', onLinux, async (t) => {
  const { steam, run, data } = await start(t);
  steam.addWorkshopItem({ id: '5', app: 10, files: { a: 'a' } });
  const [acf, game] = [join(data, 'SteamApps/appmanifest_10.acf'), join(data, 'SteamApps/common/Old')];
  write(acf, '"AppState" { "appid" "10" "installdir" "OLD" "buildid" "900" }');
  write(join(game, 'server'), 'old');
  const line = `+login anonymous +app_update 10 ${ITEM} +quit`;
  assertGood(await run(line));
  assert.deepEqual([readTree(game), field(acf, 'buildid')], [{ server: 'one' }, '1000']);
  assert.ok(!existsSync(join(data, 'steamapps')));

  assert.match(assertGood(await run(line)), /already up to date/);

  write(manifestPath(data, 10), '"AppState" { "installdir" "Old" "buildid" "900" }');
  write(join(data, 'steamapps/common/Old/server'), 'second');
  assert.match((await run(line)).stderr, /App 10 is also in \S+SteamApps.common.Old, which is not updated/);
});

test('words and values that have no effect get a warning', onLinux, async (t) => {
  const { run } = await start(t);
  const update = '+app_update 10 -beta old -beta none -betapassword first -betapassword second';
  const { stderr } = await run(
    `+login anonymous +app_info_update 1 app_update 20 ${update} +app_uninstall 10 20 +quit`,
  );
  for (const words of [/2 stray words after app_info_update/, /word after app_uninstall/, /"old" is ignored/])
    assert.match(stderr, words);
  assert.doesNotMatch(stderr, /first|second/);
});

test('apps that only lend depots are not taken for installed', onLinux, async (t) => {
  const { steam, run, dir } = await start(t);
  steam.addApp({
    id: 70,
    depots: [
      { id: 1, files: { valve: 'v' } },
      { id: 71, files: { client: 'c' } },
    ],
  });
  steam.addApp({
    id: 90,
    depots: [
      { id: 1, from: 70 },
      { id: 4, files: { hlds: 'h' } },
    ],
  });
  write(manifestPath(dir, 90), '"AppState" { "buildid" "1" "SharedDepots" { "1" "70" "31" "30" "4" "90" } }');
  write(manifestPath(dir, 70), '"AppState" { "buildid" "1" }');
  write(manifestPath(dir, 30), '');
  const result = await run(['update', '-o', dir]);
  assertExit(result, 0);
  assert.match(result.stderr, /are left out: 30\D+70/);
  assert.deepEqual(gameFiles(dir), { valve: 'v', hlds: 'h' });
});

test("DepotDownloader's line prints each file, and 100.00% only on success", onLinux, async (t) => {
  const { steam, run, cwd } = await start(t, { a: 'a', 'b/c': 'c'.repeat(19), empty: '' });
  const lines = async (line, code = 0) => {
    const result = await run(`depotdownloader ${line}`);
    assertExit(result, code);
    return result.stdout.match(/^.*% .*$/gm) ?? [];
  };
  assert.deepEqual(await lines('-app 10 -dir s --dry-run'), []);
  for (const _ of ['new', 'up to date'])
    assert.deepEqual(await lines('-app 10 -dir s'), [' 05.00% s/a', ' 99.99% s/b/c', '100.00% s/empty']);
  write(join(cwd, 'list'), 'a\n');
  assert.deepEqual(await lines('-app 10 -dir s -filelist list'), ['100.00% s/a']);
  assert.deepEqual(await lines('-app 10 -filelist list --no-record'), ['100.00% depots/11/1000/a']);
  steam.addWorkshopItem({ id: '5', app: 10, files: { m: 'm' } });
  assert.deepEqual(await lines('-pubfile 5 -dir i'), ['100.00% i/m']);
  steam.addApp({
    id: 20,
    depots: [
      { id: 21, files: { x: 'x' } },
      { id: 22, files: { y: 'y' }, owned: false },
    ],
  });
  assert.doesNotMatch((await lines('-app 20 -depot 21 22', 1)).join(), /100\.00/);
});

test('a manager sees no update while its folder is rolled back or held', onLinux, async (t) => {
  const { app, run, inDir, dir } = await start(t);
  const own = tempFolder();
  const launcher = { env: { STEAMDL_STEAMCMD_DIR: own } };
  const offered = async () =>
    Number(
      piped(
        assertGood(await run('+login anonymous +app_info_print 10 +quit', launcher)),
        `sed -n '/"branches"/,/^}/p' | grep -m 1 buildid | tr -cd 0-9`,
      ),
    );
  assertGood(await inDir('+app_update 10', launcher));
  const second = app.publish({ depots: { 11: { server: 'two' } } });
  assert.equal(await offered(), second);
  assertGood(await inDir('+app_update 10', launcher));
  assertExit(await run(['rollback', dir]), 0);
  assert.deepEqual([await offered(), field(manifestPath(dir, 10), 'buildid')], [1000, '1000']);
  const third = app.publish({ depots: { 11: { server: 'three' } } });
  assert.equal(await offered(), third);
  assertExit(await run(['hold', dir]), 0);
  assert.equal(await offered(), 1000);
  assert.doesNotMatch(assertGood(await inDir('+app_status 10')), /Update Required/);

  assertGood(await run('+force_install_dir other +login anonymous +app_update 10 +quit', launcher));
  assert.equal(await offered(), third);
  assertExit(await run(['shim', own, '--server', dir]), 0);
  assert.equal(await offered(), 1000);
  assert.match((await run(['shim', own])).stdout, /Removed the earlier --server/);
  assert.equal(await offered(), third);
});
