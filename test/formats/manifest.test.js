import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { LIMITS } from '#dist/base/limits.js';
import { Tally } from '#dist/formats/manifest/bounds.js';
import { ChunkIds } from '#dist/formats/manifest/chunk-ids.js';
import { decryptNames, formatManifest, parseExpectedManifest, parseManifest } from '#dist/formats/manifest/codec.js';
import { Entries } from '#dist/formats/manifest/entries.js';
import { entryType, isExecutable, NO_HASH } from '#dist/formats/manifest/model.js';
import { writePayload } from '#dist/formats/manifest/payload.js';
import { entriesInPieces } from '#dist/formats/manifest/pieces.js';
import { encode } from '#dist/formats/proto/codec.js';
import {
  bytes,
  damage,
  damagedCopies,
  encrypt,
  forAll,
  hex,
  KEY,
  plainEntries,
  sha1,
  survivesDamage,
  words,
  zip,
} from './helpers.js';

const [PAYLOAD, METADATA, END] = [0x71f617d0, 0x1f4812be, 0x32c415ab];
const CHUNK = { sha1: sha1('a'), offset: 0, size: 1, downloadSize: 48, adler32: 0x610061 };
const FILE = { path: 'bin/a.txt', size: 1, flags: 0, sha1: sha1('a'), chunks: [CHUNK], linkTarget: '' };
const ID = '16311532807010240413';

function manifestOf(entries) {
  return {
    depot: 440,
    id: ID,
    created: 1,
    size: 2,
    downloadSize: 3,
    namesEncrypted: false,
    crcMatches: true,
    uniqueChunks: 4,
    entries,
  };
}

/** Unchecked, so that faulty entries can be written. */
const written = (list) => Buffer.concat(formatManifest(manifestOf({ payload: Buffer.from(writePayload(list)) })));

/** A manifest with no CRC around a raw payload. */
function around(payload, metadata = {}) {
  const encoded = encode('ManifestMetadata', metadata);
  return Buffer.concat([words(PAYLOAD, payload.length), payload, words(METADATA, encoded.length), encoded, words(END)]);
}

const payloadOf = (...mappings) => encode('ManifestPayload', { mappings });
/** As Steam does it: a final NUL, and line feeds in the base64. */
const encryptName = (name) =>
  encrypt(Buffer.from(`${name}\0`))
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n');

const hashes = bytes({ minLength: 20, maxLength: 20 }).map((data) => data.toString('hex'));
const names = fc.string({ unit: fc.constantFrom(...'aZ ./é士😀') });
const upTo = (max, min = 0) => fc.integer({ min, max });
const record = (model) => fc.record(model, { noNullPrototype: true });
const chunks = record({
  sha1: hashes,
  offset: upTo(2 ** 40),
  size: upTo(LIMITS.chunkBytes),
  downloadSize: upTo(LIMITS.chunkBytes),
  adler32: upTo(2 ** 32 - 1),
});
const entries = record({
  path: names,
  size: upTo(Number.MAX_SAFE_INTEGER, 2 ** 41),
  flags: upTo(1023),
  sha1: hashes,
  chunks: fc.array(chunks, { maxLength: 3 }),
  linkTarget: names,
});

test('manifests round-trip, zipped or not', () =>
  forAll([fc.array(entries), fc.boolean()], (list, zipped) => {
    const data = written(list);
    const manifest = parseManifest(zipped ? zip(data) : data);
    assert.deepEqual({ ...manifest, entries: plainEntries(manifest.entries) }, manifestOf(list));
  }));

test('names and link targets decrypt, with backslashes turned', () => {
  const long = 'ü'.repeat(80);
  const payload = payloadOf(
    { filename: encryptName(`a\\${long}`), linktarget: encryptName('..\\b') },
    { filename: encryptName('b') },
  );
  const data = around(payload, { filenamesEncrypted: true });
  const manifest = decryptNames(parseManifest(data), KEY);
  assert.deepEqual(
    plainEntries(manifest.entries).map((entry) => [entry.path, entry.linkTarget]),
    [
      [`a/${long}`, '../b'],
      ['b', ''],
    ],
  );
  assert.equal(manifest.namesEncrypted, false);
  assert.throws(() => decryptNames(parseManifest(data), Buffer.alloc(32)), damage(/key is wrong/));
});

test('thousands of entries keep their order through decryption and writing', () => {
  const paths = Array.from({ length: 4500 }, (_, index) => `f${index}`);
  const data = around(payloadOf(...paths.map((path) => ({ filename: encryptName(path) }))), {
    filenamesEncrypted: true,
  });
  const stored = Buffer.concat(formatManifest(decryptNames(parseManifest(data), KEY)));
  assert.deepEqual(
    plainEntries(parseManifest(stored).entries).map((entry) => entry.path),
    paths,
  );
});

test('unknown fields are skipped, and absent ones have defaults', () => {
  const { entries } = parseManifest(around(hex('1001 0a0a 0a0161 7801 7d00000000')));
  assert.deepEqual(plainEntries(entries), [
    { path: 'a', size: 0, flags: 0, sha1: NO_HASH, chunks: [], linkTarget: '' },
  ]);
});

test('flags and link targets decide what an entry is', () => {
  const changes = [{}, { flags: 64 }, { flags: 512 }, { flags: 512, linkTarget: 'b' }, { linkTarget: 'b' }];
  assert.deepEqual(
    changes.map((change) => entryType({ ...FILE, ...change })),
    ['file', 'directory', 'file', 'symlink', 'symlink'],
  );
  assert.deepEqual(
    [0, 32, 128, 256].map((flags) => isExecutable({ ...FILE, flags })),
    [false, true, true, false],
  );
});

test('a manifest other than the one asked for, or an altered one, is refused', () => {
  const data = written([FILE]);
  assert.throws(() => parseExpectedManifest(data, 441, ID), damage(/of depot 440 instead/));
  assert.throws(() => parseExpectedManifest(data, 440, '1'), damage(new RegExp(ID)));
  data.write('x', data.indexOf('a.txt'));
  assert.throws(() => parseExpectedManifest(data, 440, ID), damage(/CRC/));
});

const withFile = (change) => written([{ ...FILE, ...change }]);
for (const [title, data, message] of [
  ['a web page', Buffer.from('<html></html>'), /not a Steam manifest/],
  ['no bytes', hex(''), /cut short/],
  ['no end mark', withFile({}).subarray(0, -4), /cut short/],
  ['no metadata', words(PAYLOAD, 0, END), /lacks a section/],
  ['an unknown binary version', words(0x16349781, 3), /binary format 3/],
  ['a field that overruns its entry', around(hex('0a02 0a0161')), /overruns/],
  ['a chunk with no id', withFile({ chunks: [{ ...CHUNK, sha1: 'ab' }] }), /no id/],
  ['a short file hash', withFile({ sha1: 'ab' }), /not a SHA-1/],
  ['a chunk outside its file', withFile({ chunks: [{ ...CHUNK, offset: 1 }] }), /outside its file/],
  ['a huge chunk', withFile({ size: 2 ** 40, chunks: [{ ...CHUNK, size: LIMITS.chunkBytes + 1 }] }), /over the limit/],
  ['a huge file', withFile({ size: 2 ** 53 }), /impossible size/],
  ['a huge name', withFile({ path: 'a'.repeat(2 * LIMITS.pathLength + 1) }), /over the limit/],
  ['a zip that claims too much', zip(withFile({}), { size: LIMITS.manifestBytes + 1 }), /over the limit/],
]) {
  test(`${title} is refused`, () => assert.throws(() => parseManifest(data), damage(message)));
}

test('the number of entries is limited', () => {
  const tally = new Tally(Number.POSITIVE_INFINITY);
  for (let count = 0; count < LIMITS.manifestEntries; count++) tally.entry();
  assert.throws(() => tally.entry(), damage(/entries/));
});

test('a damaged manifest is a content error', () =>
  survivesDamage(
    fc.oneof(
      damagedCopies(withFile({})),
      bytes().map((payload) => around(payload)),
    ),
    parseManifest,
  ));

test('decrypting names changes nothing else of any entries', () =>
  forAll([fc.array(entries, { maxLength: 5 })], (list) => {
    const locked = list.map((entry) => ({
      ...entry,
      path: `x${entry.path}`,
      linkTarget: entry.linkTarget && `x${entry.linkTarget}`,
    }));
    assert.deepEqual(
      plainEntries(Entries.of(locked).withTexts((texts) => texts.map((text) => Buffer.from(text.slice(1))))),
      list,
    );
  }));

test('the entries that hold some chunks are found, each once', () =>
  forAll([fc.array(entries, { maxLength: 60 }), fc.nat(3)], (list, rest) => {
    const wanted = list
      .flatMap((entry) => entry.chunks.map(({ sha1 }) => sha1))
      .filter((_, index) => index % 4 <= rest);
    const ids = new ChunkIds();
    for (const id of wanted) assert.equal(ids.id(ids.add(id)), id);
    assert.equal(ids.size, new Set(wanted).size);
    const holders = list.filter((entry) => entry.chunks.some(({ sha1 }) => wanted.includes(sha1)));
    assert.deepEqual(plainEntries(Entries.of(list).holding(ids)), holders);
  }));

test('a saved manifest reads the same in pieces, and gives no piece if it is damaged', () => {
  const chunksOf = (count) => Array.from({ length: count }, (_, offset) => ({ ...CHUNK, offset }));
  // One entry is larger than a piece.
  const files = Array.from({ length: 6000 }, (_, at) => {
    const size = at === 3000 ? 9000 : 1;
    return { ...FILE, path: `bin/${at}`, size, chunks: chunksOf(size) };
  });
  const head = { depot: 1, id: ID, created: 0, size: 0, downloadSize: 0, uniqueChunks: 1 };
  const saved = Buffer.concat(formatManifest({ ...head, entries: Entries.of(files) }));
  const pieces = () => entriesInPieces({ size: saved.length, read: (into, at) => saved.copy(into, 0, at) });
  const read = Array.from(pieces(), plainEntries);
  assert.ok(read.length > 1);
  assert.deepEqual(read.flat(), plainEntries(parseManifest(saved).entries));
  saved[saved.length - 1000] ^= 1;
  assert.throws(() => pieces().next(), { code: 'content' });
});

test('texts that are converted in place give the same entries as in a copy', () => {
  const files = [0, 1, 100, 127, 128, 300].map((length, at) => ({
    ...FILE,
    path: `${at}${'p'.repeat(length)}`,
    linkTarget: at % 2 ? 't'.repeat(length) : '',
  }));
  for (const cut of [0, 1, 50]) {
    const convert = (texts) => texts.map((text) => Buffer.from(text.slice(0, Math.max(text.length - cut, 1))));
    const inPlace = Entries.of(files).withTexts(convert, true);
    inPlace.shrink();
    assert.deepEqual(plainEntries(inPlace), plainEntries(Entries.of(files).withTexts(convert)));
  }
});

test('chunk ids keep their numbers when there are so many that outgrown buffers are freed', () => {
  const ids = new ChunkIds();
  const all = Array.from({ length: 40_000 }, (_, at) => at.toString(16).padStart(40, '0'));
  for (const id of all) ids.add(id);
  assert.ok(all.every((id, at) => ids.numberOf(id) === at && ids.id(at) === id));
});
