// The directory file of a VPK archive, versions 1 and 2. Its hashes and signature are not needed to read an entry.

import { isUtf8 } from 'node:buffer';
import { Column } from '../base/column.js';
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
const TREE = 'Its list of entries';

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
  /** Its folder, name or extension is not UTF-8, and each byte of that has become one character. */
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
  checkSize(TREE, treeBytes, LIMITS.vpkTreeBytes);
  if (headerBytes + treeBytes > size) throw damaged('It is cut short: its list of entries runs past its end.');
  return { start: headerBytes, end: headerBytes + treeBytes };
}

/** A character for each byte. One space stands for none. */
function textIn(reader: ByteReader): string | undefined {
  const text = reader.cString('latin1');
  return text === '' ? undefined : text === ' ' ? '' : text;
}

function* listIn(reader: ByteReader): Generator<string> {
  for (let text = textIn(reader); text !== undefined; text = textIn(reader)) yield text;
}

function asUtf8(raw: string): string | undefined {
  if (!/[\x80-\xff]/.test(raw)) return raw;
  const bytes = Buffer.from(raw, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : undefined;
}

/** What stands before and after the names of one list. */
type Affixes = readonly [folder: string, extension: string];

/** Gives nothing at the end of a list of names. */
function readEntry(reader: ByteReader, [folder, extension]: Affixes, { end }: VpkHeader): VpkEntry | undefined {
  const name = textIn(reader);
  if (name === undefined) return undefined;
  let [path, isRawName] = ['', false];
  for (const raw of [folder, name, extension]) {
    const text = asUtf8(raw);
    path += text ?? raw;
    isRawName ||= text === undefined;
  }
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

/** An archive's entries, left in the bytes that they came in. As objects they would take many times the memory. */
export class VpkTree {
  /** Whether any entry has bytes outside the directory file. */
  readonly hasParts: boolean = false;
  readonly #starts = new Column();
  readonly #affixes: Affixes[] = [];

  /** Refuses a tree that is damaged or breaks a limit. */
  constructor(
    private readonly tree: Buffer,
    private readonly header: VpkHeader,
  ) {
    const reader = new ByteReader(tree, TREE);
    let pathBytes = 0;
    for (const extension of tree.length > 0 ? listIn(reader) : []) {
      for (const folder of listIn(reader)) {
        const affixes = [folder && `${folder}/`, extension && `.${extension}`] as const;
        for (;;) {
          const start = tree.length - reader.remaining;
          const entry = readEntry(reader, affixes, header);
          if (!entry) break;
          this.#starts.push(start);
          this.#affixes.push(affixes);
          this.hasParts ||= entry.part !== undefined && entry.length > 0;
          if (this.length > LIMITS.vpkEntries) throw damaged(`It is over the limit of ${LIMITS.vpkEntries} entries.`);
          // One long folder name can stand in every path.
          pathBytes += entry.path.length;
          checkSize("The length of its entries' paths", pathBytes, LIMITS.vpkPathBytes);
        }
      }
    }
  }

  get length(): number {
    return this.#starts.length;
  }

  at(index: number): VpkEntry {
    const reader = new ByteReader(this.tree.subarray(this.#starts.at(index)), TREE);
    return readEntry(reader, this.#affixes[index] as Affixes, this.header) as VpkEntry;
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
