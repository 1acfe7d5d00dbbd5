import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseManifestSheet } from '#dist/targets/manifest-sheet.js';

const read = (text) =>
  parseManifestSheet(text, 'a.csv').flatMap(({ build, depots }) =>
    depots.map(({ id, manifest }) => [build, id, manifest]),
  );
const SEEDED = { seed: 7, numRuns: 200 };

test('a sheet is read in any order, quoting and separator', () => {
  const id = fc.integer({ min: 1, max: 2 ** 32 - 1 });
  const manifest = fc.bigInt({ min: 1n, max: 2n ** 64n - 2n }).map((n) => String(n | 1n));
  const sheet = fc.record({
    rows: fc.uniqueArray(fc.tuple(id, id, manifest), { minLength: 1, selector: ([build]) => build }),
    separator: fc.constantFrom(',', ';', '\t', '  ', ', '),
    quote: fc.constantFrom('X', '"X"', '="X"', '"=""X"""', "'X"),
    order: fc.option(fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 })),
    saysSeparator: fc.boolean(),
  });
  const check = ({ rows, separator, quote, order, saysSeparator }) => {
    const line = (cells) => (order ?? [0, 1, 2]).map((at) => cells[at]).join(separator);
    const lines = [
      ...(saysSeparator ? [`sep=${separator[0]}`] : []),
      ...(order ? ['Old builds', line(['Build ID', 'depot_id', 'Manifest', 'Date'])] : []),
      ...rows.map((row) => line([...row.map((cell) => quote.replace('X', cell)), '"4 May, 2021"'])),
    ];
    assert.deepEqual(
      read(`${lines.join('\n')}\n\n`),
      rows.toSorted((a, b) => a[0] - b[0]),
    );
  };
  fc.assert(fc.property(sheet, check), SEEDED);
});

test('any text is read or is a usage error', () => {
  const unit = fc.constantFrom(...'12,;" \t\n=#', 'sep=', 'build', 'depot', 'manifest');
  const check = (text) => {
    try {
      assert.ok(read(text).length > 0);
    } catch (error) {
      assert.equal(error.code, 'usage', error.stack);
    }
  };
  fc.assert(fc.property(fc.string({ unit, maxLength: 30 }), check), SEEDED);
});

test('a bad row is named by its line', () => {
  for (const id of ['1.23457E+18', '1,23457E+18', '1234567890123450000'])
    assert.throws(
      () => read(`1;2;3\n\n4;5;${id}`),
      ({ message }) => message.includes(`line 3: The manifest id ${id} has been rounded`),
    );
  assert.deepEqual(read("1,2,'1234567890123450000"), [[1, 2, '1234567890123450000']]);
  assert.throws(() => read('1,2,3\n1,2,4'), /line 2: Depot 2 of build 1 has another manifest on line 1/);
  assert.throws(() => read('# 1,2,4\n1,2,3\n#N/A,4,5'), /line 3: "#N\/A" is not a valid build id/);
  assert.throws(() => read('1,2,3\n1,4,'), /line 2: There is no manifest id/);
  assert.throws(() => read('1,2,3\n4,5,1,23457E+18'), /line 2/);
});
