import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32, deflateRawSync } from 'node:zlib';
import { Depot } from '../local-steam/world/depot.js';
import { packVpk } from '../support/vpk.js';
import { packLzma, realPieces } from './corpus.js';

export const MiB = 1024 * 1024;
/** Making the depots takes minutes, so they are kept, laid out as a CDN serves them. */
export const STORE = process.env.STEAMDL_BENCH_DIR || join(tmpdir(), 'steamdl-bench');
export const KEY = Buffer.alloc(32, 7);
export const MANIFEST = '12345678901234567890';
/** A depot whose shape has `next` also has this manifest, in which that many files differ. With `patched`, by one chunk each. */
export const NEXT_MANIFEST = '12345678901234567891';
export const MIXED = ['zstd', 'lzma', 'zstd', 'lzma', 'zstd', 'lzma', 'zstd', 'zip'];
const PACKED_AT_ONCE = 64 * MiB;

/** As a game's textures and sounds are: compressed already, so that a chunk is as large on the wire as on disk. */
function* compressedPieces(size) {
  let held = Buffer.alloc(0);
  for (const piece of realPieces(size)) {
    held = Buffer.concat([held, deflateRawSync(piece, { level: 1 })]);
    if (held.length < size) continue;
    yield held.subarray(0, size);
    held = held.subarray(size);
  }
}

function storeChunk(depot, content, container) {
  const chunk = depot.addChunk(content, container);
  writeFileSync(join(STORE, 'depot', String(depot.id), 'chunk', chunk.id), depot.chunks.get(chunk.id));
  depot.chunks.clear();
  return chunk;
}

/** A shape with `entries` is a VPK, whose parts are cut into that many. Every thousandth is named `picked`. */
function entriesIn(bytes, part, { entries, files }) {
  const length = Math.floor(bytes.length / (entries / files));
  return Object.fromEntries(
    Array.from({ length: entries / files }, (_, at) => [
      `materials/${part}/${Math.floor(at / 100)}/${at % 1000 === 500 ? 'picked' : at}.bin`,
      { content: '', part, length, crc: crc32(bytes.subarray(at * length, (at + 1) * length)) },
    ]),
  );
}

function* chunksOf(depot, { files, fileSize, containers, compressed, distinct, patched = 0 }) {
  const size = Math.min(fileSize, MiB);
  const pieces = (compressed ? compressedPieces : realPieces)(size);
  const folder = join(STORE, 'depot', String(depot.id), 'chunk');
  mkdirSync(folder, { recursive: true });
  for (let left = distinct ?? (files * fileSize) / size + patched; left > 0; left -= PACKED_AT_ONCE / size) {
    const batch = Array.from({ length: Math.min(left, PACKED_AT_ONCE / size) }, () => pieces.next().value);
    const kindOf = (index) => containers[index % containers.length];
    const lzma = packLzma(batch.filter((_, index) => kindOf(index) === 'lzma'));
    for (const [index, content] of batch.entries()) {
      const chunk = storeChunk(depot, content, kindOf(index) === 'lzma' ? () => lzma.shift() : kindOf(index));
      yield { chunk, content };
    }
  }
}

function* cycle(items) {
  for (;;) yield* items;
}

function build(shape) {
  const depot = new Depot({ id: shape.depot, key: KEY });
  const source = shape.distinct ? cycle([...chunksOf(depot, shape)]) : chunksOf(depot, shape);
  const tree = {};
  const [patches, entries] = [{}, {}];
  const fileOf = (parts) => ({
    sha1: parts.reduce((hash, { content }) => hash.update(content), createHash('sha1')).digest('hex'),
    chunks: parts.map(({ chunk }) => chunk),
  });
  for (let file = 0; file < shape.files; file++) {
    const parts = Array.from({ length: Math.ceil(shape.fileSize / MiB) }, () => source.next().value);
    const path = shape.entries
      ? `pak01_${String(file).padStart(3, '0')}.vpk`
      : `game/content/pack${Math.floor(file / 100)}/asset_${file}.bin`;
    if (shape.entries)
      Object.assign(entries, entriesIn(Buffer.concat(parts.map(({ content }) => content)), file, shape));
    tree[path] = fileOf(parts);
    if (file < shape.patched) patches[path] = fileOf(parts.with(1, source.next().value));
  }
  if (shape.entries) {
    const directory = packVpk('pak01', entries)['pak01_dir.vpk'];
    const pieces = Array.from({ length: Math.ceil(directory.length / MiB) }, (_, at) =>
      directory.subarray(at * MiB, (at + 1) * MiB),
    );
    tree['pak01_dir.vpk'] = fileOf(pieces.map((content) => ({ content, chunk: storeChunk(depot, content, 'zstd') })));
  }
  if (shape.patched) storeManifest(depot, { ...tree, ...patches }, NEXT_MANIFEST);
  const { size, downloadSize } = storeManifest(depot, tree, MANIFEST);
  if (shape.next) {
    const chunks = [...chunksOf(depot, { ...shape, distinct: shape.next, fileSize: shape.fileSize + 1 })];
    const paths = Object.keys(tree).filter((_, index) => index % (shape.files / shape.next) === 0);
    const changed = chunks.map(({ chunk }, index) => [paths[index], { sha1: chunk.id, chunks: [chunk] }]);
    storeManifest(depot, { ...tree, ...Object.fromEntries(changed) }, NEXT_MANIFEST);
  }
  return { size, downloadSize, tree };
}

function storeManifest(depot, tree, id) {
  const manifest = depot.addManifest(tree, { id });
  mkdirSync(join(STORE, 'depot', String(depot.id), 'manifest', id), { recursive: true });
  writeFileSync(join(STORE, 'depot', String(depot.id), 'manifest', id, '5'), manifest.body);
  return manifest;
}

/** `{ size, downloadSize, tree }` of a depot of the given shape, made on first use. */
export function prepareDepot(shape) {
  const path = join(STORE, `${shape.depot}.json`);
  if (!existsSync(path)) {
    console.error(`Making depot ${shape.depot} in ${STORE}`);
    writeFileSync(path, JSON.stringify(build(shape)));
  }
  return JSON.parse(readFileSync(path, 'utf8'));
}
