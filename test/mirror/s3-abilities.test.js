// Stores that lack a part of S3, or ask for more: a real server, behind a relay that acts the difference.
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import aws4 from 'aws4';
import { USER } from '../support/buckets.js';
import { minio, onBothServers, onServer } from '../support/minio.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { chunked } from './helpers.js';
import { inBucket } from './places.js';

shareProcesses();

const game = (...names) => ({ game: chunked(...names) });
const NOT_IMPLEMENTED = [501, 'NotImplemented'];

/** The condition is signed, so the request is signed again without it. */
function ignoreCondition({ method, url, headers }) {
  if (!headers['if-none-match']) return;
  for (const name of ['if-none-match', 'authorization']) delete headers[name];
  headers.authorization = aws4.sign({ service: 's3', method, path: url, headers }, USER).headers.Authorization;
}

for (const [kind, quirk] of [
  ['ignores conditions', ignoreCondition],
  [
    'refuses conditions and DeleteObjects',
    ({ method, headers }) => (headers['if-none-match'] || method === 'POST' ? NOT_IMPLEMENTED : undefined),
  ],
]) {
  inBucket(
    `runs take turns in a store that ${kind}`,
    game('a'),
    async (place) => {
      const { app, add, prune, behave, holdChunks, keys, sound } = place;
      behave(quirk);
      const builds = ['one', 'two'].map((branch) => app.publish({ branch, depots: { 11: game('a', branch) } }));
      await Promise.all(['one', 'two'].map((branch) => add({ branch })));
      assert.deepEqual(await sound(), builds);

      const third = app.publish({ branch: 'one', depots: { 11: game('a', 'three') } });
      const { asked, release } = holdChunks([hash('sha1', chunked('three').content)]);
      const writing = add({ branch: 'one' });
      await asked;
      for (const second of [add, prune])
        await assert.rejects(second({ wait: 0 }), { code: 'disk', message: /one writer at a time/ });
      release();
      await writing;
      await prune();
      assert.deepEqual([await sound(), await keys('.steamdl/leases/')], [[builds[1], third], []]);
      assert.equal((await keys('depot/11/chunk/')).length, 3);
    },
    onServer,
  );
}

inBucket(
  'writers share a store that obeys conditions',
  game('a'),
  async (place) => {
    const { steam, app, add, holdChunks, sound } = place;
    const { asked, release } = holdChunks(steam.depot(11).chunkIds('game'));
    const writing = add();
    await asked;
    const beta = app.publish({ branch: 'beta', depots: { 11: game('b') } });
    await add({ branch: 'beta', wait: 0 });
    release();
    await writing;
    assert.deepEqual(await sound(), [1000, beta]);
  },
  onBothServers,
);

inBucket(
  "uploads get a checksum once Amazon's Object Lock asks for one",
  game('a', 'b'),
  async (place) => {
    let refused = 0;
    place.behave(({ method, headers }, body) => {
      if (method !== 'PUT' || headers['content-md5'] === hash('md5', body, 'base64')) return;
      refused++;
      return [400, 'InvalidRequest'];
    });
    await place.add();
    assert.deepEqual([await place.sound(), refused], [[1000], 1]);
  },
  onServer,
);

minio.test('a bucket with Object Lock is mirrored and pruned, and keeps old versions', async (t) => {
  const { app, run } = await setup(t, { files: game('a') });
  const { address, env, send, keys } = await minio.freshBucket('p', { 'x-amz-bucket-object-lock-enabled': 'true' });
  const rule = '<Rule><DefaultRetention><Mode>GOVERNANCE</Mode><Days>1</Days></DefaultRetention></Rule>';
  const lock = `<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled>${rule}</ObjectLockConfiguration>`;
  await send('PUT', '?object-lock', lock, { 'content-md5': hash('md5', lock, 'base64') });
  assertExit(await run(['mirror', 10, '-o', address], { env }), 0);
  app.publish({ depots: { 11: game('b') } });
  assertExit(await run(['mirror', 10, '-o', address], { env }), 0);
  assertExit(await run(['mirror', 'prune', address, '--keep-last', 1], { env }), 0);
  const versions = String((await send('GET', '?versions&prefix=p/depot/11/chunk/')).content).match(/<Version>/g);
  assert.deepEqual([(await keys('depot/11/chunk/')).length, versions.length], [1, 2]);
});
