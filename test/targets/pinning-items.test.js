import assert from 'node:assert/strict';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { readTree } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

/** Collection 100 holds item 3, which requires item 1, and the withheld item 9. Item 2 is a hosted file. */
async function setupPins(t) {
  const { steam, run, cwd } = await setup(t);
  steam.addApp({ id: 10, name: 'Game', workshopDepot: 15, depots: [{ id: 11, files: { game: 'game' } }] });
  const add = (id, item) => steam.addWorkshopItem({ id, app: 10, ...item });
  add(1, { files: { v: 'one' } });
  add(2, { title: 'Desert', filename: 'map', content: 'two' });
  add(3, { files: { v: 'three' }, details: { children: [{ publishedfileid: '1' }] } });
  add(100, { children: [3, 9] });
  const text = () => readFileSync(join(cwd, 'steamdl.lock'), 'utf8');
  const pinned = () => {
    const { builds, items } = JSON.parse(text());
    rmSync(join(cwd, 'steamdl.lock'));
    return [builds.map(({ app }) => app), items?.map(({ id }) => id)];
  };
  return { run, cwd, add, text, pinned };
}

test('--locked gives the pinned items, whatever has become of their collection', async (t) => {
  const { run, cwd, add, text } = await setupPins(t);
  const list = ['--workshop', '100;2', '--with-required'];
  assertExit(await run(['lock', 10, ...list]), 0, /only a mirror can give these back: Desert/, /Item 9 .* skipped/);
  assert.doesNotMatch(text(), /http/);
  add(1, { files: { v: 'newer' } });
  add(100, { children: [] });
  assertExit(await run(['download', 10, ...list, '--locked', '-o', 'a']), 0);
  assert.deepEqual(readTree(join(cwd, 'a/mods')), { '1/v': 'one', '2/map': 'two', '3/v': 'three' });

  const unpinned = await run(['download', 10, '--workshop', 7, '--locked', '-o', 'b']);
  assertExit(unpinned, 2, /does not pin item 7/, /steamdl lock --workshop 7/);
  add(2, { filename: 'map', content: 'changed' });
  assertExit(await run(['download', 10, ...list, '--locked', '-o', 'b']), 4, /no earlier version/);
});

test('a withdrawn item keeps its pin, and a mistyped id pins nothing of its target', async (t) => {
  const { run, add, text } = await setupPins(t);
  assertExit(await run(['lock', '--workshop', 1]), 0);
  const before = text();
  add(1, { files: { v: 'one' }, hidden: true });
  assertExit(await run(['lock', '--workshop', 1]), 0, /earlier version is kept/);
  assertExit(await run(['lock', 10, '--workshop', '2,777']), 4, /Item 777/);
  assert.equal(text(), before);
});

test('lock takes items from a server, a folder of mods or steamdl.json', async (t) => {
  const { run, cwd, pinned } = await setupPins(t);
  const locks = async (args, expected) => {
    assertExit(await run(['lock', ...args]), 0);
    assert.deepEqual(pinned(), expected);
  };
  await locks([10], [[10], undefined]);
  assertExit(await run(['download', 10, '--workshop', 3, '--with-required', '-o', 'server']), 0);
  await locks(['-o', 'server'], [[10], ['1', '3']]);
  writeFileSync(join(cwd, 'list'), '2,3');
  assertExit(await run(['workshop', 'list', '--with-required', '-o', 'mods']), 0);
  writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets: [{ app: 10, workshop: ['1'] }] }));
  await locks([], [[10], ['1']]);
  await locks(['-o', 'mods'], [[], ['1', '2', '3']]);
  await locks(['--workshop', 3], [[], ['3']]);
});
