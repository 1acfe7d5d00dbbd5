import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { findItems, inLoadOrder, missingRequired } from '#dist/content/items.js';
import { checkItemName, ItemNames } from '#dist/install/mods/names.js';
import { reachOf } from '#dist/install/mods/request.js';
import { safePath } from '#dist/install/paths.js';

test('each item comes once, after what it requires unless they require each other', async () => {
  const id = fc.integer({ min: 1, max: 9 }).map(String);
  const inputs = [fc.array(id), fc.dictionary(id, fc.array(id, { maxLength: 3 })), fc.boolean()];
  const property = fc.asyncProperty(...inputs, async (list, needs, withRequired) => {
    const lookUp = async (ids) => ids.map((one) => ({ id: one, requires: needs[one] ?? [] }));
    const found = await findItems(lookUp, list, withRequired);
    const order = found.items.map((item) => item.id);
    const wanted = new Set(withRequired ? list.flatMap((one) => [...reachOf(one, needs)]) : list);
    assert.deepEqual(order.toSorted(), [...wanted].sort());
    const required = order.flatMap((one) => needs[one] ?? []);
    assert.deepEqual(new Set(missingRequired(found)), new Set(required.filter((one) => !wanted.has(one))));
    for (const [at, one] of order.entries())
      for (const need of needs[one] ?? []) assert.ok(order.indexOf(need) < at || reachOf(need, needs).has(one));
    const isFree = (one) => !required.includes(one);
    assert.deepEqual(order.filter(isFree), [...new Set(list)].filter(isFree));
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a very long chain of required items ends', () => {
  assert.equal(inLoadOrder(['0'], (id) => [String((Number(id) + 1) % 30_000)])[0], '29999');
});

test('whatever the titles, names are safe on every system, short enough and distinct', () => {
  const awkward = [
    '',
    '.',
    '..',
    ' ',
    '/',
    '\\',
    'CON',
    'nul',
    'COM¹',
    'a',
    'A',
    'é',
    'e\u0301',
    '_1',
    '1',
    '-',
    ';',
    '{app}',
  ];
  const unit = fc.constantFrom(
    ...awkward,
    'ſ',
    's',
    'ς',
    'σ',
    '.steamdl',
    'STEAMD~1',
    '\u202e',
    '\0',
    '\ud800',
    '😀'.repeat(70),
  );
  const title = fc.oneof(fc.string({ unit, maxLength: 3 }), fc.string({ unit: 'binary', maxLength: 300 }));
  const id = fc.constantFrom('1', '2', String(2n ** 64n - 1n));
  const pattern = fc.constantFrom(
    '{title}',
    '@{title}',
    '{item}',
    '{title}.{item}',
    '{title}{title}{title}',
    `${'€'.repeat(12)}{title}`,
  );
  const property = fc.property(
    pattern,
    fc.array(fc.record({ id, title }), { maxLength: 30, size: 'max' }),
    (given, items) => {
      checkItemName(given);
      const names = new ItemNames(given, ['@A', 'a']);
      const made = items.map((item) => names.take(item));
      for (const name of made) {
        for (const system of ['win32', 'darwin', 'linux']) assert.equal(safePath(name, system), name);
        assert.ok(Buffer.byteLength(name) <= 255 && name.isWellFormed(), name);
        assert.doesNotMatch(name, /^$|^[-.]|[/;{}\p{Cc}\p{Cf}]|^(com|lpt)[¹²³](\.|$)/iu);
      }
      for (const fold of ['toLowerCase', 'toUpperCase'])
        assert.equal(new Set([...made, '@A', 'a'].map((name) => name.normalize()[fold]())).size, made.length + 2);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a pattern is one folder name that tells items apart', () => {
  for (const pattern of ['mod', '{name}', '{app}{item}', 'a/{item}', '..{item}', '{title}.', `${'x'.repeat(50)}{item}`])
    assert.throws(() => checkItemName(pattern), { code: 'usage' }, pattern);
});
