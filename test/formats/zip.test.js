import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { MiB } from '#dist/base/limits.js';
import { isZip, unzipFirst } from '#dist/formats/zip.js';
import { bytes, damage, damagedCopies, forAll, hex, survivesDamage, zip } from './helpers.js';

const CONTENT = Buffer.from('a line that repeats\n'.repeat(5));

test('stored, deflated and streamed zips round-trip', () =>
  forAll([bytes(), fc.constantFrom(0, 8), fc.boolean()], (content, method, streamed) => {
    assert.deepEqual(unzipFirst(zip(content, { method, streamed }), content.length), content);
  }));

test('a zip is known by its first four bytes', () => {
  assert.deepEqual([zip(CONTENT), hex('504b'), hex(''), CONTENT].map(isZip), [true, false, false, false]);
});

test('a zip bomb is refused, whether or not it admits its size', () => {
  const zeros = Buffer.alloc(8 * MiB);
  assert.throws(() => unzipFirst(zip(zeros), MiB), damage(/over the limit of 1 MiB/));
  assert.throws(() => unzipFirst(zip(zeros, { size: 100 }), MiB), damage(/does not inflate/));
});

test('a wrong CRC, size or method is refused', () => {
  assert.throws(() => unzipFirst(zip(CONTENT, { crc: 1 }), MiB), damage(/CRC/));
  assert.throws(() => unzipFirst(zip(CONTENT, { size: CONTENT.length + 1 }), MiB), damage());
  assert.throws(() => unzipFirst(zip(CONTENT, { method: 14 }), MiB), damage(/method 14/));
});

test('a damaged zip never gives other content', () =>
  survivesDamage(
    damagedCopies(zip(CONTENT)),
    (copy) => unzipFirst(copy, MiB),
    (content) => assert.deepEqual(content, CONTENT),
  ));
