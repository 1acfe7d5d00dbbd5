import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isInShare } from '#dist/content/shard.js';
import { searchListing } from '#dist/mirror/add/search-listing.js';
import { seeded } from '../install/harness.js';
import { noise } from '../support/content.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { assertTree, chunked, chunksFetched, clientFor } from './helpers.js';
import { chunkReads, inBothStores } from './places.js';

shareProcesses();

const build = (n) => ({ game: chunked('shared', ...Array.from({ length: 15 }, (_, at) => `${n} ${at}`)) });
const randomIds = (count, seed) =>
  noise(20 * count, seed)
    .toString('hex')
    .match(/.{40}/g);

inBothStores('four shards at once fetch each chunk once, and list two apps', build(0), async (place) => {
  const { steam, address, out, client, run, prune, keys, sound } = place;
  const depots = [{ id: 11, from: 10 }, ...[21, 22].map((id) => ({ id, files: { [id]: chunked(`${id}`, `${id}b`) } }))];
  steam.addApp({ id: 20, build: 2000, depots });
  const shard = (index) => run(['mirror', 10, 20, '-o', address, '--shard', `${index}/4`, '--with-keys', '--json']);
  const results = await Promise.all([1, 2, 3, 4].map(shard));
  for (const result of results) assertExit(result, 0);
  const fetched = chunksFetched(steam);
  assert.deepEqual([fetched.length, new Set(fetched).size, chunkReads(place)], [20, 20, []]);
  for (const app of [0, 1]) assert.ok(results.some(({ json }) => json.targets[app].listed));
  assert.deepEqual(await sound(), [1000, 2000]);
  // Two shards that tidy the log at once may put a line back, which is for a prune to clear.
  assert.deepEqual([await keys('.steamdl/shards/'), (await prune()).files], [[], 0]);
  assert.deepEqual(await keys('.steamdl/unlisted/'), []);
  await client.download(10, { from: address, offline: true, out, fsync: false });
  assertTree(out, build(0));
});

inBothStores('shards on different builds list nothing, and their work is kept for a day', build(0), async (place) => {
  const { steam, address, run, add, publish, prune, keys, age, sound } = place;
  const first = await run(['mirror', 10, '-o', address, '--shard', '1/2']);
  assertExit(first, 0);
  assert.match(first.stdout + first.stderr, /Not listed yet/);
  const latest = publish(build(1));
  const second = await add({ shard: '2/2' });
  assert.deepEqual([second.listed, await sound(), (await prune()).files], [false, [], 0]);

  const rest = await add();
  assert.deepEqual([rest.listed, chunkReads(place)], [true, []]);
  assert.equal(new Set(chunksFetched(steam)).size, chunksFetched(steam).length);
  assert.deepEqual([(await prune()).files, await sound()], [0, [latest]]);
  await age('.steamdl/shards/');
  await prune();
  assert.equal((await keys('depot/11/chunk/')).length, 16);
  assert.deepEqual([await keys('.steamdl/shards/'), await keys('.steamdl/unlisted/')], [[], []]);
});

inBothStores('shard checksums do not hide a deleted chunk, and shards repair a build', build(0), async (place) => {
  const { add, keys, remove, sound } = place;
  await add({ shard: '1/2' });
  const [gone] = await keys('depot/11/chunk/');
  await remove(gone);
  assert.equal((await add({ shard: '2/2' })).listed, false);
  const again = await add({ shard: '1/2' });
  assert.deepEqual([again.listed, again.chunks.added, await sound()], [true, 1, [1000]]);

  await remove(gone);
  const [other, own] = [await add({ shard: '2/2', verify: true }), await add({ shard: '1/2', verify: true })];
  assert.deepEqual([other.chunks.added, own.chunks.added, other.chunks.total + own.chunks.total], [0, 1, 16]);
  assert.deepEqual([await sound(), await keys('.steamdl/shards/')], [[1000], []]);
});

test('a shard that is not one of n is refused before anything connects', async (t) => {
  const { steam, run, out, ...user } = await setup(t, { files: build(0) });
  assertExit(await run(['mirror', 10, '-o', out, '--shard', '0/4']), 2, /--shard takes/);
  const client = await clientFor(t, { steam, ...user });
  for (const shard of ['5/4', '1/0', '1', '-1/4', '1.5/4', '1/4/2', '1/1001', 3])
    await assert.rejects(client.mirror(10, { out, shard }), { code: 'usage' }, String(shard));
  assert.deepEqual(steam.log.messages, []);
});

test('every chunk is in one share, and shares are even', () => {
  const ids = [...randomIds(7000, 'shares'), '0'.repeat(40), 'f'.repeat(40)];
  const shares = [1, 2, 3, 4, 5, 6, 7].map((index) => ids.filter((id) => isInShare(id, { index, count: 7 })));
  assert.deepEqual(shares.flat().sort(), ids.toSorted());
  for (const { length } of shares) assert.ok(Math.abs(length - 1000) < 100, `${length}`);
});

test('seeking tells the truth, in requests that do not grow with the folder', async () => {
  const { below } = seeded('seek');
  for (let round = 0; round < 200; round++) {
    const ids = randomIds(1 + below(400), `seek ${round}`).sort();
    const [there, wanted] = [ids.filter(() => below(4) > 0), ids.filter(() => below(2) > 0)];
    const matter = wanted.filter(() => below(1 + (round % 40)) === 0);
    let requests = 0;
    async function* list(_folder, after = '') {
      const rest = there.filter((name) => name > after).map((name) => ({ name }));
      do {
        requests++;
        yield rest.splice(0, 10);
      } while (rest.length > 0);
    }
    const told = new Map();
    await searchListing({ list }, '', wanted, (name) => matter.includes(name), told.set.bind(told));
    for (const [name, isThere] of told) assert.equal(isThere, there.includes(name));
    assert.ok(matter.every((name) => told.has(name)));
    assert.ok(requests <= Math.min(3 + matter.length, Math.ceil(there.length / 10) + 1), `round ${round}`);
  }
});
