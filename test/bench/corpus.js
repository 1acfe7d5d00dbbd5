import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { crc32 } from 'node:zlib';
import { join as concat, u32 } from '../local-steam/wire/bytes.js';
import { tempFolder } from '../support/folders.js';

const NODE_MODULES = fileURLToPath(new URL('../../node_modules', import.meta.url));
const SEVEN_ZIP_HEADER_BYTES = 32;
const LZMA_PROPERTIES = concat(Buffer.of(0x5d), u32(1 << 20));

let material;

/** Node's executable and the larger files of this project's dependencies: programs, scripts and data. */
function realBytes() {
  const paths = readdirSync(NODE_MODULES, { recursive: true })
    .sort()
    .map((path) => join(NODE_MODULES, path));
  const large = paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.size > 200_000);
  return Buffer.concat([process.execPath, ...large].map((path) => readFileSync(path)));
}

/** Pieces of real files. Each pass over them starts a little later, so that no piece repeats. */
export function* realPieces(size) {
  material ??= realBytes();
  const seen = new Set();
  for (let start = 0; ; start += 4099) {
    for (let at = start; at + size <= material.length; at += size) {
      const piece = material.subarray(at, at + size);
      if (seen.size < seen.add(crc32(piece)).size) yield piece;
    }
  }
}

/** Valve's LZMA containers for many pieces. 7-Zip writes no end marker, and keeps the streams in order. */
export function packLzma(pieces) {
  if (pieces.length === 0) return [];
  const cwd = tempFolder();
  mkdirSync(join(cwd, 'in'));
  for (const [index, piece] of pieces.entries()) writeFileSync(join(cwd, 'in', String(index).padStart(6, '0')), piece);
  const sevenZip = (...args) => execFileSync('7z', args, { cwd, encoding: 'utf8', maxBuffer: 2 ** 28 });
  sevenZip('a', '-mx=3', '-m0=lzma:d=1m', '-ms=off', '-mf=off', '-mqs=off', 'all.7z', './in/*');
  const sizes = [...sevenZip('l', '-slt', 'all.7z').matchAll(/^Packed Size = (\d+)/gm)].map(([, size]) => Number(size));
  const archive = readFileSync(join(cwd, 'all.7z'));
  rmSync(cwd, { recursive: true });
  let at = SEVEN_ZIP_HEADER_BYTES;
  return pieces.map((piece, index) => {
    const crc = u32(crc32(piece));
    at += sizes[index];
    return concat('VZa', crc, LZMA_PROPERTIES, archive.subarray(at - sizes[index], at), crc, u32(piece.length), 'zv');
  });
}
