import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { crc32 } from 'node:zlib';
import zstd from '@bokuweb/zstd-wasm';
import fc from 'fast-check';
import lzma from 'lzma/src/lzma_worker.js';
import { LIMITS, MiB } from '#dist/base/limits.js';
import { decodeChunk } from '#dist/formats/chunk.js';
import { decodeZstd } from '#dist/formats/zstd.js';
import {
  bytes,
  damage,
  damagedCopies,
  encrypt,
  forAll,
  hex,
  KEY,
  sha1,
  survivesDamage,
  words,
  zip,
} from './helpers.js';

await zstd.init();
// Valve's streams have no end marker.
lzma.LZMA.disableEndMark = true;

const CONTENT = Buffer.from('The quick brown fox jumps over the lazy dog. '.repeat(8));
const frameOf = (content) => Buffer.from(zstd.compress(content, 3));

/** `size` is what the container claims to hold. */
const CONTAINERS = {
  zip: (content, size = content.length) => zip(content, { size }),
  LZMA(content, size = content.length, trailing = '') {
    const alone = Buffer.from(lzma.LZMA.compress(content, 1));
    const crc = crc32(content);
    const stream = [alone.subarray(0, 5), alone.subarray(13), Buffer.from(trailing)];
    return Buffer.concat([Buffer.from('VZa'), words(crc), ...stream, words(crc, size), Buffer.from('zv')]);
  },
  Zstandard(content, size = content.length) {
    const crc = crc32(content);
    return Buffer.concat([Buffer.from('VSZa'), words(crc), frameOf(content), words(crc, size, 0), Buffer.from('zsv')]);
  },
};

async function decodeAs(content, container) {
  return Buffer.from(await decodeChunk(encrypt(container), KEY, { sha1: sha1(content), size: content.length }));
}

for (const [name, pack] of Object.entries(CONTAINERS)) {
  test(`${name} chunks round-trip`, () =>
    forAll(
      [bytes({ minLength: 1 }), fc.integer({ min: 1, max: 30 })],
      async (piece, times) => {
        const content = Buffer.alloc(piece.length * times, piece);
        assert.deepEqual(await decodeAs(content, pack(content)), content);
      },
      25,
    ));

  test(`a full-size ${name} chunk decodes`, async () => {
    const content = Buffer.alloc(MiB, createHash('shake256', { outputLength: 50_000 }).digest());
    assert.equal(sha1(await decodeAs(content, pack(content))), sha1(content));
  });

  test(`a ${name} chunk with other content or another size is refused`, async () => {
    await assert.rejects(decodeAs(CONTENT, pack(Buffer.alloc(CONTENT.length))), damage(/SHA-1/));
    await assert.rejects(decodeAs(CONTENT, pack(CONTENT, CONTENT.length + 1)), damage());
  });

  test(`a ${name} chunk that holds more than it claims is refused`, () =>
    assert.rejects(decodeAs(CONTENT, pack(Buffer.alloc(MiB / 4), CONTENT.length)), damage()));

  test(`a damaged ${name} chunk never gives other content`, () =>
    survivesDamage(
      damagedCopies(pack(CONTENT)),
      (copy) => decodeAs(CONTENT, copy),
      (content) => assert.deepEqual(content, CONTENT),
    ));
}

test('LZMA decoding stops at the stated length, whatever follows', async () => {
  // lzma-native splits its input at "YZ".
  for (const trailing of ['\0\0', 'junk', 'YZ', 'YZjunkYZ\0\0YZjunk']) {
    assert.deepEqual(await decodeAs(CONTENT, CONTAINERS.LZMA(CONTENT, CONTENT.length, trailing)), CONTENT);
  }
});

test('the dictionary size of an LZMA chunk is not trusted', async () => {
  const container = CONTAINERS.LZMA(CONTENT);
  for (const size of [0, 0x3000, 0xffffffff]) {
    container.writeUInt32LE(size, 8);
    assert.deepEqual(await decodeAs(CONTENT, container), CONTENT);
  }
});

test('an unknown container is named', () =>
  assert.rejects(decodeAs(CONTENT, hex('56586100 0000')), {
    ...damage(/"VXa\." \(56586100\)/),
    hint: /newer steamdl/,
  }));

test('a chunk over the size limit is refused unread', () =>
  assert.rejects(decodeChunk(hex(''), KEY, { sha1: sha1(''), size: LIMITS.chunkBytes + 1 }), damage(/over the limit/)));

test('a bad Zstandard frame throws, and leaves the decoder usable', async () => {
  const frame = frameOf(CONTENT);
  for (const bad of [frame.subarray(0, -3), CONTENT, hex('')]) {
    await assert.rejects(decodeZstd(bad, CONTENT.length), damage(/Zstandard/));
  }
  for (const off of [-1, 1]) await assert.rejects(decodeZstd(frame, CONTENT.length + off), damage(/Zstandard/));
  assert.deepEqual(Buffer.from(await decodeZstd(frame, CONTENT.length)), CONTENT);
});

test('loading the Zstandard decoder neither calls fetch nor takes it away', () => {
  const script = `
    const trap = (globalThis.fetch = () => process.exit(1));
    const { decodeZstd } = await import(${JSON.stringify(import.meta.resolve('#dist/formats/zstd.js'))});
    const content = await decodeZstd(Buffer.from('${frameOf(CONTENT).toString('hex')}', 'hex'), ${CONTENT.length});
    process.stdout.write(content.length + ' ' + (fetch === trap));`;
  const output = execFileSync(process.execPath, ['--input-type=module', '--eval', script], { encoding: 'utf8' });
  assert.equal(output, `${CONTENT.length} true`);
});
