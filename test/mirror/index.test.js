import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { AppIndex } from '#dist/mirror/index/app-index.js';
import { allBuilds, lookUp } from '#dist/mirror/index/builds.js';
import { candidates, isWholeFor } from '#dist/mirror/index/latest.js';
import { listBuild, listSums, unlistBuilds } from '#dist/mirror/index/update.js';
import { buildsToKeep } from '#dist/mirror/prune/retention.js';
import { seeded } from '../install/harness.js';
import {
  add,
  catalogFiles,
  costOf,
  ids,
  latest,
  listing,
  MemoryStore,
  outlined,
  range,
  version1,
  withBuilds,
} from './memory-store.js';

test('the thousandth build costs what the first few do, to add and to find', async () => {
  const store = new MemoryStore();
  const costs = [];
  for (const build of range(1000, 1000)) costs.push(await costOf(store, (counted) => add(counted, build)));
  assert.equal(costs[999].operations, costs[0].operations);
  assert.ok(costs[999].bytes < 1.01 * costs[9].bytes, JSON.stringify([costs[9], costs[999]]));
  assert.equal((await costOf(store, latest)).operations, 4);
  const readOnly = new MemoryStore(store.files, (kind) => assert.equal(kind, 'read'));
  assert.deepEqual([await add(readOnly, 1999), await add(readOnly, 1003)], [false, false]);
  assert.deepEqual(await ids(store), range(1000, 1000));
  assert.equal((await lookUp(store, 10, { build: 1003 })).catalog.build, 1003);

  store.files.delete('apps/10.json');
  assert.equal(await latest(store), 1999);
  assert.ok((await costOf(store, latest)).operations < 25);
});

test('a very large depot list swells no entry, and is not held for each build', async () => {
  const store = new MemoryStore();
  for (const build of range(1, 3)) await add(store, build, { spare: 5000 });
  assert.ok(store.files.get('apps/10/3.json').length < 4096);
  assert.equal((await lookUp(store, 10, { selection: { os: 'linux' } })).catalog.depots.length, 5003);
  const builds = await outlined(store);
  assert.ok(builds.every((build) => build.catalog.depots.length === 4 && !isWholeFor(build, { os: 'macos' })));
  assert.deepEqual([...buildsToKeep(builds, 1, [])], [builds[2]]);
});

test('the recent builds give the answers that the whole log does', async () => {
  const { below } = seeded('recent');
  const store = new MemoryStore();
  for (let round = 0; round < 150; round++) {
    const branch = ['public', 'beta'][below(2)];
    const stored = [[1, 2], [1, 2], [1, 3], [1]][below(4)];
    const next = listing(1 + below(1 + (round >> 2)), {
      stored,
      branch,
      time: round + below(5),
      narrow: stored.length < 2,
    });
    await listBuild(store, below(5) > 0 ? next : { ...next, observation: undefined });
    const builds = await outlined(store);
    for (const selection of [{ os: 'linux' }, { os: 'windows' }, { os: 'macos', skipDepots: [9] }]) {
      const ranked = candidates(builds, { branch, selection });
      const { key, seen, depots } = ranked.find((build) => isWholeFor(build, selection)) ?? ranked[0];
      const { build } = await lookUp(store, 10, { branch, selection });
      assert.deepEqual([build.key, build.seen, build.depots], [key, seen, depots], `round ${round}`);
    }
    if (round % 60 === 59)
      await unlistBuilds(
        store,
        10,
        builds.filter(() => below(3) === 0),
      );
  }
});

test('writers that race each other, a migration and a prune lose no build and no depot', async () => {
  const { below } = seeded('race');
  const dawdle = async () => {
    for (let turns = below(4) ** 3; turns > 0; turns--) await setImmediate();
  };
  for (let round = 0; round < 20; round++) {
    const store = new MemoryStore(new Map([['apps/10.json', version1(1, 2)]]), dawdle);
    const [first, second] = await outlined(store);
    await Promise.all([
      ...[3, 4, 5].map((build) => add(store, build)),
      add(store, 5, { stored: [1, 3] }),
      add(store, 2, { stored: [1, 3] }),
      unlistBuilds(store, 10, [first, second]),
      latest(store),
    ]);
    assert.deepEqual([await ids(store), await latest(store), await latest(store, 'windows')], [[2, 3, 4, 5], 5, 5]);
  }
});

test('a prune leaves a build that was seen again, and takes only the catalogs that nothing can name', async () => {
  const store = await withBuilds([1, 2, 3]);
  const judged = (await outlined(store)).slice(0, 2);
  await add(store, 2, { time: 9 });
  await unlistBuilds(store, 10, judged);
  assert.deepEqual([await ids(store), catalogFiles(store).length], [[2, 3], 2]);

  // This writer has stored its catalog, and a prune sweeps it before the entry is made.
  let pruning;
  const slow = new MemoryStore(store.files, async (kind) => {
    if (kind === 'create') pruning ??= outlined(store).then(([old]) => unlistBuilds(store, 10, [old]));
    await pruning;
  });
  await add(slow, 4);
  assert.deepEqual([await ids(store), catalogFiles(store).length], [[2, 4], 2]);
});

test('a changed list of sums reaches every build that has its manifest', async () => {
  const store = new MemoryStore();
  const [shared] = listing(1).depots;
  for (const build of range(1, 8)) await listBuild(store, { ...listing(build), depots: [shared] });
  const vouched = async () => new Set((await outlined(store)).map(({ depots }) => depots[0].sums));
  const [repaired, again] = ['mended', 'again'].map((text) => ({ ...shared, sums: hash('sha256', text) }));
  assert.deepEqual([await listSums(store, 10, [repaired]), await listSums(store, 10, [repaired])], [true, false]);
  assert.deepEqual(await vouched(), new Set([repaired.sums]));
  await listBuild(store, { ...listing(8), depots: [again] });
  assert.deepEqual(await vouched(), new Set([again.sums]));
});

test('a gap in the log is damage, even where it passes for the end', async () => {
  const store = await withBuilds([1, 2, 3, 4]);
  const entry = store.files.get('apps/10/4.json');
  store.files.delete('apps/10/4.json');
  await assert.rejects(add(store, 5), { code: 'content', message: /4\.json/ });
  store.files.set('apps/10/4.json', entry);
  for (const path of ['apps/10.json', 'apps/10/2.json']) store.files.delete(path);
  await assert.rejects(allBuilds(store), { code: 'content', message: /2\.json/ });
});

test("a run restores its own build's catalog, and force gives up only an older build's", async () => {
  const store = await withBuilds([1, 2]);
  for (const path of catalogFiles(store)) store.files.set(path, Buffer.from('{}'));
  await assert.rejects(outlined(store, true), { code: 'content' });
  assert.equal(await add(store, 2), true);
  await assert.rejects(outlined(store), { code: 'content' });
  const builds = await outlined(store, true);
  assert.deepEqual([...buildsToKeep(builds, 2, [])], [builds[1]]);
});

test('a reader whose catalog a prune has just deleted looks again', async () => {
  const store = await withBuilds([1]);
  const judged = await (await AppIndex.open(store, 10)).all();
  let moving;
  const slow = new MemoryStore(store.files, async (_kind, path) => {
    if (path.includes('catalogs')) moving ??= add(store, 2).then(() => unlistBuilds(store, 10, judged));
    await moving;
  });
  assert.equal(await latest(slow), 2);
});
