import { discard } from './memory.js';

const PAGE_BITS = 13;
const PAGE = 2 ** PAGE_BITS;

type Page = Uint32Array | Float64Array;

/**
 * A list of numbers that lies outside the heap, where the collector neither copies it nor grows the heap for it.
 * It grows by pages, so a long one leaves no outgrown copies behind.
 */
export class Column {
  length = 0;
  readonly #pages: Page[];

  constructor(private readonly Kind: typeof Uint32Array | typeof Float64Array = Uint32Array) {
    this.#pages = [new Kind(16)];
  }

  at(index: number): number {
    return this.#pages[index >>> PAGE_BITS]?.[index & (PAGE - 1)] as number;
  }

  set(index: number, value: number): void {
    (this.#pages[index >>> PAGE_BITS] as Page)[index & (PAGE - 1)] = value;
  }

  push(value: number): void {
    const first = this.#pages[0] as Page;
    if (this.length === PAGE * this.#pages.length) this.#pages.push(new this.Kind(PAGE));
    else if (this.length === first.length) {
      this.#pages[0] = new this.Kind(2 * this.length);
      this.#pages[0].set(first);
    }
    this.set(this.length++, value);
  }

  /** Gives its memory back at once. It cannot be used again. */
  free(): void {
    for (const { buffer } of this.#pages) discard(new Uint8Array(buffer));
  }
}
