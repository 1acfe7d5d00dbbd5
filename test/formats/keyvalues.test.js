import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { LIMITS } from '#dist/base/limits.js';
import { KeyValues } from '#dist/formats/keyvalues.js';
import { formatBinaryKeyValues, parseBinaryKeyValues } from '#dist/formats/keyvalues-binary.js';
import { formatTextKeyValues, parseTextKeyValues } from '#dist/formats/keyvalues-text.js';
import { bytes, damage, damagedCopies, forAll, hex, survivesDamage } from './helpers.js';

const SYNTAX = ['"', '\\', '{', '}', '//', '\n', '\r', '\t', ' ', 'n', '[$X]', '1', '士', '😀'];
const syntaxSoup = fc.string({ unit: fc.constantFrom(...SYNTAX) });
const anyText = fc.oneof(fc.string(), syntaxSoup);
const { documents } = fc.letrec((tie) => ({
  documents: fc
    .array(fc.tuple(anyText, fc.oneof({ maxDepth: 3 }, anyText, tie('documents'))), { maxLength: 4 })
    .map((pairs) => new KeyValues(pairs)),
}));
const APP = '"appinfo" { "appid" "480" "depots" { "229006" { "name" "a \\"b\\"" } "481" { } } }';

test('order and duplicates are kept, and lookups ignore case and take the first', () => {
  const list = parseTextKeyValues('"229006" a "481" b Name first NAME second __proto__ c');
  assert.deepEqual(
    list.pairs.map(([key]) => key),
    ['229006', '481', 'Name', 'NAME', '__proto__'],
  );
  assert.deepEqual([list.text('name'), list.text('__proto__'), list.text('constructor')], ['first', 'c', undefined]);
});

test('values are read as counts, flags and word lists', () => {
  const list = parseTextKeyValues('gid 16311532807010240413 n " 42 " zero 00 two 2 os "Windows, macos,," sub { }');
  assert.equal(list.text('gid'), '16311532807010240413');
  assert.deepEqual(
    ['gid', 'n', 'zero', 'os', 'sub'].map((key) => list.count(key)),
    [undefined, 42, 0, undefined, undefined],
  );
  assert.deepEqual(
    ['two', 'zero', 'os', 'none'].map((key) => list.flag(key)),
    [true, false, false, false],
  );
  assert.deepEqual(list.words('os'), ['windows', 'macos']);
  assert.deepEqual(list.list('n').list('none').pairs, []);
});

for (const [title, text, pairs] of [
  ['escapes', String.raw`k "\\ \" \n \r \t \q"`, [['k', '\\ " \n \r \t q']]],
  ['raw line breaks in a string', 'k "a\n\tb"', [['k', 'a\n\tb']]],
  ['comments outside strings only', '// a b\nk "http://host" // c', [['k', 'http://host']]],
  [
    'platform conditions',
    'k v [$WIN32] l w [!$OSX]',
    [
      ['k', 'v'],
      ['l', 'w'],
    ],
  ],
  [
    'empty keys, strings and lists',
    '"" "" k{}',
    [
      ['', ''],
      ['k', new KeyValues()],
    ],
  ],
  ['a byte-order mark and a final NUL', '\ufeffk"v"\0\n', [['k', 'v']]],
  ['invalid UTF-8', hex('6b 22 ff 22'), [['k', '\ufffd']]],
]) {
  test(`text may hold ${title}`, () => assert.deepEqual(parseTextKeyValues(text).pairs, pairs));
}

test('malformed text says what is wrong', () => {
  assert.throws(() => parseTextKeyValues('k "v\\"'), damage(/inside a string/));
  assert.throws(() => parseTextKeyValues('k { a b'), damage(/inside a list/));
  assert.throws(() => parseTextKeyValues('k { a }'), damage(/no value/));
  assert.throws(() => parseTextKeyValues('k v }'), damage(/brace/));
});

test('every binary type reads as text', () => {
  const data = hex(`016100 7800 026200 feffffff 036300 0000c03f 046400 01000000 066500 02000000\
 076600 ffffffffffffffff 0a6700 ffffffffffffffff 006800 0b 08`);
  const list = parseBinaryKeyValues(data);
  assert.deepEqual(list.texts(), ['x', '-2', '1.5', '1', '2', '18446744073709551615', '-1']);
  assert.deepEqual(list.lists(), [['h', new KeyValues()]]);
});

test('binary wide strings and unfinished lists are refused', () => {
  assert.throws(() => parseBinaryKeyValues(hex('056100 0000 08')), damage(/unknown type 5/));
  assert.throws(() => parseBinaryKeyValues(hex('006100 016200 6300')), damage(/cut short/));
});

test('a machine id has the 155 bytes that Steam expects', () => {
  const digest = 'a'.repeat(40);
  const ids = new KeyValues(['BB3', 'FF2', '3B3'].map((key) => [key, digest]));
  const data = formatBinaryKeyValues(new KeyValues([['MessageObject', ids]]));
  assert.equal(data.toString(), `\0MessageObject\0\x01BB3\0${digest}\0\x01FF2\0${digest}\0\x013B3\0${digest}\0\b\b`);
  assert.equal(data.length, 155);
});

for (const [form, parse, format, nested] of [
  ['text', parseTextKeyValues, formatTextKeyValues, (depth) => 'k{'.repeat(depth) + '}'.repeat(depth)],
  ['binary', parseBinaryKeyValues, formatBinaryKeyValues, (depth) => hex('006b00'.repeat(depth) + '08'.repeat(depth))],
]) {
  test(`${form} nesting stops at the limit`, () => {
    assert.equal(parse(nested(LIMITS.keyValuesDepth)).pairs.length, 1);
    for (const depth of [LIMITS.keyValuesDepth + 1, 100_000])
      assert.throws(() => parse(nested(depth)), damage(/nested/));
  });

  test(`${form} documents round-trip`, () =>
    forAll([documents], (document) => assert.deepEqual(parse(format(document)), document)));

  test(`damaged ${form} is a content error`, () => {
    const original = Buffer.from(format(parseTextKeyValues(APP)));
    return survivesDamage(fc.oneof(damagedCopies(original), bytes(), syntaxSoup.map(Buffer.from)), parse);
  });
}
