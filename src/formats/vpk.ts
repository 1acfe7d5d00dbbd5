// The directory file of a VPK archive, versions 1 and 2. Its hashes and signature are not needed to read an entry.

import { isUtf8 } from 'node:buffer';
import { damaged } from '../base/errors.js';
import { checkSize, LIMITS } from '../base/limits.js';
import { ByteReader } from './byte-reader.js';

const MAGIC = 0x55aa1234;
const HEADER_BYTES = new Map([
  [1, 12],
  [2, 28],
]);
const FOREIGN = new Map([
  [0x30002, "Respawn's kind of VPK, as in Titanfall and Apex Legends"],
  [54, 'a VPK of version 54, which is compressed'],
]);
const IN_DIRECTORY_FILE = 0x7fff;
const END_MARK = 0xffff;
const NO_PRELOAD = Buffer.alloc(0);

export const LONGEST_HEADER = 28;

/** Where the tree lies in the directory file. */
export interface VpkHeader {
  readonly start: number;
  readonly end: number;
}

/** Its content is `preload`, then `length` bytes at `offset`. */
export interface VpkEntry {
  /** Not yet safe to write to. */
  readonly path: string;
  /** The name is not UTF-8, and each of its bytes has become one character. */
  readonly isRawName: boolean;
  readonly crc32: number;
  readonly preload: Buffer;
  /** Absent for the directory file itself. */
  readonly part: number | undefined;
  /** From the start of that file. */
  readonly offset: number;
  readonly length: number;
}

/** `start` is the file's first bytes, and `size` its whole length. */
export function parseVpkHeader(start: Buffer, size: number): VpkHeader {
  if (start.length < 4 || start.readUInt32LE(0) !== MAGIC) throw damaged('It is not a VPK of version 1 or 2.');
  const reader = new ByteReader(start.subarray(4), 'Its header');
  const [version, treeBytes] = [reader.u32(), reader.u32()];
  const headerBytes = HEADER_BYTES.get(version);
  if (!headerBytes)
    throw damaged(`It is ${FOREIGN.get(version) ?? `a VPK of version ${version}`}. Only versions 1 and 2 can be read.`);
  checkSize('Its list of entries', treeBytes, LIMITS.vpkTreeBytes);
  if (headerBytes + treeBytes > size) throw damaged('It is cut short: its list of entries runs past its end.');
  return { start: headerBytes, end: headerBytes + treeBytes };
}

/** Each string of a list, a character for each byte. One space stands for none. */
function* listIn(reader: ByteReader): Generator<string> {
  for (let text = reader.cString('latin1'); text !== ''; text = reader.cString('latin1'))
    yield text === ' ' ? '' : text;
}

function readEntry(reader: ByteReader, raw: string, { end }: VpkHeader): VpkEntry {
  const bytes = /[\x80-\xff]/.test(raw) ? Buffer.from(raw, 'latin1') : undefined;
  const isRawName = bytes !== undefined && !isUtf8(bytes);
  const path = bytes && !isRawName ? bytes.toString() : raw;
  const [crc32, preloadBytes, number, offset, length] = [
    reader.u32(),
    reader.u16(),
    reader.u16(),
    reader.u32(),
    reader.u32(),
  ];
  if (reader.u16() !== END_MARK)
    throw damaged(`It is damaged: the entry "${path.slice(0, 200)}" has a wrong end mark.`);
  const preload = preloadBytes > 0 ? reader.bytes(preloadBytes) : NO_PRELOAD;
  const part = number === IN_DIRECTORY_FILE ? undefined : number;
  return { path, isRawName, crc32, preload, part, offset: part === undefined ? end + offset : offset, length };
}

export function* parseVpkTree(tree: Buffer, header: VpkHeader): Generator<VpkEntry> {
  if (tree.length === 0) return;
  const reader = new ByteReader(tree, 'Its list of entries');
  let [count, pathBytes] = [0, 0];
  for (const extension of listIn(reader)) {
    for (const folder of listIn(reader)) {
      for (const name of listIn(reader)) {
        const raw = (folder && `${folder}/`) + name + (extension && `.${extension}`);
        if (++count > LIMITS.vpkEntries) throw damaged(`It is over the limit of ${LIMITS.vpkEntries} entries.`);
        // One long folder name can stand in every path.
        pathBytes += raw.length;
        checkSize("The length of its entries' paths", pathBytes, LIMITS.vpkPathBytes);
        yield readEntry(reader, raw, header);
      }
    }
  }
}

export function vpkPartName(directoryFile: string, part: number): string {
  return `${directoryFile.replace(/(_dir)?\.vpk$/i, '')}_${String(part).padStart(3, '0')}.vpk`;
}

/** For a name like a part's: the names that its directory file may have. */
export function vpkDirectoryNames(name: string): string[] {
  const [, stem] = /^(.*)_\d{3,5}\.vpk$/is.exec(name) ?? [];
  return stem === undefined ? [] : [`${stem}_dir.vpk`, `${stem}.vpk`];
}
