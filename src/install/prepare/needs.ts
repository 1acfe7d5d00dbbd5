import { Column } from '../../base/column.js';
import { damaged } from '../../base/errors.js';
import type { DepotRef } from '../../content/catalog.js';
import { ChunkIds } from '../../formats/manifest/chunk-ids.js';
import type { Chunk } from '../../formats/manifest/model.js';
import type { Place } from '../../transfer/jobs.js';
import type { Wanted } from '../plan/layout.js';

/** A chunk that fills a whole disk image may seem to be in thousands of places. */
const MOST_PLACES = 16;
/** More would crowd out other files. A half-patched file may be laid out as any of several builds. */
const MOST_IN_ONE_FILE = 4;

/** Somewhere that a chunk belongs: `file` is an index into the files that are staged. */
export interface Use {
  file: number;
  offset: number;
}

/** One distinct chunk: everywhere it belongs, and everywhere on disk that it may already be. */
export interface Need {
  chunk: Chunk;
  depot: DepotRef;
  uses: Use[];
  places: Place[];
}

/** A file on disk, and the chunks that it may hold. They are hashed before they are believed. */
export interface Donor {
  path: string;
  chunks: readonly Pick<Chunk, 'sha1' | 'offset'>[];
}

/**
 * In the order of files and offsets, so that files finish one after another and are written in order.
 * They are held as numbers, and each becomes an object only when the pipeline asks for it.
 */
export class Needs implements Iterable<Need> {
  readonly ids = new ChunkIds();
  readonly #chunks = { size: new Column(), downloadSize: new Column(), adler32: new Column(), lastUse: new Column() };
  /** Uses are counted from 1, and each leads to its chunk's use before, or to 0. */
  readonly #uses = { file: new Column(), offset: new Column(Float64Array), before: new Column() };
  readonly #places = new Map<number, Place[]>();

  constructor(
    private readonly files: readonly Wanted[],
    isDone?: (index: number) => boolean,
  ) {
    files.forEach(({ layer, chunks }, file) => {
      if (isDone?.(file)) return;
      for (const chunk of layer.depot ? chunks.toSorted((a, b) => a.offset - b.offset) : []) this.#add(chunk, file);
    });
  }

  #add({ sha1, offset, size, downloadSize, adler32 }: Chunk, file: number): void {
    const [chunks, uses] = [this.#chunks, this.#uses];
    const number = this.ids.add(sha1);
    if (number === chunks.size.length) {
      chunks.size.push(size);
      chunks.downloadSize.push(downloadSize);
      chunks.adler32.push(adler32);
      chunks.lastUse.push(0);
    }
    if (chunks.size.at(number) !== size) throw damaged(`The manifest gives chunk ${sha1} two sizes.`);
    uses.file.push(file);
    uses.offset.push(offset);
    uses.before.push(chunks.lastUse.at(number));
    chunks.lastUse.set(number, uses.file.length);
  }

  offer({ path, chunks }: Donor): void {
    for (const { sha1, offset } of chunks) {
      const number = this.ids.numberOf(sha1);
      if (number < 0) continue;
      const places = this.#places.get(number) ?? [];
      const inFile = places.filter((place) => place.path === path);
      if (places.length >= MOST_PLACES || inFile.length >= MOST_IN_ONE_FILE) continue;
      if (inFile.some((place) => place.offset === offset)) continue;
      this.#places.set(number, places.concat({ path, offset }));
    }
  }

  *[Symbol.iterator](): Generator<Need> {
    const { size, downloadSize, adler32, lastUse } = this.#chunks;
    for (let number = 0; number < this.ids.size; number++) {
      const uses: Use[] = [];
      for (let use = lastUse.at(number); use > 0; use = this.#uses.before.at(use - 1))
        uses.push({ file: this.#uses.file.at(use - 1), offset: this.#uses.offset.at(use - 1) });
      const { file, offset } = uses.reverse()[0] as Use;
      yield {
        chunk: {
          sha1: this.ids.id(number),
          offset,
          size: size.at(number),
          downloadSize: downloadSize.at(number),
          adler32: adler32.at(number),
        },
        depot: this.files[file]?.layer.depot as DepotRef,
        uses,
        places: this.#places.get(number) ?? [],
      };
    }
  }
}
