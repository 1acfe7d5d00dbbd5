// Workshop items in a mirror, alone and with their game.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { readTree } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { chunked, chunksFetched, writeConfig } from './helpers.js';
import { inBothStores } from './places.js';

shareProcesses();

/** Game 20. Collection 100 holds item 1, the hosted item 2 and a video. Item 3 requires item 1, and shares a chunk with it. */
function addMods(steam) {
  const game = steam.addApp({
    id: 20,
    name: 'Game',
    workshopDepot: 25,
    depots: [{ id: 21, files: { game: 'game 1' } }],
  });
  const add = (id, item) => steam.addWorkshopItem({ id, app: 20, ...item });
  const rifles = (n) => add(1, { title: 'Rifles', files: { v: `one ${n}`, pak: chunked('shared') } });
  const desert = (n) => add(2, { title: 'Desert', filename: 'map', content: `two ${n}` });
  rifles(1);
  desert(1);
  add(3, { files: { v: 'three', pak: chunked('shared') }, details: { children: [{ publishedfileid: '1' }] } });
  add(4, { files: { v: 'video' }, details: { file_type: 4 } });
  add(100, { title: 'All', children: [1, 2, 4] });
  return { game, add, rifles, desert };
}

async function setupMods(t) {
  const user = await setup(t);
  const exits = async (code, ...args) => {
    const result = await user.run([...args, '--json']);
    assertExit(result, code);
    return { ...result.json, stderr: result.stderr };
  };
  const mirror = (...args) => exits(0, 'mirror', ...args, '-o', 'm', '--with-keys');
  let installs = 0;
  /** The game's file and the versions of items 1 and 2, as a new install gets them. */
  const served = async (...args) => {
    const out = join(user.cwd, `server-${installs++}`);
    await exits(0, 'download', 20, '--workshop', 100, '--from', 'm', '--offline', '-o', out, ...args);
    const tree = readTree(out);
    return [tree.game, tree['mods/1/v'], tree['mods/2/map']];
  };
  return { ...user, ...addMods(user.steam), exits, mirror, served, root: join(user.cwd, 'm') };
}

const changedIn = ({ targets }) =>
  targets.flatMap(({ items = [] }) => items.flatMap((one) => (one.changed ? one.item : [])));

test('a mirror follows a list of items, reads it again, and can forget it', async (t) => {
  const { steam, cwd, root, exits, mirror, rifles } = await setupMods(t);
  writeFileSync(join(cwd, 'list'), '100');
  const first = await mirror('--workshop', 'list');
  assert.deepEqual([changedIn(first), first.targets[0].app], [['1', '2'], 0]);
  const before = readTree(root);
  assert.doesNotMatch(JSON.stringify(before), /http:/);
  assert.equal((await mirror()).targets[0].changed, false);
  assert.deepEqual(readTree(root), before);
  await exits(0, 'check', '-o', 'm');

  rifles(2);
  writeFileSync(join(cwd, 'list'), '100;3');
  const checked = (await exits(100, 'check', '-o', 'm')).targets[0].items;
  assert.deepEqual(
    checked.flatMap(({ item, upToDate }) => (upToDate ? [] : item)),
    ['1', '3'],
  );
  assert.deepEqual(changedIn(await mirror()), ['1', '3']);
  assert.equal(new Set(chunksFetched(steam)).size, chunksFetched(steam).length);
  const { items } = await exits(0, 'mirror', 'list', 'm');
  assert.deepEqual(
    items.filter(({ item }) => item === '1').map(({ latest }) => latest),
    [false, true],
  );

  rmSync(join(cwd, 'list'));
  assert.match((await mirror()).stderr, /follows the list .*list, which is not there/);
  await exits(4, 'mirror', 'forget', 'm', '--workshop', 3);
  await exits(0, 'mirror', 'forget', 'm', '--workshop', 'list');
  await exits(2, 'mirror', '-o', 'm');
});

test('a mistyped id fails and is not followed, and a withdrawn item is only a warning', async (t) => {
  const { cwd, exits, mirror, add } = await setupMods(t);
  assert.match((await exits(4, 'mirror', 20, '--workshop', '1,999', '-o', 'm')).stderr, /Item 999/);
  assert.deepEqual((await exits(0, 'mirror', 'list', 'm')).builds, []);
  writeConfig(cwd, { targets: [{ app: 20, out: 'server', workshop: ['3'], withRequired: true }] });
  assert.deepEqual(
    (await mirror()).targets[0].items.map(({ item }) => item),
    ['1', '3'],
  );
  add(3, { files: { v: 'three' }, hidden: true });
  assert.match((await mirror()).stderr, /Item 3 .* Its earlier version is kept/);
});

test('a game is served with the items that it came with, also after a run that failed halfway', async (t) => {
  const { steam, game, exits, mirror, served, rifles, desert } = await setupMods(t);
  const [{ build }] = (await mirror(20, '--workshop', 100)).targets;
  game.publish({ depots: { 21: { game: 'game 2' } } });
  rifles(2);
  desert(2);
  for (const failing of [25, 21]) {
    steam.faults.cdn = ({ kind, depot }) =>
      kind === 'chunk' && Number(depot) === failing ? { status: 404 } : undefined;
    await exits(5, 'mirror', 20, '-o', 'm', '--retries', 0);
    assert.deepEqual(await served(), ['game 1', 'one 1', 'two 1']);
  }
  await exits(0, 'mirror', 'prune', 'm', '--keep-last', 1);
  assert.deepEqual(await served(), ['game 1', 'one 1', 'two 1']);
  steam.faults.cdn = undefined;
  await mirror();
  assert.deepEqual(await served(), ['game 2', 'one 2', 'two 2']);
  assert.deepEqual(await served('--build', build), ['game 1', 'one 1', 'two 1']);

  await exits(0, 'mirror', 20, '--workshop', 100, '--from', 'm', '--offline', '-o', 'copy');
  await exits(0, 'check', '-o', 'copy');
});

test('pinned versions outlast a prune, and a damaged hosted file is found and repaired', async (t) => {
  const { cwd, root, exits, mirror, served, rifles, desert } = await setupMods(t);
  await exits(0, 'lock', 20, '--workshop', 100);
  await mirror(20, '--workshop', 100, '--locked');
  for (const n of [2, 3]) {
    rifles(n);
    desert(n);
    await mirror();
  }
  await mirror(20, '--workshop', 100, '--locked');
  const { items } = await exits(0, 'mirror', 'prune', 'm', '--keep-last', 1);
  assert.deepEqual(
    items.map(({ item }) => item),
    ['1', '2'],
  );
  assert.deepEqual(await served('--locked'), ['game 1', 'one 1', 'two 1']);
  assert.deepEqual(await served(), ['game 1', 'one 3', 'two 3']);

  rmSync(join(cwd, 'steamdl.lock'));
  await exits(0, 'mirror', 'prune', 'm', '--keep-last', 1);
  const [file, ...others] = readdirSync(join(root, 'files'));
  assert.deepEqual(others, []);
  writeFileSync(join(root, 'files', file), 'two x');
  assert.deepEqual((await exits(6, 'mirror', 'verify', 'm')).damaged, [`files/${file}`]);
  await exits(6, 'download', 20, '--workshop', 2, '--from', 'm', '--offline', '-o', 'refused');
  await exits(0, 'download', 20, '--workshop', '2,3', '--from', 'm', '-o', 'helped');
  const helped = readTree(join(cwd, 'helped/mods'));
  assert.deepEqual([helped['2/map'], helped['3/v']], ['two 3', 'three']);
  await mirror('--verify');
  await exits(0, 'mirror', 'verify', 'm');
});

inBothStores('items are previewed, stored in shards, and pruned', { a: 'a' }, async (place) => {
  const { steam, client, address, sound, prune, keys, isBucket } = place;
  const { rifles, desert } = addMods(steam);
  const add = (options) => client.mirror(20, { out: address, workshop: ['100', '3'], fsync: false, ...options });
  const planned = await add({ dryRun: true });
  assert.deepEqual([planned.changed, planned.chunks.added, await keys('apps/')], [true, 4, []]);
  assert.ok(isBucket || !existsSync(address));
  await add({ shard: '1/2' });
  assert.equal((await add({ shard: '2/2' })).listed, true);
  assert.equal((await add()).changed, false);
  rifles(2);
  desert(2);
  await add();
  assert.equal((await prune()).items.length, 2);
  assert.equal((await sound()).length, 1);
  assert.deepEqual([(await keys('depot/25/chunk/')).length, (await keys('files/')).length], [3, 1]);
  assert.deepEqual(await keys('.steamdl/unlisted/'), []);
});
