import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { hostedPath } from '#dist/run/hosted.js';
import { readItem } from '#dist/steam/workshop.js';
import { parseItem } from '#dist/targets/ids.js';
import { readTree } from '../support/folders.js';
import { needsLinks } from '../support/platform.js';
import { expected, needsSamples, readSample } from '../support/samples.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const HUGE = '18321655889397364980';

async function setupWorkshop(t) {
  const context = await setup(t);
  const { steam, run, out } = context;
  steam.addApp({ id: 10, name: 'Game', workshopDepot: 15, depots: [{ id: 11, files: { game: 'game' } }] });
  return {
    ...context,
    add: (id, item) => steam.addWorkshopItem({ id, app: 10, ...item }),
    workshop: (args, options) => run(['workshop', ...args, '-o', out, '--json', '--no-fsync'], options),
    item: (id) => readTree(join(out, String(id))),
  };
}

const codes = ({ json }) => Object.fromEntries(json.failures.map(({ item, error }) => [item, error.code]));

test('an item is named by its id or its URL', () => {
  const page = 'steamcommunity.com/sharedfiles/filedetails/';
  for (const text of [
    HUGE,
    `https://${page}?id=${HUGE}&searchtext=`,
    `${page}?l=german&id=${HUGE}`,
    `steam://url/CommunityFilePage/${HUGE}`,
  ]) {
    assert.equal(parseItem(text), HUGE);
  }
  for (const text of ['', '0', 'map', `${HUGE}0`, `${page}?id=12x`, 'https://example.test/?id=1']) {
    assert.throws(() => parseItem(text), { code: 'usage' });
  }
});

test('real item details: the URL wins over the handle, and the game is the consumer app', needsSamples, async () => {
  const samples = Object.entries(expected).filter(([path]) => path.includes('PublishedFileDetails'));
  assert.equal(samples.length, 2);
  for (const [path, facts] of samples) {
    const camel = (key) => key.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
    const details = Object.entries(JSON.parse(readSample(path))).map(([key, value]) => [camel(key), value]);
    const { app, title, content } = await readItem(
      facts.publishedfileid,
      Object.fromEntries(details),
      async (id) => id,
    );
    assert.deepEqual([app, title], [facts.consumer_appid, facts.title]);
    if (!facts.file_url) assert.equal(content.manifest, facts.hcontent_file);
    else
      assert.deepEqual(
        [content.url, content.name, content.size],
        [facts.file_url, facts.filename, Number(facts.file_size)],
      );
  }
});

test("an uploader's file name stays inside the folder", () => {
  const names = {
    '../../x': 'x',
    '..\\.. \\x': 'x',
    '/etc/x': 'etc/x',
    'C:\\maps\\x': 'maps/x',
    '/C:/x': 'C_/x',
    '.steamdl/10.json': '_.steamdl/10.json',
    './.STEAMDL/x': '_.STEAMDL/x',
    'a\0b\x1b[2J': 'a_b_[2J',
    '%WinAppDataLocal%Game/save': '_WinAppDataLocal_/Game/save',
    '..': 'file',
    '': 'file',
  };
  for (const [name, path] of Object.entries(names)) assert.equal(hostedPath(name), path);
});

test('collections that nest and loop, with a depot item, a URL item and a hidden one', async (t) => {
  const { steam, add, workshop, item, out } = await setupWorkshop(t);
  add(1, { children: [HUGE, 3, 4, 1, 5] });
  add(HUGE, { files: { 'maps/a.bsp': 'map' }, children: [7] });
  add(3, { filename: '../../evil.txt', content: 'hosted' });
  add(4, { files: { a: 'a' }, hidden: true });
  add(5, { children: [1, 3, 6] });
  add(6, { files: { b: 'b' } });
  add(7, { files: { required: 'not followed' } });
  const result = await workshop(['https://steamcommunity.com/sharedfiles/filedetails/?id=1', 6]);
  assertExit(result, 4, /Item 4 .*hidden/);
  assert.deepEqual(readdirSync(out).sort(), ['.steamdl', HUGE, '3', '6']);
  assert.deepEqual([HUGE, 3, 6].map(item), [{ 'maps/a.bsp': 'map' }, { 'evil.txt': 'hosted' }, { b: 'b' }]);
  assert.deepEqual(
    result.json.items.map((one) => one.item),
    [HUGE, '3', '6'],
  );
  assert.deepEqual(codes(result), { 4: 'no-access' });
  assert.deepEqual(steam.log.violations, []);
});

test('hundreds of items share a logon, and only the changed ones are fetched again', async (t) => {
  const { steam, add, workshop, item } = await setupWorkshop(t);
  const ids = Array.from({ length: 210 }, (_, index) => 1000 + index);
  const inDepot = (text) => ({ files: { mod: { content: text, container: 'zip' } } });
  for (const id of ids) add(id, id % 10 ? inDepot(`mod ${id}`) : { filename: 'mod', content: `mod ${id}` });
  const first = await workshop(ids);
  assertExit(first, 0);
  assert.equal(first.json.items.length, ids.length);
  for (const id of ids) assert.deepEqual(item(id), { mod: `mod ${id}` });
  for (const name of ['ClientLogon', 'ClientGetDepotDecryptionKey']) assert.equal(steam.received(name).length, 1);

  add(1001, inDepot('new 1001'));
  add(1010, { filename: 'mod', content: 'new 1010' });
  add(1020, { filename: 'renamed', content: 'new 1020' });
  steam.log.clear();
  const second = await workshop(ids);
  assertExit(second, 0);
  assert.deepEqual(
    second.json.items.filter(({ changed }) => changed).map((one) => one.item),
    ['1001', '1010', '1020'],
  );
  assert.deepEqual([1001, 1010, 1020].map(item), [{ mod: 'new 1001' }, { mod: 'new 1010' }, { renamed: 'new 1020' }]);
  assert.deepEqual(
    ['manifest', 'chunk', 'file'].map((kind) => steam.requested(kind).length),
    [1, 1, 2],
  );
});

test('each bad item fails alone, and leaves no file', needsLinks, async (t) => {
  const { steam, add, workshop, out } = await setupWorkshop(t);
  steam.addApp({ id: 20, name: 'Paid', access: 'licence', workshopDepot: 25, depots: [{ id: 21, files: { a: 'a' } }] });
  add(1, { files: { a: 'a', up: { link: '../9' } } });
  add(2, { files: { a: 'a', root: { link: '/etc' } } });
  add(3, { files: { 'd/here': { link: '..' }, up: { link: 'd/here/..' } } });
  add(4, { filename: 'short', content: 'abc', details: { file_size: 4 } });
  add(5, { filename: 'gone', content: 'abc', details: { file_url: `${steam.apiUrl}/gone` } });
  add(6, { filename: 'local', content: 'abc', details: { file_url: 'file:///nowhere' } });
  add(7, { app: 20, files: { a: 'a' } });
  add(8, { details: { hcontent_file: String(2n ** 64n - 1n) } });
  add(9, { files: { a: 'a', 'd/inside': { link: '../a' } } });
  const result = await workshop([1, 2, 3, 4, 5, 6, 7, 8, 9, 404]);
  assertExit(result, 6, /Item 1: The link "up" leads outside/, /no content for item 8/);
  assert.deepEqual(Object.values(codes(result)), [
    ...Array(4).fill('content'),
    'not-found',
    'content',
    'no-access',
    'no-access',
    'not-found',
  ]);
  const files = Object.entries(readTree(out)).filter(([path]) => !path.includes('.steamdl'));
  assert.deepEqual(Object.fromEntries(files), { '9/a': 'a', '9/d/inside': { link: '../a' } });
});

test('--ugc takes hosted files and Workshop manifests', async (t) => {
  const { steam, workshop, item } = await setupWorkshop(t);
  const env = { STEAMDL_TOKEN: steam.addAccount({ name: 'alice', password: 'x' }).issueToken() };
  steam.addUgc({ id: HUGE, app: 10, filename: 'demo.dem', content: 'demo' });
  const { id } = steam.depot(15).addManifest({ 'a.txt': 'in the depot' });
  const unnamed = await workshop(['--ugc', HUGE, id], { env });
  assertExit(unnamed, 4, /--app/);
  assert.deepEqual(item(HUGE), { 'demo.dem': 'demo' });

  steam.log.clear();
  assertExit(await workshop(['--ugc', id, '--app', 10]), 0);
  assert.deepEqual(item(id), { 'a.txt': 'in the depot' });
  assert.deepEqual(steam.received('Cloud.GetFileDetails'), []);
  assertExit(await workshop([id, '--app', 10]), 2, /only for --ugc/);
});

test('an app with no Workshop depot uses its own id; {app} and --dry-run', async (t) => {
  const { steam, run, cwd } = await setup(t);
  steam.addApp({ id: 10, name: 'Game', depots: [{ id: 10, files: { game: 'game' } }] });
  steam.addWorkshopItem({ id: 1, app: 10, title: 'A\x1b[2J map', files: { a: 'a' } });
  const args = ['workshop', 1, '-o', 'content/{app}'];
  const dry = await run([...args, '--dry-run']);
  assert.match(dry.stdout, /Would install A.* map \(item 1\)/);
  assert.ok(!dry.stdout.includes('\x1b'));
  assert.deepEqual(readdirSync(cwd), []);
  assertExit(await run(args), 0);
  assert.deepEqual(readTree(join(cwd, 'content/10/1')), { a: 'a' });
});

test("a collection's videos and guides are skipped, unless one is named or nothing else is there", async (t) => {
  const { add, workshop, item, out } = await setupWorkshop(t);
  add(1, { files: { mod: 'mod' } });
  add(2, { details: { file_type: 4 } });
  add(3, { details: { file_type: 9, hcontent_file: '77' } });
  add(4, { details: { file_type: 10 } });
  add(5, {});
  add(100, { children: [1, 2, 101] });
  add(101, { children: [3, 4] });
  add(102, { children: [1, 5] });

  assertExit(await workshop([100]), 0, /^Item 2 is a video/m, /^Item 3 is a web guide/m, /item 4/);
  assert.deepEqual([readdirSync(out).sort(), item(1)], [['.steamdl', '1'], { mod: 'mod' }]);
  const named = await workshop([100, 2, 102]);
  assertExit(named, 4);
  assert.deepEqual(codes(named), { 2: 'not-found', 5: 'no-access' });
  assertExit(await workshop([101]), 4);
});
