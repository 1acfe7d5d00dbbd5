// A folder of mods remembers what was asked of it.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { newRequest, reachOf, revised, unrequested } from '#dist/install/mods/request.js';
import { readTree } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

/** Collection 100 holds item 1, and through collection 101 the hosted item 2. Item 3 is in none. */
async function setupMods(t) {
  const { steam, run, cwd } = await setup(t);
  steam.addApp({ id: 10, name: 'Game', workshopDepot: 15, depots: [{ id: 11, files: { game: 'game' } }] });
  const add = (id, item) => steam.addWorkshopItem({ id, app: 10, ...item });
  add(1, { title: 'Rifles', files: { 'Mod.cfg': 'one' } });
  add(2, { title: 'Desert', filename: 'map', content: 'two' });
  add(3, { files: { 'Other.cfg': 'three', 'big.pak': 'pak' } });
  add(100, { children: [1, 101] });
  add(101, { children: [2] });
  const mods = join(cwd, 'mods');
  const held = () =>
    readdirSync(mods)
      .filter((name) => name !== '.steamdl')
      .sort();
  const on = (command, ...args) => run([command, ...args, '-o', 'mods']);
  return { steam, run, cwd, add, mods, held, on };
}

test('check, verify, status and workshop need only the folder', async (t) => {
  const { add, mods, held, on } = await setupMods(t);
  assertExit(await on('workshop', 100), 0);
  assertExit(await on('check'), 0);
  const { targets } = (await on('status', '--json')).json;
  assert.deepEqual(
    targets.map(({ item }) => item),
    ['1', '2'],
  );

  add(2, { filename: 'map', content: 'newer' });
  add(101, { children: [2, 3] });
  const found = await on('check', '--json');
  assertExit(found, 100);
  const states = found.json.items.map(({ item, installed, upToDate }) => [item, installed, upToDate]);
  assert.deepEqual(states, [
    ['1', true, true],
    ['2', true, false],
    ['3', false, false],
  ]);
  assertExit(await on('workshop'), 0);
  assert.deepEqual([held(), readTree(join(mods, '2'))], [['1', '2', '3'], { map: 'newer' }]);

  writeFileSync(join(mods, '1/Mod.cfg'), 'spoilt');
  assert.deepEqual((await on('verify', '--repair', '--json')).json.repaired, ['1/Mod.cfg']);
  assert.equal((await on('clean', '--backups', '--json')).json.files, 1);
  writeFileSync(join(mods, '1/Mod.cfg'), 'spoilt');
  rmSync(join(mods, '3'), { recursive: true });
  const verified = await on('verify', '--json');
  assertExit(verified, 6);
  assert.deepEqual([verified.json.damaged, verified.json.missing], [['1/Mod.cfg'], ['3']]);
});

test('an item that left its collection is named, and goes with --prune, its edits saved', async (t) => {
  const { add, mods, held, on } = await setupMods(t);
  assertExit(await on('workshop', 100), 0);
  assertExit(await on('workshop', 3), 0);
  writeFileSync(join(mods, '1/Mod.cfg'), 'my edit');
  add(100, { children: [101] });
  for (const result of [await on('workshop', 100), await on('check'), await on('workshop', '--prune', '--dry-run')]) {
    assertExit(result, 0);
    assert.match(result.stdout, /(No longer requested:|Would remove) Rifles \(item 1\)/);
  }
  assert.deepEqual(held(), ['1', '2', '3']);

  const pruned = await on('workshop', '--prune', '--json');
  assertExit(pruned, 0, /moved to .*backup.1/);
  assert.deepEqual([held(), pruned.json.removed[0].backedUp], [['2', '3'], ['Mod.cfg']]);
  assert.deepEqual(Object.values(readTree(join(mods, '.steamdl/backup'))), ['my edit']);

  // With ids, --prune makes them all that is asked for.
  writeFileSync(join(mods, '2/save'), 'mine');
  assertExit(await on('workshop', 3, '--prune'), 0);
  assertExit(await on('workshop'), 0);
  assert.deepEqual(readTree(join(mods, '2')), { save: 'mine' });
});

test('nothing is pruned on a doubt: a hidden collection, a hidden item or a mistyped id', async (t) => {
  const { add, held, on } = await setupMods(t);
  assertExit(await on('workshop', 100), 0);
  assertExit(await on('workshop', 999, '--prune'), 4, /Nothing is pruned/);
  assertExit(await on('check'), 0);
  add(101, { children: [2], hidden: true });
  add(1, { files: { a: 'a' }, hidden: true });
  for (const ids of [[], [100]]) assertExit(await on('workshop', ...ids, '--prune'), 4, /Item 101/);
  assert.deepEqual(held(), ['1', '2']);
});

test('a hidden collection keeps its items under a new parent, and an emptied one stops the pruning', async (t) => {
  const { add, held, on } = await setupMods(t);
  assertExit(await on('workshop', 101), 0);
  add(101, { children: [2], hidden: true });
  assertExit(await on('workshop', 100, '--prune'), 4, /Item 101/);
  assert.deepEqual(held(), ['1', '2']);
  add(100, { children: [] });
  assertExit(await on('workshop', 100, 3, '--prune'), 0, /Nothing is pruned, as 100/);
  assert.deepEqual(held(), ['1', '2', '3']);
});

test('--keep holds for an item that is pruned', async (t) => {
  const { mods, on } = await setupMods(t);
  assertExit(await on('workshop', 3), 0);
  writeFileSync(join(mods, '3/Other.cfg'), 'my edit');
  assertExit(await on('workshop', 1, '--prune', '--keep', '*.cfg', '--no-backup'), 0);
  assert.deepEqual(readTree(join(mods, '3')), { 'Other.cfg': 'my edit' });
});

test('an item that a narrow run updated in part is not up to date, with or without the memory', async (t) => {
  const { add, mods, on } = await setupMods(t);
  assertExit(await on('workshop', 3), 0);
  for (const ids of [[3], []]) {
    const files = { 'Other.cfg': `cfg ${ids}`, 'big.pak': `pak ${ids}` };
    add(3, { files });
    rmSync(join(mods, '.steamdl/items'), { recursive: true });
    assertExit(await on('workshop', ...ids, '--include', '*.cfg'), 0);
    assertExit(await on('check'), 100);
    assertExit(await on('workshop'), 0);
    assert.deepEqual(readTree(join(mods, '3')), files);
  }
  assertExit(await on('check'), 0);
});

test('filters and lower case hold for the items that join, and a narrower filter applies to one run only', async (t) => {
  const { add, mods, on } = await setupMods(t);
  assertExit(await on('workshop', 100, '--lowercase', '--exclude', '*.pak'), 0);
  assertExit(await on('workshop', 100, '--include', 'mod.cfg', '--include', 'map'), 0);
  add(100, { children: [1, 3] });
  assertExit(await on('workshop'), 0);
  assert.deepEqual(readTree(join(mods, '3')), { 'other.cfg': 'three' });
});

test('items stand for themselves where the memory is absent or damaged', async (t) => {
  const { add, mods, held, on } = await setupMods(t);
  assertExit(await on('workshop', 100, 3), 0);
  rmSync(join(mods, '.steamdl/items/100.json'));
  writeFileSync(join(mods, '.steamdl/items/3.json'), '{');
  add(1, { files: { 'Mod.cfg': 'newer' } });
  assertExit(await on('workshop', '--prune'), 0, /3\.json is damaged/);
  assert.deepEqual([held(), readFileSync(join(mods, '1/Mod.cfg'), 'utf8')], [['1', '2', '3'], 'newer']);
});

test('with {app}, each folder remembers its own part of a collection', async (t) => {
  const { steam, run, cwd, add } = await setupMods(t);
  steam.addApp({ id: 20, workshopDepot: 25, depots: [{ id: 21, files: { game: 'game' } }] });
  add(4, { app: 20, files: { four: '4' } });
  add(100, { children: [1, 4] });
  assertExit(await run(['workshop', 100, '-o', 'content/{app}']), 0);
  assertExit(await run(['workshop', '-o', 'content/10']), 0);
  assert.ok(!existsSync(join(cwd, 'content/10/4')));
  add(100, { children: [1] });
  assertExit(await run(['workshop', '-o', 'content/{app}', '--prune']), 0);
  assert.deepEqual(readTree(join(cwd, 'content/20')), {});
  steam.addApp({ id: 30, workshopDepot: 35, depots: [{ id: 31, files: { game: 'game' } }] });
  add(5, { app: 30, files: { five: '5' } });
  add(100, { children: [1, 5] });
  assertExit(await run(['workshop', '-o', 'content/{app}']), 0);
  assert.deepEqual(readTree(join(cwd, 'content/30/5')), { five: '5' });
  assertExit(await run(['workshop', '-o', 'nowhere']), 2, /No item was named/);
});

test('however collections change, an item is unasked only when none that is known leads to it, or it is one', () => {
  const id = fc.integer({ min: 1, max: 8 }).map(String);
  const held = ['1', '2', '3', '4', '5', '6', '7', '8'];
  const history = fc.array(fc.dictionary(id, fc.array(id, { maxLength: 3 })), { minLength: 1, maxLength: 5 });
  const property = fc.property(history, (answer) => {
    let request = newRequest('1');
    for (const collections of answer) {
      const reach = reachOf('1', { ...request.collections, ...collections });
      const before = request.items;
      request = revised(request, { collections, offered: new Map() }, { held: new Set(held), collections: {} });
      assert.deepEqual(
        unrequested(held, [request]),
        held.filter((one) => !reach.has(one) || one in collections),
      );
      assert.ok(before.every((one) => request.items.includes(one) !== request.left.includes(one)));
    }
  });
  fc.assert(property, { seed: 1 });
});
