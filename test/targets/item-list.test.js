import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseItemList, readItemList } from '#dist/targets/item-list.js';
import { tempFolder } from '../support/folders.js';
import { localRow, presetOf, steamRow } from '../support/preset.js';

const PAGE = 'https://steamcommunity.com/sharedfiles/filedetails/?id=';
const parse = (text, report = () => {}) => parseItemList(text, 'list', report);
const lineOf = (text, part) => text.slice(0, text.indexOf(part)).split('\n').length;

test('a list is read in each form that admins hold, as a file and as an argument', async () => {
  for (const text of [
    '703;701;702',
    'WorkshopItems=703;701;702;',
    '703,701, 702',
    'ActiveMods=703,701,702',
    '@703;@701;@702;',
    '"-mod=@703;@701;@702"',
    '# 1 is out\n703 # Rifles, 2nd edition\n\n\t701#Maps\n// 4\n702\n',
    `${PAGE}703&searchtext=a,b\n${PAGE}701,${PAGE}702#comments`,
    `${PAGE}703#comments;${PAGE}701#scrollTop=0 702 # ${PAGE}4`,
    `steam://url/CommunityFilePage/703;701 ${PAGE.slice(8)}702`,
  ]) {
    assert.deepEqual(await parse(text), ['703', '701', '702'], text);
    assert.deepEqual((await readItemList([text, '701'])).entries, ['703', '701', '702'], text);
  }
});

test("a launcher's preset gives its Steam rows in order, names its local mods, and leaves out DLC", async () => {
  const events = [];
  const preset = presetOf(steamRow('Rifles 2', 703), localRow('Ours &amp; theirs'), steamRow('&lt;tr&gt;', 701));
  assert.deepEqual(await parse(preset, (event) => events.push(event.message)), ['703', '701']);
  assert.match(events.join(), /local mods.*: Ours & theirs\.$/);
});

test('what cannot be read is refused with its line, and so is a list of nothing', async () => {
  const preset = presetOf(steamRow('One', 701), steamRow('Two', '70x'));
  for (const [text, message] of [
    ['701\n\n@CBA_A3;702', /list, line 3: "@CBA_A3"/],
    ['701\n7.02E+09', /line 2/],
    ['0', /line 1/],
    [`${2n ** 64n}`, /line 1/],
    ['701\nhttps://example.test/?id=702', /line 2/],
    [preset, new RegExp(`line ${lineOf(preset, '70x')}: `)],
    [preset.slice(0, preset.indexOf('Two')), /line \d+: the preset is cut short/],
    ...['', ' \n;', '# 701', presetOf(localRow('Ours')), '<html>Not found</html>'].map((one) => [one, /lists no/]),
  ])
    await assert.rejects(parse(text), { code: 'usage', message });
  for (const given of ['', 'absent.txt', '701;x', tempFolder(), 2 ** 60])
    await assert.rejects(readItemList([given]), { code: 'usage' });
});

test('any spelling, separators, encoding and line ending give the same ids', async () => {
  const path = join(tempFolder(), 'mods.txt');
  const entry = fc.record({
    id: fc.bigInt({ min: 1n, max: 2n ** 64n - 1n }).map(String),
    before: fc.constantFrom('', '@', PAGE),
    after: fc.constantFrom(' ', ',', ';', ', ', '\t', '\n', ';\n', ' # é 5; 6\n'),
  });
  const encode = fc.constantFrom(
    (text) => text,
    (text) => `\ufeff${text}`,
    (text) => Buffer.from(text, 'latin1'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  );
  const inputs = [fc.array(entry, { minLength: 1 }), encode, fc.constantFrom('\n', '\r\n', '\r'), fc.boolean()];
  const property = fc.asyncProperty(...inputs, async (entries, encoded, ending, isPreset) => {
    const text = isPreset
      ? presetOf(...entries.map(({ id }) => steamRow('é', id)))
      : entries.map(({ id, before, after }) => before + id + after).join('');
    writeFileSync(path, encoded(text.replaceAll('\n', ending)));
    const ids = [...new Set(entries.map(({ id }) => id))];
    assert.deepEqual(await readItemList([path], () => {}), { ids, entries: [path], files: { [path]: ids } });
  });
  await fc.assert(property, { seed: 1 });
});

test('any text gives ids or a usage error', async () => {
  const unit = fc.constantFrom(
    '7',
    '0',
    '@',
    ';',
    ' ',
    '\n',
    '#',
    '<',
    '>',
    '"',
    'x',
    PAGE,
    '<table>',
    steamRow('', 1),
  );
  const property = fc.asyncProperty(fc.string({ unit }), (text) =>
    parse(text).then(
      (ids) => ids.length > 0 && ids.every((id) => /^[1-9]\d*$/.test(id)),
      ({ code }) => code === 'usage',
    ),
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
