import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { spawnProgram } from '../../support/command.js';
import { readTree, tempFolder } from '../../support/folders.js';
import { needsSamples, readSample } from '../../support/samples.js';
import { assertExit, shareProcesses, steamFor } from '../../support/setup.js';
import { assertGood, assertLines, gameFiles, manifestPath, onLinux, piped, userOf } from './steamcmd-user.js';

shareProcesses();

const skip = needsSamples.skip || onLinux.skip;
const SYSTEMS = ['linux', 'windows', 'macos'];

/** Each app has a file that names its branch, one for each system, and one for each mod. */
function addApp(steam, id, expectations) {
  const installs = expectations.flatMap(({ installs = [] }) => installs).filter(({ app }) => app === id);
  const depot = (offset, name, config) => ({ id: id * 10 + offset, config, files: { [`${id}.${name}`]: 'public' } });
  const app = steam.addApp({
    id,
    installdir: `App${id}`,
    access: expectations.some(({ claims }) => claims?.includes(id)) ? 'free' : 'anonymous',
    workshopDepot: id * 10,
    depots: [
      depot(0, 'branch'),
      ...SYSTEMS.map((oslist, index) => depot(1 + index, oslist, { oslist })),
      ...(id === 90 ? ['czero', 'cstrike'].map((mod, index) => depot(4 + index, mod, { mod })) : []),
      ...(id === 1007 ? [{ id: 1006, files: { 'steamclient.so': '32', 'linux64/steamclient.so': '64' } }] : []),
      ...expectations
        .flatMap(({ depots = [] }) => depots)
        .flatMap(({ app, depot }) => (app === id ? { id: depot, files: { pinned: 'new' } } : [])),
    ],
  });
  for (const { branch = 'public', branchPassword: password } of installs)
    if (branch !== 'public') app.publish({ branch, password, depots: { [id * 10]: { [`${id}.branch`]: branch } } });
}

function populate(steam, expectations) {
  const all = (key) => expectations.flatMap((expect) => expect[key] ?? []);
  const named = [
    ...['installs', 'items', 'depots'].flatMap(all).map(({ app }) => app),
    ...['prints', 'status'].flatMap(all),
  ];
  for (const id of new Set(named)) addApp(steam, id, expectations);
  for (const { app, item } of all('items')) steam.addWorkshopItem({ id: item, app, title: item, files: { item } });
  const accounts = new Map(expectations.filter(({ password }) => password).map((expect) => [expect.login, expect]));
  for (const [name, { password, code }] of accounts)
    steam.addAccount({ name, password, ...(code && { guard: 'emailCode', emailCode: code }) });
  return steam.depot(all('depots')[0].depot).addManifest({ pinned: 'old' }).id;
}

function assertInstalls(stdout, root, { installs, platform = 'linux' }) {
  assertLines(stdout, ...installs.map(({ app }) => `Success! App '${app}' fully installed.`));
  for (const { app, branch = 'public', mod } of installs) {
    const files = Object.entries(gameFiles(root)).filter(([path]) => path.startsWith(`${app}.`));
    const others = [platform, mod].filter(Boolean).map((name) => [`${app}.${name}`, 'public']);
    assert.deepEqual(Object.fromEntries(files), Object.fromEntries([[`${app}.branch`, branch], ...others]));
    const beta = piped(readFileSync(manifestPath(root, app)), `awk -F'"' '$2 == "BetaKey" { print $4; exit }'`);
    assert.equal(beta || 'public', branch);
  }
}

async function tryLine(steam, line, manifest, launcher) {
  const { run, options, dir, cwd, data } = userOf(steam);
  const values = { dir, manifest, script: join(cwd, 'script.txt') };
  const filled = JSON.stringify(line).replace(/\{(dir|script|manifest)\}/g, (_, name) => values[name]);
  const { args, script, stdin, expect } = JSON.parse(filled);
  if (script) writeFileSync(values.script, script);
  const result = await (launcher
    ? spawnProgram(launcher, args, options()).done
    : run(['steamcmd', ...args], { input: stdin }));
  if (expect.refused) {
    assertExit(result, 1);
    assert.match(result.stdout, new RegExp(`^ERROR! .*${expect.refused}`, 'm'));
    return assert.doesNotMatch(result.stdout, /Logging in/);
  }
  const stdout = assertGood(result);
  const { login, folder: root = data, installs = [], items = [], depots = [], prints = [], status = [] } = expect;
  const greeting = login === 'anonymous' ? 'Connecting anonymously' : `Logging in user '${login}' \\[U:1:[1-9]\\d*]`;
  assert.equal(new RegExp(`^${greeting} to Steam Public...OK$`, 'm').test(stdout), login !== undefined);
  for (const secret of [expect.password, expect.code, ...installs.map((one) => one.branchPassword)].filter(Boolean))
    assert.ok(!(stdout + result.stderr).includes(secret));
  assert.equal(existsSync(dir), expect.folder !== undefined && installs.length + items.length > 0);
  assertInstalls(stdout, root, { ...expect, installs });
  for (const { app, item } of items)
    assert.deepEqual(readTree(join(root, `steamapps/workshop/content/${app}/${item}`)), { item });
  for (const { app, depot } of depots)
    assert.deepEqual(readTree(join(data, `linux32/steamapps/content/app_${app}/depot_${depot}`)), { pinned: 'old' });
  const idsAfter = (pattern) => Array.from(stdout.matchAll(pattern), ([, id]) => Number(id));
  assert.deepEqual(idsAfter(/^AppID : (\d+), change number.*\n"\1"\n\{$/gm), prints);
  assert.deepEqual(idsAfter(/^AppID (\d+) \(.*\):\n.*\n.*\n - install state: Uninstalled,$/gm), status);
}

test('the lines of real callers have their effects', { skip, concurrency: 2 }, async (t) => {
  const { lines } = JSON.parse(readSample('steamcmd-lines.json'));
  const steam = await steamFor(t);
  const manifest = populate(
    steam,
    lines.map(({ expect }) => expect),
  );
  await Promise.all(lines.map((line) => t.test(`${line.source}: ${line.note}`, () => tryLine(steam, line, manifest))));
  assert.deepEqual(steam.log.violations, []);
});

test("LinuxGSM's lines have their effects through a launcher that has flags", { skip, concurrency: 2 }, async (t) => {
  const { lines } = JSON.parse(readSample('steamcmd-lines.json'));
  const steam = await steamFor(t);
  const manifest = populate(
    steam,
    lines.map(({ expect }) => expect),
  );
  const [own, switched] = [tempFolder(), tempFolder()];
  const flags = ['--wait', 60, '--lowercase', '--in-place', '--link', '--keep', '*.cfg', '--cache', tempFolder()];
  assertExit(
    await userOf(steam).spawn(['shim', own, '--', ...flags, '--after-switch', `touch ${switched}/$STEAMDL_APP_ID`])
      .done,
    0,
  );
  const theirs = lines.filter(({ source }) => source.endsWith('/LinuxGSM'));
  await Promise.all(
    theirs.map((line) => t.test(line.note, () => tryLine(steam, line, manifest, join(own, 'steamcmd.sh')))),
  );
  const installed = theirs.flatMap(({ expect }) => expect.installs ?? []).map(({ app }) => String(app));
  assert.deepEqual(new Set(readdirSync(switched)), new Set(installed));
  assert.deepEqual(steam.log.violations, []);
});

test('app_info_print gives a real app as SteamCMD printed it', { skip }, async (t) => {
  const steam = await steamFor(t);
  const sample = readSample('appinfo/896660.vdf').toString();
  const printed = sample.slice(sample.indexOf('"896660"\n'), sample.lastIndexOf('}') + 1);
  const rawInfo = Buffer.from(`${printed.replace('"896660"\n{', '"appinfo"\n{\n\t"appid"\t\t"896660"')}\n\0`);
  steam.addApp({ id: 896660, rawInfo });
  const stdout = assertGood(await userOf(steam).run('+login anonymous +app_info_print 896660 +quit'));
  assert.equal(stdout.slice(stdout.indexOf('"896660"')), `${printed}\n`);
});
