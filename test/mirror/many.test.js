import assert from 'node:assert/strict';
import { seeded } from '../install/harness.js';
import { needsPosix } from '../support/platform.js';
import { shareProcesses } from '../support/setup.js';
import { chunked, chunksFetched } from './helpers.js';
import { chunkReads, inBothStores, inBucket } from './places.js';

shareProcesses();

const LEASES = '.steamdl/leases/';
const game = (...names) => ({ game: chunked(...names) });
const lastChunk = (steam) => steam.depot(11).chunkIds('game').slice(-1);
const deletesChunks = ({ method, body }) => method === 'POST' && body.includes('/chunk/');

/** Builds 1000 and 1001, and on Steam a third that has a chunk which only the first had. */
async function withOldChunkWanted({ add, publish }) {
  await add();
  publish(game('b'));
  await add();
  return publish(game('a', 'c'));
}

inBothStores("four writers of one app lose none of each other's builds", game('a'), async (place) => {
  const { app, add, prune, keys, sound } = place;
  const branches = ['one', 'two', 'three', 'four'];
  const builds = branches.map((branch) => app.publish({ branch, depots: { 11: game('a', 'b', branch) } }));
  await Promise.all(branches.map((branch) => add({ branch, wait: 50 })));
  assert.deepEqual([await sound(), await keys(LEASES)], [builds, []]);
  // Two writers that tidy the log at once may put a line back, which is for a prune to clear.
  await prune();
  assert.deepEqual([await sound(), await keys('.steamdl/unlisted/')], [builds, []]);
});

inBothStores('a prune in the middle of a write leaves what the writer reuses', game('a'), async (place) => {
  const { steam, isBucket, add, prune, holdChunks, keys, sound } = place;
  const third = await withOldChunkWanted(place);
  const { asked, release } = holdChunks(lastChunk(steam));
  const writing = add();
  await asked;
  const pruning = Promise.all([prune({ wait: 50 }), prune({ wait: 50 })]);
  if (isBucket) await pruning;
  assert.deepEqual(await sound(), isBucket ? [1001] : [1000, 1001]);
  release();
  await Promise.all([writing, pruning]);
  assert.equal((await sound()).at(-1), third);
  await prune();
  const [reused] = steam.depot(11).chunkIds('game');
  assert.deepEqual([await sound(), chunksFetched(steam).filter((id) => id === reused)], [[third], [reused]]);
  assert.deepEqual([(await keys('depot/11/chunk/')).length, await keys('.steamdl/unlisted/')], [2, []]);
});

inBothStores('writers killed at seeded points block nobody, and their leftovers go', game('a'), async (place, t) => {
  if (needsPosix.skip) return t.skip(needsPosix.skip);
  const { address, isBucket, add, publish, prune, killed, age, keys, sound } = place;
  const { below } = seeded('writers');
  await add();
  for (const first of [2, 6, 10]) {
    publish(game('a', `${first} b`, `${first} c`));
    const { signal, stderr } = await killed(['mirror', 10, '-o', address], first + below(3));
    assert.equal(signal, 'SIGKILL', stderr);
    await prune();
    await sound();
  }
  const latest = publish(game('z'));
  await add();
  if (isBucket) await age(LEASES);
  await prune();
  assert.deepEqual([await sound(), (await keys('depot/11/chunk/')).length], [[latest], 1]);
  assert.deepEqual([await keys('.steamdl/unlisted/'), await keys(LEASES)], [[], []]);
});

inBucket('a writer waits only for a prune that would delete its files', game('a'), async (place) => {
  const { app, add, prune, holdRequest, keys, sound } = place;
  const third = await withOldChunkWanted(place);
  const { asked, release } = holdRequest(deletesChunks);
  const pruning = prune();
  await asked;
  const beta = app.publish({ branch: 'beta', depots: { 11: game('b', 'd') } });
  await add({ branch: 'beta', wait: 0 });
  await assert.rejects(add({ wait: 0 }), { code: 'disk', message: /is pruning/ });
  const lease = holdRequest(({ method, url }) => method === 'PUT' && url.endsWith('.0'));
  const writing = add();
  await lease.asked;
  assert.ok((await keys(LEASES)).some((name) => name.endsWith('writer')));
  lease.release();
  release();
  await pruning;
  assert.deepEqual([(await writing).chunks.added, await sound()], [2, [1001, third, beta]]);
});

inBucket('a writer that outlasts its lease fetches again what a prune took', game('a'), async (place) => {
  const { steam, requests, add, prune, holdChunks, age, sound } = place;
  const third = await withOldChunkWanted(place);
  const { asked, release } = holdChunks(lastChunk(steam));
  const writing = add();
  await asked;
  await age(LEASES);
  assert.equal((await prune()).files, 3);
  release();
  assert.equal((await writing).listed, true);
  assert.deepEqual(
    chunkReads({ requests }).filter(({ url }) => url.endsWith(lastChunk(steam)[0])),
    [],
  );
  assert.deepEqual(await sound(), [1001, third]);
});

inBucket('a prune that outlasts its lease delays nobody, and deletes nothing', game('a'), async (place) => {
  const { add, prune, holdRequest, age, sound } = place;
  const third = await withOldChunkWanted(place);
  const { asked, release } = holdRequest(({ method, url }) => method === 'PUT' && url.endsWith('/apps/10.json'));
  const refused = assert.rejects(prune(), { code: 'disk', message: /lease/ });
  await asked;
  await age(LEASES);
  await add({ wait: 0 });
  release();
  await refused;
  assert.deepEqual(await sound(), [1001, third]);
});

inBucket('verify finds no fault in what a prune deletes meanwhile', game('a'), async (place) => {
  const { steam, prune, holdRequest, sound } = place;
  const [old] = lastChunk(steam);
  await withOldChunkWanted(place);
  const { asked, release } = holdRequest(({ url }) => url.endsWith(old));
  const verifying = sound();
  await asked;
  await prune();
  release();
  assert.deepEqual(await verifying, [1001]);
});

inBucket('an idle run writes nothing, and notices a chunk that has gone', game('a', 'b'), async (place, t) => {
  const { add, requests, keys, remove } = place;
  await add({ withKeys: true });
  requests.length = 0;
  assert.equal((await add({ withKeys: true })).changed, false);
  t.diagnostic(`${requests.length} requests`);
  assert.deepEqual(
    requests.filter(({ method, url }) => method !== 'GET' || /chunk\/\w{40}$/.test(url)),
    [],
  );
  await remove((await keys('depot/11/chunk/'))[0]);
  assert.equal((await add()).chunks.added, 1);
});
