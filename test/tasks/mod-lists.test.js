// A folder of mods with list files, names of its own and required items.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { readTree } from '../support/folders.js';
import { needsLinks } from '../support/platform.js';
import { localRow, presetOf, steamRow } from '../support/preset.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const BY_TITLE = ['--item-name', '@{title}'];

async function setupLists(t) {
  const { steam, run, cwd } = await setup(t);
  steam.addApp({ id: 10, workshopDepot: 15, depots: [{ id: 11, files: { game: 'game' } }] });
  const add = (id, title, rest) => steam.addWorkshopItem({ id, app: 10, title, files: { Mod: `of ${id}` }, ...rest });
  for (const [at, title] of ['Rifles', 'Desert', 'Base', 'Radio'].entries()) add(at + 1, title);
  const mods = join(cwd, 'mods');
  const on = (command, ...args) => run([command, ...args, '-o', 'mods', '--json']);
  async function order(...args) {
    const result = await on(...args);
    assertExit(result, 0);
    return (result.json.items ?? result.json.targets).map(({ item }) => item).join(' ');
  }
  return {
    ...{ steam, run, cwd, add, mods, on, order },
    write: (text, name = 'list') => writeFileSync(join(cwd, name), text),
    folders: () =>
      readdirSync(mods)
        .filter((name) => name !== '.steamdl')
        .sort(),
    stamps: () =>
      readdirSync(mods, { recursive: true })
        .filter((name) => statSync(join(mods, name)).isFile())
        .map((name) => [name, statSync(join(mods, name)).ctimeMs]),
  };
}

test('a list file is read on each run, gives its order and its options, and what leaves it goes with --prune', async (t) => {
  const { mods, on, order, write, folders, stamps } = await setupLists(t);
  write('3;1;2');
  assert.equal(await order('workshop', 'list', '--lowercase'), '3 1 2');
  const before = stamps();
  for (const args of [['status'], ['check'], ['workshop'], ['workshop', 'list', '--prune']])
    assert.equal(await order(...args), '3 1 2');
  assert.deepEqual(stamps(), before);

  write(presetOf(steamRow('Radio', 4), localRow('Ours'), steamRow('Desert', 2), steamRow('Base', 3)));
  assertExit(await on('check'), 100);
  const { json } = await on('workshop');
  assert.deepEqual([json.left.map(({ item }) => item), readTree(join(mods, '4'))], [['1'], { mod: 'of 4' }]);
  assert.equal(await order('status'), '4 2 3 1');
  assert.equal(await order('workshop', '--prune'), '4 2 3');
  assert.deepEqual(folders(), ['2', '3', '4']);
});

test('a list that is empty, unreadable, gone or has an unknown id prunes nothing, and another can replace it', async (t) => {
  const { cwd, on, order, write, folders } = await setupLists(t);
  write('1 2');
  await order('workshop', 'list');
  for (const [text, code, message] of [
    ['# none', 2, /lists no Workshop item/],
    ['1\ntwo', 2, /line 2/],
    ['1 22', 4, /Nothing is pruned, as 22/],
  ]) {
    write(text);
    for (const args of [[], ['list']]) assertExit(await on('workshop', ...args, '--prune'), code, message);
  }
  rmSync(join(cwd, 'list'));
  for (const args of [['workshop', '--prune'], ['check']]) assertExit(await on(...args), 2, /remembers this list/);
  assertExit(await on('workshop', '', '--prune'), 2);
  assert.deepEqual([await order('status'), folders()], ['1 2', ['1', '2']]);
  await order('workshop', '2,1', '--prune');
  assert.equal(await order('workshop'), '2 1');
});

test('ids from stdin and from arguments are remembered, each in its place', async (t) => {
  const { run, order } = await setupLists(t);
  assertExit(await run(['workshop', '-', '-o', 'mods'], { input: '@3;@1;\r\n' }), 0);
  await order('workshop', 2);
  await order('workshop', 3);
  assert.equal(await order('status'), '3 1 2');
  await order('workshop', '4;2;1');
  assert.equal(await order('workshop'), '3 4 2 1');
});

test('required items are named or, with --with-required, come first for as long as they are required', async (t) => {
  const { add, on, order, folders } = await setupLists(t);
  add(1, 'Rifles', { children: [3] });
  add(3, 'Base', { children: [4, 1] });
  assertExit(await on('workshop', 2, 1), 0, /required by others.*: 3\./);
  assert.doesNotMatch((await on('workshop')).stderr, /required/);
  assert.equal(await order('workshop', '--with-required'), '2 4 3 1');
  for (const args of [['status'], ['check'], ['workshop', '--prune']]) assert.equal(await order(...args), '2 4 3 1');

  add(1, 'Rifles', { children: [3], hidden: true });
  assertExit(await on('workshop', '--prune'), 4);
  assert.deepEqual(folders(), ['1', '2', '3', '4']);
  add(1, 'Rifles', { children: [4] });
  assert.equal(await order('workshop', '--prune'), '2 4 1');
  assert.deepEqual(folders(), ['1', '2', '4']);
  add(1, 'Now a collection', { files: undefined, children: [4] });
  assert.equal(await order('workshop', '--prune'), '2 4');
  assert.deepEqual(folders(), ['2', '4']);
});

test('an item that is required and was asked for by itself comes first, and is not called missing', async (t) => {
  const { add, on, order } = await setupLists(t);
  await order('workshop', 2, 3);
  add(2, 'Desert', { children: [3], files: { Mod: 'newer' } });
  assert.doesNotMatch((await on('workshop', 2)).stderr, /required/);
  assert.equal(await order('status'), '3 2');
});

test("a folder keeps its first name, and is never another item's or the user's", async (t) => {
  const { add, mods, on, order, folders } = await setupLists(t);
  mkdirSync(join(mods, '@desert'), { recursive: true });
  writeFileSync(join(mods, '@desert/Mod'), 'mine');
  await order('workshop', 1, 2, ...BY_TITLE);
  add(1, 'Guns', { files: { Mod: 'newer' } });
  add(3, 'RIFLES');
  add(4, '../{app}: a;b');
  await order('workshop', 3, 4, 1);
  assert.deepEqual(readTree(mods)['@desert/Mod'], 'mine');
  assert.deepEqual(folders(), ['@Desert_2', '@RIFLES_3', '@Rifles', '@__app__ a_b', '@desert']);
  rmSync(join(mods, '@Rifles'), { recursive: true });
  add(5, 'Rifles');
  assertExit(await on('workshop', 5, '--item-name', '@{title}'), 0);
  assertExit(await on('workshop', '--item-name', '{item}'), 0, /keep their folders' names/);
  assert.deepEqual([readTree(mods)['@Rifles/Mod'], readTree(mods)['@Rifles_5/Mod']], ['newer', 'of 5']);
});

test('a title that is an id does not give that item its folder, and two runs at once share no name', async (t) => {
  const { add, mods, order, folders } = await setupLists(t);
  for (const id of [1, 3]) add(id, '2');
  await Promise.all([1, 3].map((id) => order('workshop', id, '--item-name', '{title}')));
  await order('workshop', 2, '--item-name', '{item}');
  assert.deepEqual([folders().length, readTree(mods)['2_2/Mod']], [3, 'of 2']);
});

test('every command finds items by their records, also after a rename or with the memory lost', async (t) => {
  const { mods, on, order, folders, stamps } = await setupLists(t);
  await order('workshop', 2, 1, ...BY_TITLE);
  renameSync(join(mods, '@Desert'), join(mods, 'sand'));
  writeFileSync(join(mods, 'sand/Mod'), 'spoilt');
  assert.deepEqual((await on('verify', '--repair')).json.repaired, ['sand/Mod']);
  assert.equal((await on('clean', '--backups')).json.files, 1);
  assert.ok((await on('history')).json.events.length >= 2);
  for (const command of ['hold', 'unhold']) assert.equal((await on(command)).json.targets[0].changed, true);
  const before = stamps();
  await order('workshop', 3, '--dry-run');
  assert.deepEqual(stamps(), before);

  writeFileSync(join(mods, '.steamdl/items/folder.json'), '{');
  assertExit(await on('workshop'), 0, /folder\.json is damaged/);
  rmSync(join(mods, '.steamdl'), { recursive: true });
  await order('workshop', 3);
  assert.deepEqual(folders(), ['3', '@Rifles', 'sand']);
  await order('workshop', 1, '--prune');
  assert.deepEqual(folders(), ['@Rifles']);
});

test("the user's links to an item and copies of it are not items", needsLinks, async (t) => {
  const { mods, order, folders } = await setupLists(t);
  await order('workshop', 1, 2, ...BY_TITLE);
  cpSync(join(mods, '@Rifles'), join(mods, '@Old'), { recursive: true });
  symlinkSync('@Desert', join(mods, '@A'), 'dir');
  await order('workshop', 2, '--prune');
  assert.equal(await order('workshop', '--prune'), '2');
  assert.deepEqual(folders(), ['@A', '@Desert', '@Old']);
});

test('with no record, a second run uses the same folders', async (t) => {
  const { order, folders } = await setupLists(t);
  for (const _ of [1, 2]) await order('workshop', 1, '--no-record', ...BY_TITLE);
  assert.deepEqual(folders(), ['@Rifles']);
});

test('a folder of an earlier release changes in no file until something is new', async (t) => {
  const { add, mods, order, stamps } = await setupLists(t);
  add(1, 'Rifles', { children: [2] });
  await order('workshop', 3, 1, 2);
  rmSync(join(mods, '.steamdl/items/folder.json'));
  const before = stamps();
  for (const args of [[], [3, 1, 2, '--prune']]) await order('workshop', ...args);
  assert.deepEqual(stamps(), before);
});

test('workshop and check take the pinned versions with --locked, and leave Steam alone with --offline', async (t) => {
  const { steam, run, add, mods, on } = await setupLists(t);
  assertExit(await run(['lock', '--workshop', 1]), 0);
  add(1, 'Rifles', { files: { Mod: 'newer' } });
  assertExit(await on('workshop', 1, '--locked'), 0);
  assert.deepEqual(readTree(join(mods, '1')), { Mod: 'of 1' });
  assert.deepEqual([(await on('check', '--locked')).code, (await on('check')).code], [0, 100]);

  assertExit(await run(['mirror', 10, '-o', 'mirror']), 0);
  const asked = steam.received('PublishedFile.GetDetails').length;
  for (const command of ['workshop', 'check']) assertExit(await on(command, '--from', 'mirror', '--offline'), 4);
  assert.ok(asked > 0 && steam.received('PublishedFile.GetDetails').length === asked);
});
