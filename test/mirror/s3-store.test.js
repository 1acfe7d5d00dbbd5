// What every store promises, asked of a folder and of a bucket.
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { test } from 'node:test';
import { openOwnStore } from '#dist/mirror/store/open.js';
import { namesUnder } from '#dist/mirror/store/store.js';
import { Client } from '#dist/run/client.js';
import { Depot } from '../local-steam/world/depot.js';
import { noise } from '../support/content.js';
import { tempFolder } from '../support/folders.js';
import { onBothServers } from '../support/minio.js';

const KEY = Buffer.alloc(32, 7);
const CONTENT = noise(200_000, 'a chunk');
const CHUNK = { downloadSize: 0, sha1: hash('sha1', CONTENT), size: CONTENT.length };

/** The one chunk, in bytes that differ with the container. */
function bodyIn(container) {
  const depot = new Depot({ id: 11, key: KEY });
  const { id } = depot.addChunk(CONTENT, container);
  return Buffer.from(depot.chunks.get(id));
}

async function open(t, { address, env }) {
  for (const name of Object.keys(process.env)) if (/^AWS_|_PROXY$/i.test(name)) delete process.env[name];
  Object.assign(process.env, env);
  const client = new Client({}, { report() {}, credentials: {} });
  t.after(client.close);
  const [store, { workers }] = [await openOwnStore(address, client.link), client.pipeline];
  return {
    store,
    workers,
    writer: await store.openChunks({ depots: [11], workers, keyOf: async () => KEY, fsync: false }),
  };
}

for (const [kind, declare, make] of [
  ['a folder', (title, body) => test(title, (t) => body(t)), () => ({ address: tempFolder() })],
  ['a bucket', onBothServers, (server) => server.freshBucket('a b+é')],
]) {
  declare(`${kind} keeps files and chunks`, async (t, server) => {
    const { store, workers, writer } = await open(t, await make(server));
    for (const path of ['f/a', 'f/b/c', 'fg']) await store.write(path, 'text');
    assert.deepEqual([await store.create('f/d', 'new'), await store.create('f/d', 'new')], [true, false]);
    assert.deepEqual([await namesUnder(store, 'f'), await namesUnder(store, 'none')], [['a', 'b', 'd'], []]);
    const about = (path) => Promise.all([store.read(path, 4), store.size(path), store.sha256(path, workers)]);
    assert.deepEqual(await about('f/a'), [Buffer.from('text'), 4, hash('sha256', 'text')]);
    await assert.rejects(store.read('f/a', 3), { code: 'content' });

    const [path, body] = [`depot/11/chunk/${CHUNK.sha1}`, bodyIn('zip')];
    const digest = hash('sha256', body);
    await assert.rejects(writer.put(11, CHUNK, Buffer.alloc(64)), { code: 'content' });
    assert.deepEqual(await about(path), [undefined, 0, undefined]);
    assert.equal(await writer.get(11, CHUNK), undefined);
    await store.write(path, 'spoilt');
    assert.equal(await writer.check(11, CHUNK), undefined);
    assert.deepEqual([await writer.put(11, CHUNK, body), await writer.check(11, CHUNK)], [digest, digest]);
    await writer.flush();
    assert.equal(hash('sha256', await writer.get(11, CHUNK)), digest);

    await store.delete(['f/a', 'f/b/c', 'f/none'], ['f/b']);
    assert.deepEqual(await namesUnder(store, 'f'), ['d']);
  });
}

onBothServers('of those who write one name in a bucket at once, one wins', async (t, server) => {
  const { store, workers, writer } = await open(t, await server.freshBucket('a b+é'));
  const made = await Promise.all([1, 2, 3, 4].map(() => store.create('f/b', 'same')));
  assert.deepEqual(made.sort(), [false, false, false, true]);
  const digests = await Promise.all(['zip', 'zstd'].map((container) => writer.put(11, CHUNK, bodyIn(container))));
  const stored = await store.sha256(`depot/11/chunk/${CHUNK.sha1}`, workers);
  assert.deepEqual(digests, [stored, stored]);

  for (const path of ['f/a', 'f/c']) await store.write(path, 'text');
  const found = [];
  for await (const page of store.list('f', 'a')) found.push(...page);
  assert.deepEqual(
    found.map(({ name, ageMs }) => [name, ageMs >= 0]),
    [
      ['b', true],
      ['c', true],
    ],
  );
});
