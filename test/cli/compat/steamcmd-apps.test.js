import assert from 'node:assert/strict';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isExecutable, readTree } from '../../support/folders.js';
import { assertExit, shareProcesses, steamFor } from '../../support/setup.js';
import {
  addSdk,
  assertGood,
  assertLines,
  CLIENT_LIBRARIES,
  field,
  gameFiles,
  manifestPath,
  onLinux,
  piped,
  userOf,
} from './steamcmd-user.js';

shareProcesses();

const installed = (app) => `Success! App '${app}' fully installed.`;
const upToDate = (app) => `Success! App '${app}' already up to date.`;
const remoteBuild = (stdout, branch) =>
  piped(stdout, `sed -n '/"branches"/,/^}/p' | sed -n '/"${branch}"/,/}/p' | awk -F'"' '/buildid/ { print $4; exit }'`);

function stampsOutsideSteamapps(dir) {
  const paths = readdirSync(dir, { recursive: true }).filter((path) => !path.startsWith('steamapps'));
  const stats = paths.sort().map((path) => [path, statSync(join(dir, path))]);
  return stats.flatMap(([path, stat]) => (stat.isFile() ? [[path, stat.size, stat.mtimeMs]] : []));
}

test('a server beside the SDK, from its install to its removal', onLinux, async (t) => {
  const steam = await steamFor(t);
  const sdk = addSdk(steam);
  const files = { server: 'one', 'failed/error.cfg': 'default' };
  const app = steam.addApp({
    id: 10,
    name: 'Game',
    depots: [
      { id: 1006, from: 1007 },
      { id: 11, files },
    ],
  });
  const { inDir, run, dir, data } = userOf(steam);
  const acf = manifestPath(dir, 10);

  await t.test('one logon installs both, in the words and records that callers read', async () => {
    const stdout = assertGood(await inDir('+app_update 1007 +login anonymous +app_update 10 +app_info_print 10'));
    assert.equal(steam.received('ClientLogon').length, 1);
    assertLines(stdout, "-- type 'quit' to exit --", 'Loading Steam API...OK', installed(1007), installed(10));
    assert.match(stdout, /^Connecting anonymously to Steam Public...OK\n.* config...OK\nWaiting for user info...OK$/m);
    assert.equal(
      stdout.match(/^ Update state \(0x61\) downloading, progress: 100.00 \(([1-9]\d*) \/ \1\)$/gm).length,
      2,
    );
    assert.match(stdout, /^AppID : 10, change number : (\d+)\/\1, last change : \w{3} \w{3} [ \d]\d [\d:]{8} \d{4}$/m);
    assert.deepEqual(gameFiles(dir), { ...CLIENT_LIBRARIES, ...files });
    assert.ok(isExecutable(join(dir, 'failed/error.cfg')));
    assert.deepEqual([remoteBuild(stdout, 'public'), field(acf, 'buildid')], ['1000', '1000']);
    assert.equal(field(acf, 'BytesDownloaded'), field(acf, 'BytesToDownload'));
    assert.equal(field(acf, 'manifest').split('\n')[1], steam.depot(11).manifest('public').id);
    assert.equal(readFileSync(join(data, 'linux32/steamclient.so'), 'utf8'), '32 bits');
  });

  await t.test('an idle validate changes no file outside steamapps, and writes a missing record again', async () => {
    const before = stampsOutsideSteamapps(dir);
    rmSync(acf);
    const stdout = assertGood(await inDir('+app_update 1007 validate +app_update 10 validate +app_update 1007'));
    assertLines(stdout, installed(1007), installed(10), upToDate(1007));
    assert.deepEqual(stampsOutsideSteamapps(dir), before);
    assert.equal(field(acf, 'buildid'), '1000');
  });

  await t.test('an update keeps an edit, and brings a newer steamclient.so', async () => {
    writeFileSync(join(dir, 'failed/error.cfg'), 'my own');
    app.publish({ depots: { 11: { ...files, server: 'two' } } });
    sdk.publish({ depots: { 1006: { ...CLIENT_LIBRARIES, 'linux64/steamclient.so': 'newer' } } });
    const stdout = assertGood(await inDir('+app_status 10 +app_update 10 +app_status 10 +app_update 1007'));
    assert.equal(
      piped(stdout, "sed -n 's/^ - install state: //p'"),
      'Fully Installed,Update Required,\nFully Installed,',
    );
    assert.equal(piped(stdout, "awk '/BuildID/ { print $NF }'"), '1000\n1001');
    assert.deepEqual([gameFiles(dir).server, gameFiles(dir)['failed/error.cfg']], ['two', 'my own']);
    assert.equal(readFileSync(join(data, 'linux64/steamclient.so'), 'utf8'), 'newer');
  });

  await t.test(
    'a rollback keeps the record true; validate then repairs the edit, and stays on that build',
    async () => {
      const { id } = steam.depot(11).manifest('public');
      assertExit(await run(['rollback', dir, '--app', 10]), 0);
      assert.deepEqual([field(acf, 'buildid'), field(acf, 'installdir')], ['1000', 'Game']);
      assert.ok(!field(acf, 'manifest').includes(id));
      assertGood(await inDir('+app_update 10 validate'));
      assert.deepEqual([gameFiles(dir).server, gameFiles(dir)['failed/error.cfg']], ['one', 'default']);
      assert.deepEqual([field(acf, 'buildid'), field(acf, 'installdir')], ['1000', 'Game']);
    },
  );

  await t.test('an app whose files another has brought is still newly installed', async () => {
    const stdout = assertGood(await inDir('+force_install_dir other +app_update 10 +app_update 1007'));
    assertLines(stdout, installed(10), installed(1007));
  });

  await t.test("app_uninstall needs no login, and keeps the user's files and the other app's", async () => {
    writeFileSync(join(dir, 'world.sav'), 'mine');
    const stdout = assertGood(await run(['+force_install_dir', dir, '+app_uninstall', 10, '+apps_installed +quit']));
    assert.equal(piped(stdout, "awk -F' : ' '/^AppID/ { print $1, $2, $3 }'"), `AppID 1007 "App 1007" ${dir}`);
    assert.deepEqual(Object.keys(gameFiles(dir)).sort(), [...Object.keys(CLIENT_LIBRARIES), 'world.sav'].sort());
  });
});

test('in the default library, a branch, a language and a mod stick until they are changed', onLinux, async (t) => {
  const steam = await steamFor(t);
  const depots = [
    { id: 1, info: { sharedinstall: 2 }, files: { base: 'public' } },
    ...['english', 'german'].map((language, at) => ({ id: 2 + at, config: { language }, files: { text: language } })),
    { id: 4, config: { mod: 'czero' }, files: { czero: 'mod' } },
  ];
  const app = steam.addApp({ id: 90, installdir: 'Half-Life', depots });
  const build = app.publish({ branch: 'next', depots: { 1: { base: 'next' } } });
  const { run, HOME } = userOf(steam);
  const library = join(HOME, 'elsewhere');
  for (const folder of [library, join(HOME, '.steam')]) mkdirSync(folder);
  symlinkSync(library, join(HOME, '.steam/steam'));
  const [dir, acf] = [join(library, 'steamapps/common/Half-Life'), manifestPath(library, 90)];
  const anonymously = async (line) => assertGood(await run(`+login anonymous ${line} +quit`));

  const stdout = await anonymously(
    '+app_update 90 -beta next -language german +app_set_config 90 mod czero +app_info_update 1 +app_info_print 90',
  );
  assert.deepEqual(readTree(dir), { base: 'next', text: 'german' });
  assert.equal(remoteBuild(stdout, 'next'), String(build));
  assert.equal(readFileSync(join(library, 'appcache/appinfo.vdf'), 'utf8'), '');
  await anonymously('+app_update 90');
  assert.deepEqual(readTree(dir), { base: 'next', text: 'german', czero: 'mod' });
  const block = (key) => piped(readFileSync(acf), `sed -n '/^\t"${key}"/,/^\t}/p' | grep '^\t\t"' | tr -d '"' | xargs`);
  assert.deepEqual(['UserConfig', 'InstalledDepots', 'SharedDepots'].map(block), [
    'language german mod czero BetaKey next',
    '3 4',
    '1 90',
  ]);
  rmSync(acf);
  assertLines(await anonymously('+app_update 90 +app_update 90 -beta none'), upToDate(90), installed(90));
  assert.deepEqual(readTree(dir), { base: 'public', text: 'german', czero: 'mod' });
  assertExit(await run(['rollback', dir]), 0);
  assert.deepEqual([field(acf, 'buildid'), existsSync(join(dir, 'steamapps'))], [String(build), false]);
});

test("items and depots land where callers look, and may be copied over the game's folder", onLinux, async (t) => {
  const steam = await steamFor(t);
  const depots = [
    { id: 11, files: { server: 'old', gone: 'old' } },
    { id: 12, files: { data: 'data' } },
  ];
  const app = steam.addApp({ id: 10, workshopDepot: 12, depots });
  const old = steam.depot(11).manifest('public').id;
  app.publish({ depots: { 11: { server: 'new' } } });
  const addItem = (id, time_updated, files) =>
    steam.addWorkshopItem({ id, app: 10, title: 'Mod', files, details: { time_updated } });
  addItem(5, 1_600_000_005, { map: 'first' });
  addItem(6, 1_600_000_006, { skin: 'skin' });
  const { inDir, run, dir, data } = userOf(steam);
  const depot = join(data, 'linux32/steamapps/content/app_10/depot_11');
  const item = join(dir, 'steamapps/workshop/content/10/5');

  const stdout = assertGood(
    await inDir(
      `+app_update 10 +download_depot 10 11 ${old} +workshop_download_item 10 5 +workshop_download_item 10 6`,
    ),
  );
  assertLines(
    stdout,
    'Downloading depot 11 (2 files, 0 MB) ...',
    `Depot download complete : "${depot}" (manifest ${old})`,
    'Downloading item 5 ...',
    `Success. Downloaded item 5 to "${item}" (5 bytes) `,
  );
  addItem(5, 1_600_000_050, { map: 'second', data: 'modded' });
  assertGood(await inDir('+workshop_download_item 10 5 validate'));
  const record = readFileSync(join(dir, 'steamapps/workshop/appworkshop_10.acf'));
  const fact = (id, key) =>
    piped(
      record,
      `sed -n '/^\t"WorkshopItemsInstalled"/,/^\t}/{/^\t\t"${id}"/,/^\t\t}/{s/^\t\t\t"${key}"\t\t"\\(.*\\)"/\\1/p}}'`,
    );
  assert.deepEqual(
    [fact(5, 'timeupdated'), fact(6, 'timeupdated'), fact(5, 'size')],
    ['1600000050', '1600000006', '12'],
  );
  assert.equal(piped(record, `awk -F'"' '/SizeOnDisk/ { print $4 }'`), '16');

  for (const folder of [depot, item]) cpSync(folder, dir, { recursive: true });
  await run(['rollback', dir]);
  assert.equal(gameFiles(dir).map, 'second');
  assertGood(await inDir('+app_update 10 validate'));
  assert.deepEqual(gameFiles(dir), { server: 'new', data: 'data', map: 'second' });
  assert.equal(field(manifestPath(dir, 10), 'buildid'), '1001');
});
