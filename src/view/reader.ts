import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { abortable, started } from '../base/async.js';
import { getOrCreate } from '../base/collections.js';
import { damaged, type SteamdlError } from '../base/errors.js';
import { MiB } from '../base/limits.js';
import { Recent } from '../base/recent.js';
import type { DepotRef } from '../content/catalog.js';
import type { Chunk } from '../formats/manifest/model.js';
import type { Wanted } from '../install/plan/layout.js';
import type { Services } from '../transfer/pipeline.js';
import { type Piece, pathOf, type Span, slicePieces, type ViewFile } from './view.js';

const READ_AHEAD = 8;
const KEPT_BYTES = 24 * MiB;

/** The bytes of a chunk from `start` up to `end`. */
export interface ChunkPart {
  readonly depot: DepotRef;
  readonly chunk: Chunk;
  readonly start: number;
  readonly end: number;
}

const sortedChunks = new WeakMap<Wanted, Chunk[]>();

/** In the order of the content. */
export function* chunksUnder({ file, start, end }: Span): Generator<ChunkPart> {
  const chunks = getOrCreate(sortedChunks, file, () => file.chunks.toSorted((a, b) => a.offset - b.offset));
  let [low, high] = [0, chunks.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if ((chunks[middle] as Chunk).offset <= start) low = middle;
    else high = middle - 1;
  }
  for (let chunk = chunks[low]; chunk && chunk.offset < end; chunk = chunks[++low]) {
    const [from, to] = [Math.max(start - chunk.offset, 0), Math.min(end - chunk.offset, chunk.size)];
    yield { depot: file.layer.depot as DepotRef, chunk, start: from, end: to };
  }
}

export function failsCheck(file: ViewFile): SteamdlError {
  return damaged(`The file ${pathOf(file)} fails its ${file.crc32 === undefined ? 'SHA-1' : 'CRC'} check.`);
}

function* partsOf(pieces: readonly Piece[]): Generator<Buffer | ChunkPart> {
  for (const piece of pieces) yield* Buffer.isBuffer(piece) ? [piece] : chunksUnder(piece);
}

/** Reads files in order. It keeps the last chunks, as an archive's entries and its tree may share some. */
export class Reader {
  readonly #coming = new Map<string, Promise<Uint8Array>>();

  constructor(
    readonly services: Services,
    readonly kept: Recent<string, Uint8Array> = new Recent(KEPT_BYTES),
  ) {}

  async bytes(file: ViewFile, start: number, end: number): Promise<Buffer> {
    const all: Uint8Array[] = [];
    for await (const bytes of this.range(file, start, end)) all.push(bytes);
    return Buffer.concat(all);
  }

  /** Each chunk is checked before any of it is given out. */
  async *range(file: ViewFile, start: number, end: number): AsyncGenerator<Uint8Array> {
    const { signal } = this.services;
    const coming: Promise<Uint8Array>[] = [];
    for (const part of partsOf(slicePieces(file.pieces(), start, end))) {
      signal.throwIfAborted();
      if (coming.push(started(this.#read(part))) > READ_AHEAD)
        yield await abortable(coming.shift() as Promise<Uint8Array>, signal);
    }
    for (let next = coming.shift(); next; next = coming.shift()) yield await abortable(next, signal);
  }

  /** The file is checked as a whole too, before its last bytes are given out. */
  async *whole(file: ViewFile): AsyncGenerator<Uint8Array> {
    const hash = createHash('sha1');
    let [crc, left] = [0, file.size];
    const check = (): void => {
      if (file.crc32 === undefined ? hash.digest('hex') !== file.sha1 : crc !== file.crc32) throw failsCheck(file);
    };
    for await (const bytes of this.range(file, 0, file.size)) {
      if (file.crc32 === undefined) hash.update(bytes);
      else crc = crc32(bytes, crc);
      left -= bytes.length;
      if (left === 0) check();
      yield bytes;
    }
    if (file.size === 0 || left > 0) check();
  }

  async #read(part: Buffer | ChunkPart): Promise<Uint8Array> {
    if (Buffer.isBuffer(part)) return part;
    const { sha1 } = part.chunk;
    const content = this.kept.get(sha1) ?? (await getOrCreate(this.#coming, sha1, () => this.#fetch(part)));
    return content.subarray(part.start, part.end);
  }

  async #fetch({ depot, chunk }: ChunkPart): Promise<Uint8Array> {
    const { pipeline, source, signal } = this.services;
    let content: Uint8Array = new Uint8Array();
    const consume = async (body: Buffer, key: Buffer): Promise<void> => {
      content = await pipeline.workers.run('decode', { body, key, chunk }, chunk.size);
    };
    await pipeline.fetch(source, { depot, chunk, consume }, signal).finally(() => this.#coming.delete(chunk.sha1));
    this.kept.set(chunk.sha1, content, content.length);
    return content;
  }
}
