import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { decodeUserText } from '#dist/formats/user-text.js';
import { bytes, forAll, hex, words } from './helpers.js';

const utf32 = (text) => words(...Array.from(text, (char) => char.codePointAt(0)));
const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(text, 'utf16le').swap16(),
  'UTF-32LE': utf32,
  'UTF-32BE': (text) => utf32(text).swap32(),
};
const textOf = (source) => decodeUserText(Buffer.from(source)).text;

for (const [name, encode] of Object.entries(ENCODINGS)) {
  test(`${name} with a byte-order mark round-trips`, () =>
    forAll([fc.string({ unit: fc.constantFrom(...'a\\ \néЖ一😀') })], (text) => {
      assert.deepEqual(decodeUserText(encode(`\ufeff${text}`)), { text, guessed: false });
    }));
}

for (const name of ['UTF-8', 'UTF-16LE', 'UTF-16BE']) {
  test(`${name} is recognised without a mark`, () => {
    // The first byte of 一 in UTF-16LE is zero, as that of ASCII is in UTF-16BE.
    for (const text of ['', 'a', 'bin/é.txt\n', 'Жук/a.txt', '一/a.txt\n']) {
      assert.deepEqual(decodeUserText(ENCODINGS[name](text)), { text, guessed: false });
    }
  });
}

test('other bytes are read as Windows-1252, and flagged', () => {
  assert.deepEqual(decodeUserText(hex('80 93 e9 94 9f')), { text: '€“é”Ÿ', guessed: true });
});

test('a UTF-8 mark holds even where a byte is invalid', () => {
  assert.equal(textOf(hex('efbbbf 61 e9')), 'a\ufffd');
});

test('every line ending becomes one line feed', () => {
  assert.equal(textOf('a\r\nb\rc\r\r\nd\r\re\n\n'), 'a\nb\nc\nd\n\ne\n\n');
});

test('marks of joined files, Ctrl-Z and NUL padding are dropped', () => {
  assert.equal(textOf('a\n\ufeffb\n\x1a\0\0\0'), 'a\nb\n');
});

test('any bytes decode to clean text and are left unchanged', () =>
  forAll([fc.constantFrom('', 'fffe', 'feff', 'fffe0000', '0000feff'), bytes()], (mark, rest) => {
    const data = Buffer.concat([hex(mark), rest]);
    assert.doesNotMatch(decodeUserText(data).text, /[\r\0\ufeff]/);
    assert.equal(data.toString('hex'), mark + rest.toString('hex'));
  }));
