import { SharedLookups } from '../base/async.js';
import { getOrCreate } from '../base/collections.js';
import { damaged, explained, hasCode, SteamdlError } from '../base/errors.js';
import {
  LONGEST_HEADER,
  parseVpkHeader,
  parseVpkTree,
  type VpkEntry,
  vpkDirectoryNames,
  vpkPartName,
} from '../formats/vpk.js';
import { containedPath, foldedPath, parentOf, Spellings } from '../install/paths.js';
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

/** The entries of a VPK. As in a depot for Windows, paths that differ only in case are one. */
class ArchiveView implements View {
  readonly #entries = new Map<string, Entry>();
  readonly #parts = new Map<number, ViewFile | undefined>();

  constructor(
    readonly archive: ViewFile,
    entries: Iterable<VpkEntry>,
  ) {
    const folders = new Spellings();
    for (const entry of entries) {
      const path = containedPath(entry.path);
      if (path === '') throw damaged('An entry has no name.');
      const folder = parentOf(path);
      const spelt = entry.isRawName ? folder : folders.of(folder);
      // Most paths stay as they are, and then one string serves as the entry's name and its key.
      const name = spelt === folder ? path : spelt + path.slice(folder.length);
      // Nothing says which bytes of a raw name are letters, so it equals no other.
      this.#entries.set(entry.isRawName ? `\0${path}` : foldedPath(path), new Entry(this, name, entry));
    }
  }

  files(): Iterable<ViewFile> {
    return this.#entries.values();
  }

  file(name: string): ViewFile | undefined {
    return this.#entries.get(`\0${name}`) ?? this.#entries.get(foldedPath(name));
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

/** For a part, which cannot be read alone: its directory file. */
export function directoryFileOf({ view, name }: ViewFile): ViewFile | undefined {
  return vpkDirectoryNames(name).flatMap((one) => view.file(one) ?? [])[0];
}

async function readArchive(file: ViewFile, reader: Reader): Promise<View> {
  const start = await reader.bytes(file, 0, LONGEST_HEADER);
  try {
    const header = parseVpkHeader(start, file.size);
    return new ArchiveView(file, parseVpkTree(await reader.bytes(file, header.start, header.end), header));
  } catch (error) {
    if (!hasCode(error, 'content')) throw error;
    const directory = directoryFileOf(file);
    if (!directory) throw explained(`The archive ${pathOf(file)}`, error);
    throw new SteamdlError('content', `${pathOf(file)} is only a part of an archive, and cannot be read alone.`, {
      hint: `Name its directory file: ${pathOf(directory)}`,
    });
  }
}

const opened = new WeakMap<View, SharedLookups<string, View>>();

/** Fetches only the header and the list of entries, and those once for as long as the file's view lives. */
export function openArchive(file: ViewFile, reader: Reader): Promise<View> {
  return getOrCreate(opened, file.view, () => new SharedLookups()).get(file.name, () => readArchive(file, reader));
}
