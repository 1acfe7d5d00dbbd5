import { randomInt } from 'node:crypto';
import { Column } from '../../base/column.js';
import { type Layer, Wanted } from './wanted.js';

/** Whoever makes a manifest chooses its paths, and must not be able to make them collide here. */
const SEED = randomInt(2 ** 31);

export function hashOf(path: string): number {
  let hash = SEED;
  for (let at = 0; at < path.length; at++) {
    hash = Math.imul(hash ^ path.charCodeAt(at), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash >>> 0;
}

/**
 * What is wanted at each path, in the order of a `Map`. A path that is just as its layer lists it takes a row of
 * numbers, and is an object only while it is looked at.
 */
export class PathTable {
  size = 0;
  readonly #rows = { hash: new Column(), layer: new Column(), entry: new Column() };
  /** The rows that numbers cannot describe. A deleted one is null. */
  readonly #objects = new Map<number, Wanted | null>();
  /** A row's number plus one, at or after its hash. */
  #slots = new Uint32Array(128);

  constructor(private readonly layers: readonly Layer[]) {}

  get(path: string): Wanted | undefined {
    const row = this.#rowOf(path, hashOf(path));
    return row < 0 ? undefined : this.#at(row);
  }

  has(path: string): boolean {
    return this.#rowOf(path, hashOf(path)) >= 0;
  }

  set(wanted: Wanted): void {
    this.#objects.set(this.#rowFor(wanted.path), wanted);
  }

  /** For a file or a folder. `path` must be the entry's own. */
  setListed(path: string, layer: number, entry: number): void {
    const row = this.#rowFor(path);
    this.#rows.layer.set(row, layer);
    this.#rows.entry.set(row, entry);
    this.#objects.delete(row);
  }

  delete(path: string): void {
    const row = this.#rowOf(path, hashOf(path));
    if (row < 0) return;
    this.#objects.set(row, null);
    this.size--;
  }

  *values(): Generator<Wanted> {
    for (let row = 0; row < this.#rows.hash.length; row++) {
      const wanted = this.#at(row);
      if (wanted) yield wanted;
    }
  }

  /** Those that were given to `set`, in their order. */
  objects(): Wanted[] {
    return [...this.#objects].sort(([a], [b]) => a - b).flatMap(([, wanted]) => wanted ?? []);
  }

  *keys(): Generator<string> {
    for (const { path } of this.values()) yield path;
  }

  *[Symbol.iterator](): Generator<[string, Wanted]> {
    for (const wanted of this.values()) yield [wanted.path, wanted];
  }

  #at(row: number): Wanted | undefined {
    const object = this.#objects.get(row);
    if (object !== undefined) return object ?? undefined;
    return new Wanted(undefined, this.layers[this.#rows.layer.at(row)] as Layer, this.#rows.entry.at(row));
  }

  #rowOf(path: string, hash: number): number {
    const mask = this.#slots.length - 1;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const row = (this.#slots[slot] as number) - 1;
      if (row < 0 || (this.#rows.hash.at(row) === hash && this.#at(row)?.path === path)) return row;
    }
  }

  /** Adds a row if the path has none. */
  #rowFor(path: string): number {
    const [rows, hash] = [this.#rows, hashOf(path)];
    const known = this.#rowOf(path, hash);
    if (known >= 0) return known;
    const row = rows.hash.length;
    rows.hash.push(hash);
    rows.layer.push(0);
    rows.entry.push(0);
    this.size++;
    const isFull = 3 * row >= 2 * this.#slots.length;
    if (isFull) this.#slots = new Uint32Array(2 * this.#slots.length);
    for (let next = isFull ? 0 : row; next <= row; next++) this.#index(next);
    return row;
  }

  #index(row: number): void {
    const mask = this.#slots.length - 1;
    let slot = this.#rows.hash.at(row) & mask;
    while (this.#slots[slot] !== 0) slot = (slot + 1) & mask;
    this.#slots[slot] = row + 1;
  }
}
