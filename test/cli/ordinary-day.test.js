import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { noise } from '../support/content.js';
import { readTree, tempFolder } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const FILES = { 'a.txt': 'one' };
const NEWER = { 'a.txt': 'two' };

function writeAcf(out, text) {
  mkdirSync(join(out, 'steamapps'), { recursive: true });
  writeFileSync(join(out, 'steamapps/appmanifest_10.acf'), text);
}

test('a name with punctuation means that very name, in a filter and in --keep', async (t) => {
  const files = {
    'x/Maps (old)/a.bsp': 'a',
    'Maps old/b.bsp': 'b',
    'cfg/server (1).cfg': 'one',
    'server 1.cfg': 'one',
  };
  const { app, download, out, assertInstalled } = await setup(t, { files });
  const { 'x/Maps (old)/a.bsp': _, ...rest } = files;
  assertInstalled(await download(['--exclude', 'Maps (old)', '--keep', 'server (1).cfg']), rest);
  writeFileSync(join(out, 'cfg/server (1).cfg'), 'mine');
  const newer = { ...files, 'cfg/server (1).cfg': 'two', 'server 1.cfg': 'two' };
  app.publish({ depots: { 11: newer } });
  assertInstalled(await download(), { ...newer, 'cfg/server (1).cfg': 'mine' });
});

test('no CI system can take text from Steam for a command, in any output', async (t) => {
  const { steam, run } = await setup(t);
  const texts = ['::set-output name=x::y', 'a\n  ::error::b', '##[error]c ##vso[task.complete]d ##teamcity[e]'];
  const files = Object.fromEntries(texts.map((text) => [text.replace('\n', ''), 'x']));
  steam.addApp({ id: 10, name: texts[0], workshopDepot: 15, depots: [{ id: 11, files }] });
  for (const [index, title] of texts.entries()) steam.addWorkshopItem({ id: index + 1, app: 10, title, files: FILES });
  const lines = [
    'workshop 1 2 3',
    'workshop 1 2 3 --json',
    'check',
    'status',
    'info 10',
    'manifest 10',
    'download 10 -o o --dry-run',
  ];
  for (const line of lines) {
    const { code, stdout, stderr } = await run(line.split(' '));
    assert.equal(code, 0, stderr);
    assert.match(stdout, /set-output/);
    assert.doesNotMatch(stdout + stderr, /^\s*::|##\w*\[/m, line);
  }
});

test('an app manifest holds clean values, whatever the name of the app', async (t) => {
  const { steam, download, out } = await setup(t);
  steam.addApp({ id: 10, name: 'Bad\x1b[2J\r\n"buildid" "1"', depots: [{ id: 11, files: FILES }] });
  assertExit(await download(['--appmanifest']), 0);
  const acf = readFileSync(join(out, 'steamapps/appmanifest_10.acf'), 'utf8');
  assert.doesNotMatch(acf.replace(/[\t\n]/g, ''), /\p{Cc}/u);
  assert.equal(acf.match(/^\s*"buildid"/gm).length, 1);
});

test('a folder never leaves its branch in silence', async (t) => {
  const { app, run, download, out } = await setup(t, { files: FILES });
  const build = app.publish({ branch: 'legacy', depots: { 11: NEWER } });
  const acf = `"AppState" { "appid" "10" "buildid" "${build}" "StateFlags" "4" "UserConfig" { "BetaKey" "legacy" } }`;
  for (const text of ['', acf.slice(0, 40)]) {
    writeAcf(out, text);
    assertExit(await run(['download', '-o', out]), 2, /appmanifest_10\.acf is empty or damaged/);
  }
  writeAcf(out, acf);
  assertExit(await download(), 0, /branch .* changes from legacy to public/);
  assertExit(await download(['--branch', 'legacy']), 0);
  assert.match((await run(['check', 10, '-o', out])).stdout, /is on legacy/);
});

for (const command of ['download', 'mirror']) {
  test(`${command} gives the total at once, and figures before a slow chunk is whole`, async (t) => {
    const { steam, run } = await setup(t, {
      files: { big: { content: noise(2 ** 19), chunkSize: 2 ** 20, container: 'zstd' } },
    });
    steam.faults.cdn = ({ kind }) => kind === 'chunk' && { bytesPerSecond: 2 ** 19 };
    const { stderr } = await run([command, 10, '-o', 'out', '--progress', 'json']);
    const events = stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
      .filter(({ type }) => type === 'progress');
    assert.ok(events[0].total >= 2 ** 19 && events[0].downloaded === 0, stderr);
    assert.ok(
      events.some(({ verified, arriving, total }) => verified === 0 && arriving > 0 && arriving < total),
      stderr,
    );
  });
}

test('~ is the home folder, in a flag and in steamdl.json', async (t) => {
  const { run, cwd } = await setup(t, { files: FILES });
  const home = tempFolder();
  const env = { HOME: home, USERPROFILE: home };
  assertExit(await run(['download', 10, '--out=~/one'], { env }), 0);
  writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets: [{ app: 10, out: '~/two' }] }));
  assertExit(await run(['download'], { env }), 0);
  assertExit(await run(['verify', '~/two'], { env }), 0);
  assert.deepEqual([readTree(join(home, 'one')), readTree(join(home, 'two'))], [FILES, FILES]);
  assert.ok(!existsSync(join(cwd, '~')));
});

test('install, then update: the path as typed, both builds, and what was left out only once', async (t) => {
  const { steam, run } = await setup(t);
  const depots = [
    { id: 11, files: FILES },
    { id: 12, config: { oslist: 'android' }, files: { apk: 'x' } },
  ];
  const app = steam.addApp({ id: 10, name: 'Game', depots });
  assert.match((await run(['install', 10, '-o', './srv'])).stdout, /^Installed .* 1000 in \.\/srv\n.*\n.*left out: 12/);
  app.publish({ depots: { 11: NEWER } });
  const { stdout } = await run(['update', '-o', 'srv']);
  assert.match(stdout, /^Updated to .* build 1001 in srv, from build 1000\n[^\n]*\n$/);
  assert.equal((await run(['update', '-o', 'srv'])).stdout, 'Game (app 10), public build 1001 is up to date in srv\n');
});

test('manifest lists every depot of a download, and --language all says when depots overwrite each other', async (t) => {
  const { steam, run, download } = await setup(t);
  const speech = (id, language) => ({ id, config: { language }, files: { 'speech.pak': language } });
  steam.addApp({ id: 10, depots: [{ id: 11, files: FILES }, speech(12, 'english'), speech(13, 'german')] });
  const { manifests } = (await run(['manifest', 10, '--json'])).json;
  assert.deepEqual(manifests, [
    (await run(['manifest', 10, 11, '--json'])).json,
    (await run(['manifest', 10, 12, '--json'])).json,
  ]);
  assertExit(await download(['--language', 'all']), 0, /--language all.*speech\.pak|speech\.pak.*--language all/s);
});
