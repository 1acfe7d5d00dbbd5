// A game and its Workshop items change as one.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { backups, blocks, large, snapshot, write } from '../install/harness.js';
import { EResult } from '../local-steam/index.js';
import { readTree, treeOf } from '../support/folders.js';
import { needsCase } from '../support/platform.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const needsShell = { skip: process.platform === 'win32' && 'needs a POSIX shell' };
const game = (n) => ({ server: `game ${n}`, 'addons/base.pbo': blocks('base') });
const rifles = (n) => ({ 'Addons/Rifles.pbo': blocks('shared', `rifles ${n}`), [`v${n}`]: `${n}` });
const under = (top, files) => Object.fromEntries(Object.entries(files).map(([path, file]) => [`${top}/${path}`, file]));
const ids = (items) => items.map(({ item }) => item);

/** Item 701 is in a depot, and 702 is a hosted file. */
async function modded(t, ...flags) {
  const context = await setup(t);
  const { steam, run, out, cwd } = context;
  const app = steam.addApp({ id: 10, name: 'Game', workshopDepot: 15, depots: [{ id: 11, files: game(1) }] });
  const add = (id, item) => steam.addWorkshopItem({ id, app: 10, ...item });
  const publish = {
    game: (n) => app.publish({ depots: { 11: game(n) } }),
    rifles: (n) => add(701, { title: 'Rifles', files: rifles(n) }),
    map: (n) => add(702, { title: 'Desert', filename: 'map.bsp', content: `map ${n}` }),
  };
  publish.rifles(1);
  publish.map(1);
  const succeed = async (args) => {
    const result = await run([...args, '--json']);
    assertExit(result, 0);
    return { ...result, ...result.json.targets?.[0] };
  };
  const all = {
    ...context,
    app,
    add,
    publish,
    install: (...args) => succeed(['install', 10, '-o', out, ...args]),
    update: (...args) => succeed(['update', '-o', out, ...args]),
    on: (command, ...args) => succeed([command, out, ...args]),
    check: async () => (await run(['check', '-o', out])).code,
    list: (text) => writeFileSync(join(cwd, 'list.txt'), text),
    assertHolds(g, r, m, more) {
      const mods = { ...(r && under('mods/701', rifles(r))), ...(m && { 'mods/702/map.bsp': `map ${m}` }) };
      assert.deepEqual(readTree(out), treeOf({ ...game(g), ...mods, ...more }));
    },
  };
  if (flags.length > 0) await all.install(...flags);
  return all;
}

describe('a game with mods', { concurrency: 4 }, () => {
  test('check, update, status, verify and history cover both, in the order of the list', async (t) => {
    const { out, run, publish, install, update, on, check, assertHolds } = await modded(t);
    assert.deepEqual(ids((await install('--workshop', '702;701')).items), ['702', '701']);
    assertHolds(1, 1, 1);
    const files = () => snapshot(out).filter(({ path }) => !/^.steamdl(.locks)?$/.test(path));
    const before = files();
    assert.equal((await update()).changed, false);
    assert.equal((await install()).changed, false);
    assert.deepEqual(files(), before);
    assert.equal(await check(), 0);

    publish.rifles(2);
    const stale = await run(['check', '-o', out]);
    assertExit(stale, 100);
    assert.match(stale.stdout, /Rifles \(item 701\) has an update/);
    const { items, bytes } = await update();
    assert.deepEqual(
      items.map(({ changed }) => changed),
      [false, true],
    );
    assert.ok(bytes.downloaded < 2 * 4096);
    assertHolds(1, 2, 1);
    const last = (await on('history')).json.events.at(-1);
    assert.deepEqual([last.action, last.items], ['update', ['701']]);

    rmSync(join(out, 'mods/701/v2'));
    rmSync(join(out, 'mods/702/map.bsp'));
    const { targets } = (await on('status')).json;
    assert.deepEqual(targets.map(({ item, missing }) => [item, missing]).slice(1), [
      ['702', ['map.bsp']],
      ['701', ['v2']],
    ]);
    assertExit(await run(['verify', out]), 6);
    await on('verify', '--repair');
    assertHolds(1, 2, 1);
  });

  test('a rollback takes both back offline, and what it left stays rejected', async (t) => {
    const { run, out, publish, update, on, check, assertHolds } = await modded(t, '--workshop', '701,702');
    for (const part of Object.values(publish)) part(2);
    await update();
    await on('rollback', '--offline');
    assertHolds(1, 1, 1);
    publish.rifles(3);
    assert.equal(await check(), 0);
    assert.match((await run(['update', '-o', out])).stdout, /stays as it is/);
    assertHolds(1, 1, 1);
    await on('rollback', '--offline');
    assertHolds(2, 2, 2);
    await on('rollback', '--offline');
    publish.game(3);
    await update();
    assertHolds(3, 3, 2);
  });

  test('an update of a mod alone is undone alone, and other mods go on', async (t) => {
    const { publish, update, on, check, assertHolds } = await modded(t, '--workshop', '701', '--workshop', '702');
    publish.rifles(2);
    await update();
    await on('rollback', '--offline');
    assert.deepEqual((await on('status')).rejected, []);
    assert.equal(await check(), 0);
    // The same files under a new manifest.
    publish.rifles(2);
    publish.map(2);
    assert.match((await update()).stderr, /rolled back from this version of Rifles/);
    assertHolds(1, 1, 2);
    await update('--take-rejected');
    assertHolds(1, 2, 2);
  });

  test('a hosted file that the rollback data has lost is said to have no history', async (t) => {
    const { out, run, publish, update, assertHolds } = await modded(t, '--workshop', '701 702');
    publish.map(2);
    await update();
    const kept = join(out, '.steamdl/rollback/10');
    for (const name of readdirSync(kept).filter((one) => !one.endsWith('.json'))) rmSync(join(kept, name));
    assertExit(await run(['rollback', out]), 4, /no earlier version of a hosted file/, /mirror/);
    assertHolds(1, 1, 2);
  });

  test('one stop and one start cover all, and a failed check undoes all', needsShell, async (t) => {
    const { cwd, out, run, publish, update, assertHolds } = await modded(t, '--workshop', '701,702');
    const commands = ['--before-switch', 'echo stop >> log', '--after-switch', 'echo start >> log'];
    for (const part of Object.values(publish)) part(2);
    await update(...commands);
    assert.equal(readFileSync(join(cwd, 'log'), 'utf8'), 'stop\nstart\n');
    publish.rifles(3);
    const failed = await run(['update', '-o', out, ...commands, '--health-check', 'false']);
    assertExit(failed, 9, /earlier mods are back/);
    assert.match(failed.stdout, /^Went back to/);
    assertHolds(2, 2, 2);
    assert.equal((await update(...commands)).changed, false);
  });

  test('a staged update of mods is applied with no network, also after an edit; a hold stops it', async (t) => {
    const { steam, out, publish, update, on, check, assertHolds } = await modded(t, '--workshop', '701,702');
    publish.rifles(2);
    publish.map(2);
    await on('hold');
    assert.equal(await check(), 0);
    assert.equal((await update()).changed, false);
    await on('unhold');
    assert.equal((await update('--stage')).staged, true);
    assertHolds(1, 1, 1);
    assert.equal((await on('status')).pending, 1000);
    write(out, { 'mods/701/v1': 'mine' });
    await steam.close();
    assert.deepEqual(ids((await on('apply')).items), ['701', '702']);
    assertHolds(1, 2, 2);
    assert.deepEqual(backups(out), [{ 'mods/701/v1': 'mine' }]);
  });

  test('an item that is withdrawn keeps its files; any other failure switches nothing', async (t) => {
    const { steam, out, run, add, publish, update, check, assertHolds } = await modded(t, '--workshop', '701,702');
    add(701, { files: rifles(2), hidden: true });
    publish.game(2);
    assert.match((await update('--prune')).stderr, /files of Rifles \(item 701\) stay/);
    assertHolds(2, 1, 1);
    assert.equal(await check(), 0);
    assert.equal((await update()).changed, false);

    publish.game(3);
    assertExit(await run(['update', '-o', out, '--workshop', '701,702,999']), 4, /Item 999 .* Nothing was changed/);
    add(701, { files: { link: { link: '../702/map.bsp' } } });
    assertExit(await run(['update', '-o', out]), 6, /outside the item's folder/);
    add(701, { files: rifles(2), details: { result: EResult.Fail } });
    assertExit(await run(['update', '-o', out]), 5, /item 701/);
    add(701, { files: rifles(2), details: { result: EResult.Busy } });
    assertExit(await run(['update', '-o', out]), 5, /item 701/);
    assertHolds(2, 1, 1);
    assert.deepEqual(steam.log.violations, []);
  });

  test('a list file is read on each run; what leaves it is named, and goes with --prune', async (t) => {
    const { cwd, out, run, add, list, install, update, on, assertHolds } = await modded(t);
    list('701 # rifles\r\n702\r\n');
    await install('--workshop', 'list.txt');
    list('@702;');
    for (const command of ['check', 'update']) {
      const { code, stdout } = await run([command, '-o', out], { cwd: out });
      assert.deepEqual([code, /No longer in the list.*Rifles/.test(stdout)], [0, true]);
    }
    list('# none yet');
    assertExit(await run(['update', '-o', out, '--prune']), 2, /lists no Workshop item/);
    rmSync(join(cwd, 'list.txt'));
    assertExit(await run(['update', '-o', out]), 2, /remembers this list.*--workshop/);
    add(9, { children: [], details: { file_type: 2 } });
    assertExit(await run(['install', 10, '-o', 'other', '--workshop', 9]), 4, /Collection 9 holds no item/);
    list('702 9');
    assert.match((await update('--prune')).stderr, /Nothing is pruned, as collection 9/);
    assertHolds(1, 1, 1);
    list('702');
    assert.deepEqual(ids((await update('--prune')).removed), ['701']);
    assertHolds(1, undefined, 1);
    await on('rollback', '--offline');
    assertHolds(1, 1, 1);
    await update('--workshop', 'none', '--prune');
    assertHolds(1);
    assert.equal((await update()).items, undefined);
  });

  test("folders are named once, apart from each other and from the game's; required items come first", async (t) => {
    const { out, add, install, update } = await modded(t);
    add(1, { title: 'ADDONS', files: { A: 'a' }, children: [2] });
    add(2, { title: '../C:B?A.', files: { B: 'b' }, children: [1, 3] });
    add(3, { title: 'Addons', files: { C: 'c' } });
    const flags = ['--workshop', 1, '--workshop-out', '.', '--item-name', '{title}', '--lowercase'];
    assert.match((await install(...flags)).stderr, /required by others.*: 2\./);
    const places = async (...args) => (await update(...args)).items.map((one) => one.out.slice(out.length + 1));
    assert.deepEqual(await places('--with-required'), ['addons_3', '_c_b_a', 'addons_1']);
    add(3, { title: 'Renamed', files: { C: 'newer' } });
    assert.deepEqual(await places(), ['addons_3', '_c_b_a', 'addons_1']);
    const moved = await update('--workshop-out', 'mods', '--item-name', '@{item}');
    assert.equal(moved.bytes.downloaded, 0);
    assert.deepEqual(readTree(out), treeOf({ ...game(1), 'mods/@1/a': 'a', 'mods/@2/b': 'b', 'mods/@3/c': 'newer' }));
  });

  test("a title that joins later takes no folder of the user's, and names stay true in lower case", async (t) => {
    const { out, update, on } = await modded(t, '--workshop', '701', '--item-name', '@{title}');
    write(out, { 'mods/@Desert/map.bsp': 'mine' });
    assert.equal((await update('--workshop', '701,702')).items[1].out, `${out}/mods/@Desert_702`);
    await update('--lowercase');
    assert.equal((await on('rollback', '--offline')).items[0].out, `${out}/mods/@rifles`);
    assert.equal(readTree(out)['mods/@Desert/map.bsp'], 'mine');
  });

  test('a game that comes to need the place of an item is not switched', async (t) => {
    const { app, out, run, assertHolds } = await modded(t, '--workshop', '701');
    app.publish({ depots: { 11: { ...game(2), mods: 'a file' } } });
    assertExit(await run(['update', '-o', out]), 6, /game has the file mods/);
    assertExit(await run(['update', '-o', out, '--workshop-out', '../elsewhere']), 2, /inside the game's folder/);
    assertHolds(1, 1);
  });

  test('file filters are for the game alone', async (t) => {
    const { out, publish, install, update } = await modded(t, '--workshop', '701', '--include', 'server');
    publish.rifles(2);
    await update();
    assert.deepEqual(readTree(out), treeOf({ server: 'game 1', ...under('mods/701', rifles(2)) }));
    await install();
    await install('--include', 'addons/**');
    assert.deepEqual(readTree(out), treeOf({ ...game(1), ...under('mods/701', rifles(2)) }));
  });

  test("an --exclude of a mod's files is for one run, and the next brings them up to date", async (t) => {
    for (const remembered of [[], ['--exclude', '*.png']]) {
      const { out, publish, update, on, check, assertHolds } = await modded(t, '--workshop', '701', ...remembered);
      publish.rifles(2);
      await update('--exclude', 'Rifles.pbo');
      rmSync(join(out, 'mods/701/Addons/Rifles.pbo'));
      await on('verify', '--repair');
      assertHolds(1, 2, undefined, { 'mods/701/Addons/Rifles.pbo': rifles(1)['Addons/Rifles.pbo'] });
      assert.equal(await check(), 100);
      await update();
      assertHolds(1, 2);
    }
  });

  test('while the game waits after a rollback, mods obey its filter, move, and replace what is staged', async (t) => {
    const { out, publish, update, on } = await modded(t, '--workshop', '701', '--exclude', 'Rifles.pbo');
    publish.game(2);
    await update();
    await on('rollback', '--offline');
    await update('--workshop', '701,702', '--stage');
    await update('--item-name', '@{item}');
    await on('apply');
    assert.deepEqual(readTree(out), treeOf({ ...game(1), 'mods/@701/v1': '1' }));
  });

  test('--lowercase makes no second copy of a game that waits after a rollback', needsCase, async (t) => {
    const { app, out, publish, install, update, on } = await modded(t);
    app.publish({ depots: { 11: { 'Bin/Server': 'old' } } });
    await install('--workshop', 702);
    publish.game(2);
    await update();
    await on('rollback', '--offline');
    await update('--lowercase');
    assert.deepEqual(readTree(out), treeOf({ 'bin/server': 'old', 'mods/702/map.bsp': 'map 1' }));
  });

  test('a large file of a mod is patched in place, and rolled back', async (t) => {
    const { out, add, install, update, on } = await modded(t);
    const first = large(2 ** 24, 'pak');
    const second = { ...first, content: Buffer.concat([first.content, Buffer.from('more')]).fill(1, 0, 100) };
    add(701, { files: { pak: first } });
    await install('--workshop', 701);
    add(701, { files: { pak: second } });
    await update('--in-place');
    assert.ok(readFileSync(join(out, 'mods/701/pak')).equals(second.content));
    await on('rollback', '--offline');
    assert.ok(readFileSync(join(out, 'mods/701/pak')).equals(first.content));
  });

  test('takes over the items that the workshop command installed, under their names', async (t) => {
    const { out, run, add, install, assertHolds } = await modded(t);
    const [mods, naming] = [join(out, 'mods'), ['--item-name', '@{title}']];
    await install();
    add(9, { children: [701, 702] });
    assertExit(await run(['workshop', 9, '-o', mods, ...naming]), 0);
    add(701, { title: 'Desert', files: rifles(2) });
    const { backedUp, stderr } = await install('--workshop', '701', ...naming);
    assert.deepEqual([backedUp, existsSync(join(mods, '@Rifles/.steamdl'))], [[], false]);
    assert.match(stderr, /not in the game's list.*: 702\./);
    assertExit(await run(['verify', mods]), 0);
    await install('--workshop', '701,702');
    assertHolds(1, undefined, undefined, { ...under('mods/@Rifles', rifles(2)), 'mods/@Desert/map.bsp': 'map 1' });
    for (const named of [[701], []])
      assertExit(await run(['workshop', ...named, '-o', mods]), 2, /installed with their game/);
  });

  test(
    "a game's first install takes over items that have changed, or that it puts in lower case",
    needsCase,
    async (t) => {
      const { out, run, publish, install, on } = await modded(t);
      const mods = join(out, 'mods');
      assertExit(await run(['workshop', 701, 702, '-o', mods, '--item-name', '@{title}']), 0);
      publish.rifles(2);
      await run(['hold', mods]);
      assertExit(await run(['install', 10, '-o', out, '--workshop', 701]), 2, /701 .* is held/);
      await run(['unhold', mods]);
      const { plan } = await install('--workshop', '701,702', '--dry-run');
      assert.deepEqual([plan.updated, plan.removed], [['mods/@Rifles/Addons/Rifles.pbo'], ['mods/@Rifles/v1']]);
      await install('--workshop', '701,702', '--lowercase', '--stage');
      write(mods, { '@Rifles/v1': 'mine' });
      const { backedUp } = await on('apply');
      const files = { '@rifles/addons/rifles.pbo': rifles(2)['Addons/Rifles.pbo'], '@rifles/v2': '2' };
      assert.deepEqual([backedUp, readdirSync(mods).length], [['mods/@Rifles/v1'], 2]);
      assert.deepEqual(readTree(mods), treeOf({ ...files, '@desert/map.bsp': 'map 1' }));
    },
  );

  test(
    'a mod that has left the list keeps its case through a repair, and is in lower case once back',
    needsCase,
    async (t) => {
      const { out, update, on, assertHolds } = await modded(t, '--workshop', '701,702');
      await update('--workshop', 702, '--lowercase');
      rmSync(join(out, 'mods/701/Addons/Rifles.pbo'));
      assert.deepEqual((await on('verify', '--repair')).json.repaired, ['mods/701/Addons/Rifles.pbo']);
      assertHolds(1, 1, 1);
      await update('--workshop', '701,702');
      assert.deepEqual(readdirSync(join(out, 'mods/701')).sort(), ['addons', 'v1']);
    },
  );

  test('lock pins what the folder remembers of a hidden collection', async (t) => {
    const { out, run, add, publish, install, update, assertHolds } = await modded(t);
    add(9, { children: [701] });
    await install('--workshop', 9);
    add(9, { children: [701], hidden: true });
    assertExit(await run(['lock', '-o', out]), 0);
    publish.rifles(2);
    await update('--locked');
    assertHolds(1, 1);
  });

  test('a lost record costs neither the list nor the names', async (t) => {
    const { out, add, install } = await modded(t, '--workshop', '701', '--item-name', '@{title}');
    writeFileSync(join(out, '.steamdl/records/10.json'), '{');
    add(701, { title: 'Renamed', files: rifles(1) });
    assert.equal((await install()).bytes.downloaded, 0);
    assert.deepEqual(readTree(out), treeOf({ ...game(1), ...under('mods/@Rifles', rifles(1)) }));
  });

  test('steamdl.json names mods', async (t) => {
    const { cwd, run, assertHolds } = await modded(t);
    const targets = [{ app: 10, out: 'out', workshop: [701, '702'] }];
    writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets }));
    assertExit(await run(['check']), 100);
    assertExit(await run(['update']), 0);
    assertHolds(1, 1, 1);
  });
});

test('an item that a hold keeps out is not missing, and one that was deleted is', async (t) => {
  const { cwd, run, add } = await modded(t);
  const on = (command, ...args) => run([command, '-o', 'mods', '--json', ...args]);
  add(703, { files: { a: 'a' } });
  for (const args of [['workshop', 701, 702], ['hold'], ['workshop', 703], ['verify'], ['verify', '--repair']])
    assertExit(await on(...args), 0);
  rmSync(join(cwd, 'mods/702'), { recursive: true });
  await on('workshop');
  assert.deepEqual((await on('verify')).json.missing, ['702']);
  await on('unhold');
  assert.deepEqual(ids((await on('workshop')).json.items), ['701', '702', '703']);
});

test('a folder of mods alone is held, and rolled back by its last run', async (t) => {
  const { cwd, run, publish } = await modded(t);
  const on = async (command, ...args) => {
    const result = await run([command, '-o', 'mods', '--json', ...args]);
    assertExit(result, 0);
    return result.json;
  };
  const assertHolds = (r, m) =>
    assert.deepEqual(
      [701, 702].map((id) => readTree(join(cwd, `mods/${id}`))),
      [treeOf(rifles(r)), { 'map.bsp': `map ${m}` }],
    );
  await on('workshop', '701,702');
  publish.rifles(2);
  await on('hold');
  await on('check');
  assert.equal((await on('workshop')).items[0].heldBack, true);
  assertExit(await run(['workshop', 701, '-o', 'mods', '--prune']), 0, /is held, so no item is added or removed/);
  assertHolds(1, 1);
  await on('unhold');
  await on('workshop');
  publish.map(2);
  await on('workshop');
  assert.deepEqual(ids((await on('rollback', '--offline')).items), ['702']);
  await on('check');
  await on('workshop');
  assertHolds(2, 1);
  assertExit(await run(['rollback', 'mods', '--to', 5]), 2, /only Workshop items/);
  publish.rifles(3);
  await on('workshop', '--take-rejected');
  assertHolds(3, 2);
  assert.deepEqual(ids((await on('rollback', '--offline')).items), ['701', '702']);
  assertHolds(2, 1);
});
