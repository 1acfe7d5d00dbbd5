import { getHeapStatistics } from 'node:v8';
import { damaged, SteamdlError } from '../../base/errors.js';
import { checkSize, LIMITS, MiB } from '../../base/limits.js';
import type { Entries } from './entries.js';
import type { RawEntry } from './payload.js';

// A few kilobytes of zipped manifest can ask for more work than any machine can do.

/** About how much heap an install takes for each, with the plan and the record. */
const COST = { entry: 600, chunk: 200, folder: 500, character: 4 };
/** What the rest of the program and V8's young generation take. */
const RESERVED_HEAP = 96 * MiB;

/** Counts a manifest while it is read, and refuses it before it can exhaust the heap. */
export class Tally {
  #chunks = 0;
  #entries = 0;

  constructor(private room: number = getHeapStatistics().heap_size_limit - RESERVED_HEAP) {}

  chunk(): void {
    if (++this.#chunks > LIMITS.manifestChunks) {
      throw damaged(`The manifest is over the limit of ${LIMITS.manifestChunks} chunks.`);
    }
    this.#spend(COST.chunk);
  }

  entry(characters = 0): void {
    if (++this.#entries > LIMITS.manifestEntries) {
      throw damaged(`The manifest is over the limit of ${LIMITS.manifestEntries} entries.`);
    }
    this.#spend(COST.entry + COST.character * characters);
  }

  folder(path: string): void {
    this.#spend(COST.folder + COST.character * path.length);
  }

  #spend(bytes: number): void {
    this.room -= bytes;
    if (this.room >= 0) return;
    throw new SteamdlError('content', 'The manifest is too large for the memory of this process.', {
      hint: 'If the depot really is this large, allow more memory with NODE_OPTIONS=--max-old-space-size=8192.',
    });
  }
}

export function checkEntry({ size, chunks }: RawEntry): void {
  if (!Number.isSafeInteger(size)) throw damaged('The manifest has a file of impossible size.');
  for (const chunk of chunks) {
    checkSize('A chunk in the manifest', Math.max(chunk.size, chunk.downloadSize), LIMITS.chunkBytes);
    if (chunk.offset + chunk.size > size) throw damaged('The manifest has a chunk that lies outside its file.');
  }
}

export function isTiled({ size, chunks }: RawEntry): boolean {
  let end = 0;
  for (const chunk of chunks.length > 1 ? chunks.toSorted((a, b) => a.offset - b.offset) : chunks) {
    if (chunk.offset !== end || (chunk.size === 0 && chunks.length > 1)) return false;
    end += chunk.size;
  }
  return end === size;
}

/** Each byte of a file must come from exactly one chunk. */
export function checkFiles({ areTiled, size }: Entries): void {
  if (!areTiled) throw damaged('The manifest has a file whose chunks overlap or leave a gap.');
  checkSize('The depot', size, LIMITS.depotBytes);
}

/** For clear names. One path can imply many folders that have no entry of their own. */
export function checkFolders(entries: Entries): void {
  const tally = new Tally();
  const folders = new Set<string>();
  for (const entry of entries) {
    const { path } = entry;
    tally.entry(path.length + entry.linkTarget.length);
    for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
      const folder = path.slice(0, end);
      if (folders.has(folder)) break;
      if (folder.split('/').length > LIMITS.pathDepth) {
        throw damaged(`A path in the manifest is over the limit of ${LIMITS.pathDepth} folders deep.`);
      }
      folders.add(folder);
      tally.folder(folder);
    }
  }
}
