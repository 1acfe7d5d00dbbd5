import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { openOwnStore } from '#dist/mirror/store/open.js';
import { Client } from '#dist/run/client.js';
import { tempFolder } from '../support/folders.js';
import { setup, shareProcesses } from '../support/setup.js';
import { clientFor, version, wholeBuilds } from './helpers.js';
import { add, ids, latest, MemoryStore, range, version1, withBuilds } from './memory-store.js';
import { inBucket } from './places.js';

shareProcesses();

const FIXTURE = new URL('../../fixtures/mirror-v1', import.meta.url);

test('a migration that fails at any step loses nothing, even if an older release writes next', async () => {
  for (let step = 1, done = false; !done; step++) {
    for (const olderWrites of [false, true]) {
      const store = new MemoryStore(new Map([['apps/10.json', version1(1, 2)]]));
      let changes = 0;
      const failing = new MemoryStore(store.files, (kind) => assert.ok(kind === 'read' || ++changes < step));
      done = await add(failing, 5).catch(() => false);
      const isOld = JSON.parse(store.files.get('apps/10.json')).version === 1;
      assert.deepEqual(await ids(store), store.files.has('apps/10/2.json') ? [1, 2, 5] : [1, 2]);
      assert.ok(!isOld || !store.files.has('apps/10/2.json'), 'an older release would miss a build');
      if (isOld && olderWrites) store.files.set('apps/10.json', version1(2, 3));
      await add(store, 5);
      assert.deepEqual(await ids(store), isOld && olderWrites ? [2, 3, 5] : [1, 2, 5], `step ${step}`);
    }
  }
});

test('a version 1 index that is copied over the hint takes no build from the log', async () => {
  const store = await withBuilds([2, 3]);
  store.files.set('apps/10.json', version1(1, 2));
  assert.deepEqual(await ids(store), [1, 2, 3]);
  await add(store, 4);
  assert.deepEqual(await ids(store), [1, 2, 3, 4]);
});

test('a version 1 mirror can be added to and pruned', async (t) => {
  const user = await setup(t, { files: version(0) });
  const client = await clientFor(t, user);
  const root = tempFolder();
  cpSync(FIXTURE, root, { recursive: true });
  rmSync(join(root, '.keys'), { recursive: true });
  const before = (await client.listMirror(root)).builds;
  user.app.branches.get('public').build = 9000;
  await client.mirror(10, { out: root, fsync: false });
  const described = ({ latestFor, ...build }) => build;
  assert.deepEqual((await client.listMirror(root)).builds.slice(0, -1).map(described), before.map(described));
  assert.deepEqual(JSON.parse(readFileSync(join(root, 'apps/10.json'))), { version: 2, last: 2 });
  await client.pruneMirror(root, { keepLast: 1 });
  // Build 1001 is the last of another branch.
  assert.deepEqual([wholeBuilds(root), readdirSync(join(root, 'apps/10/catalogs')).length], [[1001, 9000], 2]);
  assert.equal((await client.verifyMirror(root)).ok, true);
});

inBucket(
  'eight writers that migrate an index at once lose none of its builds, nor their own',
  version(0),
  async ({ address }, t) => {
    const client = new Client({}, { report() {}, credentials: {} });
    t.after(client.close);
    const store = await openOwnStore(address, client.link);
    await store.write('apps/10.json', version1(1, 2));
    await Promise.all(range(3, 8).map((build) => add(store, build)));
    assert.deepEqual([await ids(store), await latest(store)], [range(1, 10), 10]);
  },
);
