import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import fc from 'fast-check';
import { decodeLzma } from '#dist/formats/lzma/decoder.js';
import { decodeLzmaNatively } from '#dist/formats/lzma/native.js';

const require = createRequire(import.meta.url);
const liblzma = await import('lzma-native').then(
  ({ default: module }) => module,
  () => undefined,
);
const needsLiblzma = { skip: !liblzma && 'lzma-native is not available on this machine' };
const SEEDED = { seed: 20261221, numRuns: 150 };
const HEADER_BYTES = 13;

/** Literals, runs, and copies from near and far, so that every kind of symbol occurs. */
const content = fc
  .array(fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 40 }), fc.nat(5000), fc.nat(300)), {
    minLength: 1,
    maxLength: 60,
    size: 'max',
  })
  .map((pieces) => {
    const bytes = [];
    for (const [literals, distance, length] of pieces) {
      bytes.push(...literals);
      const back = 1 + ((distance % 3 === 0 ? distance % 20 : distance) % bytes.length);
      for (let copied = 0; copied < length; copied++) bytes.push(bytes.at(-back));
    }
    return Buffer.from(bytes);
  });

/** liblzma writes an end marker, and takes only lc + lp of at most 4. */
function compress(bytes, { lc, lp, pb }) {
  const filters = [{ id: liblzma.FILTER_LZMA1, options: { lc, lp, pb, dictSize: 65_536 } }];
  return new Promise((resolve, reject) => {
    const parts = [];
    liblzma
      .createStream('rawEncoder', { filters, synchronous: true })
      .on('data', (part) => parts.push(part))
      .on('end', () => resolve(Buffer.concat(parts)))
      .on('error', reject)
      .end(bytes);
  });
}

function compressWithoutMarker(bytes) {
  const codec = Object.assign(require('lzma').LZMA(), { disableEndMark: true });
  return Buffer.from(codec.compress(bytes, 1)).subarray(HEADER_BYTES);
}

function outcome(decode) {
  try {
    return Buffer.from(decode());
  } catch (error) {
    assert.equal(error.code, 'content');
    return undefined;
  }
}

test('decodes what liblzma encodes, for every lc, lp and pb that it takes', needsLiblzma, async () => {
  const samples = fc.sample(content, { ...SEEDED, numRuns: 75 });
  for (let lc = 0; lc <= 4; lc++) {
    for (let lp = 0; lc + lp <= 4; lp++) {
      for (let pb = 0; pb <= 4; pb++) {
        const bytes = samples.pop();
        const decoded = decodeLzma((pb * 5 + lp) * 9 + lc, await compress(bytes, { lc, lp, pb }), bytes.length);
        assert.ok(bytes.equals(decoded), `lc ${lc}, lp ${lp}, pb ${pb}`);
      }
    }
  }
});

/** Literals only, which is enough to show that each context has its own probabilities. */
function encodeLiterals(bytes, { lc, lp, pb }) {
  const probabilities = new Map();
  let [low, range, shifts] = [0n, 0xffffffff, 0];
  const encodeBit = (context, bit) => {
    const probability = probabilities.get(context) ?? 1024;
    const bound = (range >>> 11) * probability;
    probabilities.set(context, probability + (bit ? -(probability >> 5) : (2048 - probability) >> 5));
    [low, range] = bit ? [low + BigInt(bound), range - bound] : [low, bound];
    if (range < 2 ** 24) [low, range, shifts] = [low << 8n, range * 256, shifts + 1];
  };
  for (const [at, byte] of bytes.entries()) {
    encodeBit(`match ${at % 2 ** pb}`, 0);
    const context = `${at % 2 ** lp} ${(bytes[at - 1] ?? 0) >> (8 - lc)}`;
    for (let place = 7; place >= 0; place--)
      encodeBit(`${context} ${(256 + byte) >> (place + 1)}`, (byte >> place) & 1);
  }
  return Buffer.from(low.toString(16).padStart(2 * (shifts + 5), '0'), 'hex');
}

test('takes all 225 combinations of lc, lp and pb', () => {
  const bytes = Buffer.from('Each context learns on its own. '.repeat(8));
  for (let properties = 0; properties < 225; properties++) {
    const stream = encodeLiterals(bytes, {
      lc: properties % 9,
      lp: Math.floor(properties / 9) % 5,
      pb: Math.floor(properties / 45),
    });
    assert.ok(bytes.equals(decodeLzma(properties, stream, bytes.length)), `properties ${properties}`);
  }
  assert.throws(() => decodeLzma(225, Buffer.alloc(20), 1), { code: 'content' });
});

test('stops at the stated size where there is no end marker', () => {
  for (const bytes of fc.sample(content, { ...SEEDED, numRuns: 20 })) {
    assert.ok(bytes.equals(decodeLzma(0x5d, compressWithoutMarker(bytes), bytes.length)));
  }
});

test('an end marker before the stated size is damage', needsLiblzma, async () => {
  const stream = await compress(Buffer.from('short'), { lc: 3, lp: 0, pb: 2 });
  assert.throws(() => decodeLzma(0x5d, stream, 100), { code: 'content' });
});

test('whatever liblzma makes of a damaged stream, ours makes the same', needsLiblzma, async () => {
  const [bytes] = fc.sample(content, { ...SEEDED, numRuns: 1 });
  const stream = compressWithoutMarker(bytes);
  let accepted = 0;
  // Damage near the end often leaves a stream that still decodes.
  for (const [back, flip] of fc.sample(fc.tuple(fc.nat(40), fc.nat(255)), { ...SEEDED, numRuns: 400 })) {
    const damaged = Buffer.from(stream);
    damaged[Math.max(damaged.length - 1 - back, 0)] ^= flip;
    const theirs = await decodeLzmaNatively(0x5d, damaged, bytes.length).catch(() => undefined);
    const ours = outcome(() => decodeLzma(0x5d, damaged, bytes.length));
    if (theirs) assert.deepEqual(ours, theirs);
    accepted += Number(theirs !== undefined);
  }
  assert.ok(accepted > 0);
});

test('any input ends in the right number of bytes or in a content error, and spoils no later call', () => {
  const [bytes] = fc.sample(content, { ...SEEDED, numRuns: 1 });
  const good = compressWithoutMarker(bytes);
  const noise = fc.uint8Array({ maxLength: 400 }).map((tail) => Buffer.concat([Buffer.of(0), tail]));
  const mutated = fc.tuple(fc.nat(good.length - 1), fc.nat(255), fc.nat(good.length)).map(([at, value, cut]) =>
    Buffer.from(good)
      .fill(value, at, at + 1)
      .subarray(0, value % 2 ? cut : undefined),
  );
  const property = fc.property(
    fc.oneof(fc.constant(0x5d), fc.nat(255)),
    fc.oneof(noise, mutated),
    fc.nat(70_000),
    (properties, stream, size) => {
      assert.equal(outcome(() => decodeLzma(properties, stream, size))?.length ?? size, size);
    },
  );
  fc.assert(property, { ...SEEDED, numRuns: 5000 });
  assert.ok(bytes.equals(decodeLzma(0x5d, good, bytes.length)));
});
