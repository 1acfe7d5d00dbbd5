import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zip } from '../local-steam/wire/containers.js';
import { readTree } from '../support/folders.js';
import { expected, needsSamples, readSample } from '../support/samples.js';
import { assertExit, setup } from '../support/setup.js';

const MANIFEST_ID = '1118032470228587934';
const CHUNK_ID = 'bac8e2657470b2eb70d6ddcd6c07004be8738697';
const MANIFEST = `manifests/depot_440_${MANIFEST_ID}`;
const CHUNK = `chunks/depot_440_chunk_${CHUNK_ID}.bin`;
const FILE = 'bin/dxsupport_episodic.cfg';

const forms = {
  'as the CDN served it': () => readSample(`${MANIFEST}.zip`),
  'in version 4 form': () => zip(readSample(`${MANIFEST}_v4.manifest`)),
};

for (const [form, manifestBody] of Object.entries(forms)) {
  test(`the real manifest of depot 440, ${form}, and its real chunk give the real file`, needsSamples, async (t) => {
    const { steam, out, run } = await setup(t);
    steam.addApp({ id: 440, depots: [{ id: 440, key: Buffer.from(expected[CHUNK].key, 'hex') }] });
    const depot = steam.depot(440);
    depot.setHead('public', depot.addRawManifest(MANIFEST_ID, manifestBody()));
    depot.chunks.set(CHUNK_ID, readSample(CHUNK));

    assertExit(await run(['download', 440, '--include', FILE, '-o', out]), 0);
    assert.deepEqual(Object.keys(readTree(out)), [FILE]);
    assert.equal(hash('sha1', readFileSync(join(out, FILE))), expected[CHUNK].contentSha1);
  });
}

test('real app info gives its depots in the order listed', needsSamples, async (t) => {
  const { steam, run } = await setup(t);
  steam.addApp({ id: 480, rawInfo: readSample('appinfo/480.vdf'), depots: [{ id: 481 }] });

  const result = await run(['info', 480, '--os', 'windows', '--json']);

  assertExit(result, 0);
  assert.equal(result.json.name, 'Spacewar');
  assert.deepEqual(
    result.json.depots.map(({ id, selected }) => [id, selected]),
    [
      [229006, false],
      [481, true],
    ],
  );
});
