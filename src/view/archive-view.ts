import { abortable, SharedLookups } from '../base/async.js';
import { getOrCreate } from '../base/collections.js';
import { damaged, explained, hasCode, SteamdlError } from '../base/errors.js';
import {
  LONGEST_HEADER,
  parseVpkHeader,
  type VpkEntry,
  VpkTree,
  vpkDirectoryNames,
  vpkPartName,
} from '../formats/vpk.js';
import { containedPath, foldedPath, parentOf, Spellings } from '../install/paths.js';
import { hashOf } from '../install/plan/path-table.js';
import type { Reader } from './reader.js';
import { type Piece, pathOf, slicePieces, type View, type ViewFile } from './view.js';

class Entry implements ViewFile {
  constructor(
    readonly view: ArchiveView,
    readonly name: string,
    private readonly entry: VpkEntry,
  ) {}

  get size(): number {
    return this.entry.preload.length + this.entry.length;
  }

  get crc32(): number {
    return this.entry.crc32;
  }

  pieces(): Piece[] {
    const { preload, part, offset, length } = this.entry;
    const head = preload.length > 0 ? [preload] : [];
    // Its part number then means nothing.
    if (length === 0) return head;
    const holder = this.view.holder(part, this);
    if (offset + length > holder.size)
      throw damaged(`The entry ${pathOf(this)} runs past the end of ${pathOf(holder)}.`);
    return [...head, ...slicePieces(holder.pieces(), offset, offset + length)];
  }
}

const escapedByte = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;

/** The entries of a VPK. As in a depot for Windows, paths that differ only in case are one. */
class ArchiveView implements View {
  /** An entry's index plus one, at or after the hash of its folded name. An entry is an object only while in use. */
  readonly #slots: Uint32Array;
  /** The indexes that no slot has: of a repeated name, the last entry counts. */
  readonly #unlisted = new Set<number>();
  /** Nothing says which bytes of a name that is not UTF-8 are letters, so it equals no other. */
  readonly #rawNamed = new Map<string, Entry>();
  readonly #folders = new Spellings();
  readonly #parts = new Map<number, ViewFile | undefined>();

  constructor(
    readonly archive: ViewFile,
    readonly tree: VpkTree,
  ) {
    this.#slots = new Uint32Array(2 * tree.length + 1);
    const rawNamed: VpkEntry[] = [];
    for (let index = 0; index < tree.length; index++) {
      const entry = tree.at(index);
      if (entry.isRawName) {
        rawNamed.push(entry);
        this.#unlisted.add(index);
      } else this.#list(this.#nameOf(entry), index);
    }
    for (const entry of rawNamed) {
      const path = containedPath(entry.path);
      const name = this.#listed(path) ? path.replace(/[\x80-\xff]/g, escapedByte) : path;
      this.#rawNamed.set(name, new Entry(this, name, entry));
    }
  }

  *files(): Generator<ViewFile> {
    for (let index = 0; index < this.tree.length; index++) if (!this.#unlisted.has(index)) yield this.#at(index);
    yield* this.#rawNamed.values();
  }

  file(name: string): ViewFile | undefined {
    return this.#rawNamed.get(name) ?? this.#listed(name);
  }

  #list(name: string, index: number): void {
    const slot = this.#slotOf(name);
    const earlier = this.#slots[slot];
    if (earlier) this.#unlisted.add(earlier - 1);
    this.#slots[slot] = index + 1;
  }

  #listed(name: string): Entry | undefined {
    const held = this.#slots[this.#slotOf(name)];
    return held ? this.#at(held - 1) : undefined;
  }

  #at(index: number): Entry {
    const entry = this.tree.at(index);
    return new Entry(this, this.#nameOf(entry), entry);
  }

  #nameOf(entry: VpkEntry): string {
    const path = containedPath(entry.path);
    if (path === '') throw damaged('An entry has no name.');
    const folder = parentOf(path);
    const spelt = this.#folders.of(folder);
    return spelt === folder ? path : spelt + path.slice(folder.length);
  }

  /** The slot that has this name, or else the free one where it belongs. */
  #slotOf(name: string): number {
    const folded = foldedPath(name);
    for (let at = hashOf(folded); ; at++) {
      const slot = at % this.#slots.length;
      const held = this.#slots[slot];
      if (!held || foldedPath(this.#at(held - 1).name) === folded) return slot;
    }
  }

  /** The file that has the entry's bytes. */
  holder(part: number | undefined, entry: Entry): ViewFile {
    if (part === undefined) return this.archive;
    const { view, name } = this.archive;
    if (!this.#parts.has(part)) this.#parts.set(part, view.file(vpkPartName(name, part)));
    const found = this.#parts.get(part);
    if (found) return found;
    const message = `The entry ${pathOf(entry)} is in ${vpkPartName(name, part)}, which the selected depots lack.`;
    throw new SteamdlError(view.hint ? 'not-found' : 'content', message, { hint: view.hint });
  }
}

/** For a file that is named like a part, which cannot be read alone: its directory file. */
async function directoryFileOf({ view, name }: ViewFile, reader: Reader): Promise<ViewFile | undefined> {
  const [withDir, plain] = vpkDirectoryNames(name).map((one) => view.file(one));
  // A whole archive may well be called `map_2024.vpk`, and lie beside `map.vpk`.
  return withDir ?? (plain && (await openArchive(plain, reader)).tree.hasParts ? plain : undefined);
}

export async function isPart(file: ViewFile, reader: Reader): Promise<boolean> {
  return (await directoryFileOf(file, reader)) !== undefined;
}

async function readArchive(file: ViewFile, reader: Reader): Promise<ArchiveView> {
  const start = await reader.bytes(file, 0, LONGEST_HEADER);
  try {
    const header = parseVpkHeader(start, file.size);
    return new ArchiveView(file, new VpkTree(await reader.bytes(file, header.start, header.end), header));
  } catch (error) {
    if (!hasCode(error, 'content')) throw error;
    const directory = await directoryFileOf(file, reader);
    if (!directory) throw explained(`The archive ${pathOf(file)}`, error);
    throw new SteamdlError('content', `${pathOf(file)} is only a part of an archive, and cannot be read alone.`, {
      hint: `Name its directory file: ${pathOf(directory)}`,
    });
  }
}

const opened = new WeakMap<View, SharedLookups<string, ArchiveView>>();

/** Fetches only the header and the list of entries, and those once for as long as the file's view lives. */
export async function openArchive(file: ViewFile, reader: Reader): Promise<ArchiveView> {
  const { signal } = reader.services;
  let isOwn = false;
  const opening = getOrCreate(opened, file.view, () => new SharedLookups()).get(file.name, () => {
    isOwn = true;
    return readArchive(file, reader);
  });
  try {
    return await abortable(opening, signal);
  } catch (error) {
    if (isOwn || signal.aborted) throw error;
    // The call that was reading it may have been aborted.
    return openArchive(file, reader);
  }
}
