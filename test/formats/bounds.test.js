import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { test } from 'node:test';
import * as bounds from '#dist/formats/manifest/bounds.js';
import { Entries } from '#dist/formats/manifest/entries.js';
import { childEnvironment } from '../support/command.js';
import { assertExit, setup } from '../support/setup.js';
import { damage, hex, words, zip } from './helpers.js';

const MiB = 2 ** 20;
const SHA1 = 'ab'.repeat(20);
const checkFiles = (list) => bounds.checkFiles(Entries.of(list));
const checkFolders = (list) => bounds.checkFolders(Entries.of(list));
const file = (size, ...spans) => ({
  path: 'a',
  size,
  flags: 0,
  sha1: SHA1,
  linkTarget: '',
  chunks: spans.map(([offset, size]) => ({ offset, size, sha1: SHA1, downloadSize: 0, adler32: 0 })),
});

test('chunks must cover their file exactly once, in any order', () => {
  checkFiles([file(0), file(5, [2, 3], [0, 2])]);
  for (const bad of [
    file(1),
    file(2, [0, 2], [0, 2]),
    file(4, [0, 1], [2, 2]),
    file(4, [0, 3]),
    file(0, [0, 0], [0, 0]),
  ])
    assert.throws(() => checkFiles([bad]), damage(/overlap or leave a gap/));
});

test('size and depth are limited', () => {
  assert.equal(Entries.of([file(2, [0, 2]), file(3, [0, 3])]).size, 5);
  assert.throws(() => bounds.checkFiles({ areTiled: true, size: 300_000 * 32 * MiB }), damage(/depot is over/));
  const nested = (depth) => [{ ...file(0), path: `${'a/'.repeat(depth)}b` }];
  checkFolders(nested(128));
  assert.throws(() => checkFolders(nested(129)), damage(/folders deep/));
});

test('a manifest that asks for absurd work is refused within a small heap, with nothing written', async (t) => {
  const { steam, out, download } = await setup(t, { files: { a: 'a' } });
  const depot = steam.depot(11);
  const stacked = depot.addManifest({
    a: { size: 1, chunks: Array(5000).fill({ ...depot.addChunk(Buffer.from('x')), offset: 0 }) },
  });
  const payload = Buffer.alloc(5 * 2_000_000, hex('0a03 0a0161'));
  depot.addRawManifest(
    '7',
    zip(Buffer.concat([words(0x71f617d0, payload.length), payload, words(0x1f4812be, 0, 0x32c415ab)])),
  );
  const env = { NODE_OPTIONS: `${childEnvironment().NODE_OPTIONS} --max-old-space-size=512` };
  assertExit(await download(['--depot', `11:${stacked.id}`], { env }), 6, /overlap/);
  assertExit(await download(['--depot', '11:7'], { env }), 6, /memory/);
  assert.deepEqual(existsSync(out) ? readdirSync(out) : [], []);
});
