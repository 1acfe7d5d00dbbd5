import protobuf from 'protobufjs/minimal.js';
import { Column } from '../../base/column.js';
import { LIMITS } from '../../base/limits.js';
import { discard } from '../../base/memory.js';
import { checkEntry, isTiled, Tally } from './bounds.js';
import type { ChunkIds } from './chunk-ids.js';
import type { Chunk, ManifestEntry } from './model.js';
import { FileFlag, NO_HASH } from './model.js';
import type { RawEntry } from './payload.js';
import { endOfField, MAPPINGS, readEntry, writePayload } from './payload.js';

/** Names are converted this many at a time, which keeps the garbage of a large depot short-lived. */
const BATCH = 500;
const [BACKSLASH, SLASH] = [0x5c, 0x2f];
const scratch = Buffer.alloc(2 * LIMITS.pathLength);

/** A view of one entry. Each field is decoded when it is read. */
class Entry implements ManifestEntry {
  constructor(
    private readonly table: Table,
    private readonly index: number,
  ) {}

  get path(): string {
    return this.table.path(this.table.names.at(this.index));
  }

  get linkTarget(): string {
    return this.table.path(this.table.links.at(this.index));
  }

  get size(): number {
    return this.table.sizes.at(this.index);
  }

  get flags(): number {
    return this.table.flags.at(this.index);
  }

  get sha1(): string {
    const at = this.table.hashes.at(this.index);
    return at === 0 ? NO_HASH : this.table.hash(at);
  }

  get chunks(): Chunk[] {
    const { table } = this;
    return readEntry(table.readerAt(table.starts.at(this.index))).chunks.map(
      ({ idAt, offset, size, downloadSize, adler32 }) => ({
        sha1: table.hash(idAt),
        offset,
        size,
        downloadSize,
        adler32,
      }),
    );
  }
}

/** Where each entry's parts lie in a payload. */
class Table {
  readonly starts = new Column();
  readonly names = new Column();
  readonly links = new Column();
  readonly hashes = new Column();
  readonly flags = new Column();
  readonly sizes = new Column(Float64Array);
  /** Of all the chunks, in order. */
  readonly chunkIds = new Column();
  #reader: protobuf.Reader;
  /** A path tends to be read several times in a row. */
  #last = { at: 0, path: '' };

  constructor(public payload: Buffer) {
    this.#reader = protobuf.Reader.create(payload);
  }

  /** Moves to a buffer that is no larger than the payload, and frees the one that it was in. */
  shrink(): void {
    const { payload } = this;
    this.payload = Buffer.from(payload);
    this.#reader = protobuf.Reader.create(this.payload);
    discard(payload);
  }

  free(): void {
    const { starts, names, links, hashes, flags, sizes, chunkIds } = this;
    for (const column of [starts, names, links, hashes, flags, sizes, chunkIds]) column.free();
  }

  add(start: number, { nameAt, linkAt, sha1At, flags, size, chunks }: RawEntry): void {
    this.starts.push(start);
    this.names.push(nameAt);
    this.links.push(linkAt);
    this.hashes.push(sha1At);
    this.flags.push(flags);
    this.sizes.push(size);
    for (const { idAt } of chunks) this.chunkIds.push(idAt);
  }

  readerAt(position: number): protobuf.Reader {
    this.#reader.pos = position;
    return this.#reader;
  }

  text(at: number): string {
    if (at === 0) return '';
    const end = endOfField(this.readerAt(at));
    return this.payload.toString('utf8', this.#reader.pos, end);
  }

  /** A text with `/` for `\`, turned as bytes, which is several times quicker than as a string. */
  path(at: number): string {
    if (at === 0) return '';
    if (at === this.#last.at) return this.#last.path;
    const { payload } = this;
    const end = endOfField(this.readerAt(at));
    let length = 0;
    for (let from = this.#reader.pos; from < end; from++)
      scratch[length++] = payload[from] === BACKSLASH ? SLASH : (payload[from] as number);
    this.#last = { at, path: scratch.toString(undefined, 0, length) };
    return this.#last.path;
  }

  hash(at: number): string {
    return this.payload.toString('hex', at, at + 20);
  }
}

function writeVarint(to: Buffer, at: number, value: number): number {
  let [end, rest] = [at, value];
  for (; rest > 0x7f; rest >>>= 7) to[end++] = (rest & 0x7f) | 0x80;
  to[end] = rest;
  return end + 1;
}

function varintLength(value: number): number {
  return value < 0x80 ? 1 : 1 + varintLength(value >>> 7);
}

/** A manifest's entries, left in the bytes that they came in. As objects they would take four times the memory. */
export class Entries implements Iterable<ManifestEntry> {
  /** The size of all the files together. */
  readonly size: number = 0;
  /** Each byte of each file comes from exactly one chunk. */
  readonly areTiled: boolean = true;
  readonly #table: Table;

  /** It lies in a larger buffer, the rest of which nobody needs. */
  #hasSlack = false;

  /** Refuses a payload that breaks a limit or contradicts itself. */
  constructor(payload: Buffer) {
    this.#table = new Table(payload);
    const [reader, tally] = [protobuf.Reader.create(payload), new Tally()];
    while (reader.pos < reader.len) {
      const tag = reader.uint32();
      if (tag !== MAPPINGS) {
        reader.skipType(tag & 7);
        continue;
      }
      const start = reader.pos;
      const entry = readEntry(reader, tally);
      tally.entry();
      checkEntry(entry);
      this.#table.add(start, entry);
      if (entry.linkAt !== 0 || entry.flags & FileFlag.directory) continue;
      this.size += entry.size;
      this.areTiled &&= isTiled(entry);
    }
  }

  static of(entries: Iterable<ManifestEntry>): Entries {
    return new Entries(Buffer.from(writePayload(entries)));
  }

  get payload(): Buffer {
    return this.#table.payload;
  }

  /** Frees what a conversion in place has left unused. For a moment that takes more memory. */
  shrink(): void {
    if (this.#hasSlack) this.#table.shrink();
    this.#hasSlack = false;
  }

  get length(): number {
    return this.#table.starts.length;
  }

  at(index: number): ManifestEntry | undefined {
    return index >= 0 && index < this.length ? new Entry(this.#table, index) : undefined;
  }

  *[Symbol.iterator](): Generator<ManifestEntry> {
    for (let index = 0; index < this.length; index++) yield new Entry(this.#table, index);
  }

  /** The entries that have any of these chunks, found without decoding the others. */
  *holding(ids: ChunkIds): Generator<ManifestEntry> {
    const { chunkIds, starts } = this.#table;
    let [index, given] = [0, -1];
    for (let chunk = 0; chunk < chunkIds.length; chunk++) {
      if (ids.numberAt(this.payload, chunkIds.at(chunk)) < 0) continue;
      while (index + 1 < this.length && starts.at(index + 1) < chunkIds.at(chunk)) index++;
      if (index !== given) yield new Entry(this.#table, index);
      given = index;
    }
  }

  /**
   * The same entries with their names and link targets converted, each to one that is no longer.
   * With `inPlace` they take over the buffer of these, which are spoilt even if it fails.
   */
  withTexts(convert: (texts: string[]) => Uint8Array[], inPlace = false): Entries {
    const table = this.#table;
    const { payload } = this;
    // Only the pages that are written take memory.
    const converted = inPlace ? payload : Buffer.allocUnsafeSlow(payload.length);
    let filled = 0;
    for (let first = 0; first < this.length; first += BATCH) {
      const last = Math.min(first + BATCH, this.length);
      const places: number[] = [];
      for (let index = first; index < last; index++) {
        const [name, link] = [table.names.at(index), table.links.at(index)];
        if (link === 0) places.push(name);
        else places.push(Math.min(name, link), Math.max(name, link));
      }
      const texts = convert(places.map((at) => table.text(at)));
      for (let index = first, next = 0; index < last; index++) {
        const reader = table.readerAt(table.starts.at(index));
        const end = endOfField(reader);
        let from = reader.pos;
        let length = end - from;
        const after = next + (table.links.at(index) === 0 ? 1 : 2);
        for (let text = next; text < after; text++) {
          const [at, bytes] = [places[text] as number, (texts[text] as Uint8Array).length];
          length += varintLength(bytes) + bytes - (endOfField(table.readerAt(at)) - at);
        }
        converted[filled] = MAPPINGS;
        filled = writeVarint(converted, filled + 1, length);
        for (; next < after; next++) {
          const [at, text] = [places[next] as number, texts[next] as Uint8Array];
          while (from < at) converted[filled++] = payload[from++] as number;
          from = endOfField(table.readerAt(at));
          filled = writeVarint(converted, filled, text.length);
          converted.set(text, filled);
          filled += text.length;
        }
        while (from < end) converted[filled++] = payload[from++] as number;
      }
    }
    if (inPlace) table.free();
    const entries = new Entries(converted.subarray(0, filled));
    entries.#hasSlack = inPlace;
    return entries;
  }
}
