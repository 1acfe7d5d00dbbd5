import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { forEachLogged, logPaths } from '#dist/mirror/coordination/intent-log.js';
import { openOwnStore } from '#dist/mirror/store/open.js';
import { tempFolder } from '../support/folders.js';
import { setup, shareProcesses } from '../support/setup.js';
import { clientFor } from './helpers.js';

shareProcesses();

const sha256 = (text) => createHash('sha256').update(text).digest('hex');

test('a chunk that two builds name is counted once, and is damaged if they disagree on it', async (t) => {
  const client = await clientFor(t, await setup(t));
  for (const disagree of [false, true]) {
    const root = tempFolder();
    cpSync(new URL('../../fixtures/mirror-v1', import.meta.url), root, { recursive: true });
    const listPath = (manifest) => join(root, `depot/11/manifest/${manifest}/sha256sums`);
    const [early, late] = [1101, 1102].map((manifest) => readFileSync(listPath(manifest), 'utf8'));
    const [sum, path] = early.split('\n')[0].split('  ');
    const others = late.split('\n').filter((line) => !line.endsWith(path));
    const changed = [`${disagree ? sha256('other') : sum}  ${path}`, ...others].join('\n');
    const before = await client.verifyMirror(root);
    writeFileSync(listPath(1102), changed);
    const index = join(root, 'apps/10.json');
    writeFileSync(index, readFileSync(index, 'utf8').replace(sha256(late), sha256(changed)));
    const { checked, damaged } = await client.verifyMirror(root);
    assert.deepEqual([checked, damaged], [before.checked, disagree ? [path] : []]);
  }
});

test('many files are spread over several files of the intent log, and all are read back', async () => {
  const store = await openOwnStore(tempFolder());
  const paths = Array.from({ length: 10_001 }, (_, at) => `depot/11/chunk/${String(at).padStart(40, '0')}`);
  await logPaths(store, paths, false);
  const logged = [];
  await forEachLogged(store, (path) => logged.push(path));
  assert.deepEqual([readdirSync(store.at('.steamdl/unlisted')).length, logged.sort()], [2, paths]);
});
