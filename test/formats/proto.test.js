import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { decode, encode } from '#dist/formats/proto/codec.js';
import { schema } from '#dist/formats/proto/steam.generated.js';
import { bytes, damagedCopies, forAll, hex, survivesDamage } from './helpers.js';

const HEADER = hex('09135532482175a001 10bde2acfcfeffffffff01 59010010e9004e0200');

const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const uint64 = fc.bigInt(0n, 2n ** 64n - 1n).map(String);
const SCALARS = {
  bool: fc.boolean(),
  string: fc.string({ unit: 'grapheme' }),
  bytes: bytes({ maxLength: 8 }),
  float: fc.float({ noNaN: true }),
  int32: fc.integer(),
  uint32,
  fixed32: uint32,
  uint64,
  fixed64: uint64,
};

function messagesOf(name) {
  const fields = Object.entries(schema.nested[name].fields);
  const model = fields.map(([key, { type, rule }]) => {
    const value = SCALARS[type] ?? messagesOf(type);
    return [key, rule === 'repeated' ? fc.array(value, { maxLength: 2 }) : value];
  });
  const requiredKeys = fields.filter(([, { rule }]) => rule === 'repeated').map(([key]) => key);
  return fc.record(Object.fromEntries(model), { requiredKeys, noNullPrototype: true });
}

test('a captured header reads and writes, negative session id and all', () => {
  const header = { steamid: '117222376117261587', clientSessionid: -276090563, jobidTarget: '648715770527745' };
  assert.deepEqual(decode('Header', HEADER), header);
  assert.deepEqual(encode('Header', header), HEADER);
});

test('zero and false are written, and unset fields are not', () => {
  assert.deepEqual(encode('ProductInfoRequest', { packages: [{ id: 0 }], metaDataOnly: false }), hex('0a020800 1800'));
  assert.deepEqual(encode('RequestCodeRequest', { appBranch: undefined }), hex(''));
});

test('repeated numbers are written unpacked and read in both forms', () => {
  assert.deepEqual(encode('AccessTokenRequest', { appids: [1, 2] }), hex('1001 1002'));
  assert.deepEqual(decode('AccessTokenRequest', hex('12020102 1003')), { appids: [1, 2, 3] });
});

test('64-bit values are unsigned in both wire types', () => {
  const most = '18446744073709551615';
  const data = hex('08ffffffffffffffffff01 11ffffffffffffffff');
  assert.deepEqual(encode('GuardCodeRequest', { clientId: most, steamid: most }), data);
  assert.deepEqual(decode('GuardCodeRequest', data), { clientId: most, steamid: most });
});

test('unknown fields are skipped, and invalid UTF-8 is replaced', () => {
  assert.deepEqual(decode('CdnTokenReply', hex('7801 0a01ff 7a026162')), { token: '\ufffd' });
});

test('every message round-trips', async () => {
  for (const name of Object.keys(schema.nested)) {
    await forAll([messagesOf(name)], (value) => assert.deepEqual(decode(name, encode(name, value)), value), 20);
  }
});

test('a damaged message is a content error', () => {
  const inputs = fc.tuple(fc.constantFrom(...Object.keys(schema.nested)), fc.oneof(bytes(), damagedCopies(HEADER)));
  return survivesDamage(inputs, ([name, data]) => decode(name, data));
});
