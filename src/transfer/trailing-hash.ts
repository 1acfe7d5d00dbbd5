import { started } from '../base/async.js';
import { MiB } from '../base/limits.js';
import type { Inspection } from './jobs.js';
import type { WorkerPool } from './worker-pool.js';

/** A smaller file is still in memory when it is complete, and is quickly read in one go. */
export const TRAILED_FROM_BYTES: number = 64 * MiB;
const STEP_BYTES = 8 * MiB;

let lastReading = 0;

/** Hashes a large file close behind its writing, so that it is not read from the disk again at its end. */
export class TrailingHash {
  readonly #reading = ++lastReading;
  /** Where each written piece beyond `#solid` ends, by where it starts. */
  readonly #islands = new Map<number, number>();
  #solid = 0;
  #read = 0;
  #steps: Promise<void> = Promise.resolve();

  /** `reader` must have a single thread, as a hash under way cannot move to another. */
  constructor(
    private readonly reader: WorkerPool,
    private readonly path: string,
  ) {}

  wrote(offset: number, size: number): void {
    this.#islands.set(offset, offset + size);
    for (let end = this.#islands.get(this.#solid); end !== undefined; end = this.#islands.get(this.#solid)) {
      this.#islands.delete(this.#solid);
      this.#solid = end;
    }
    if (this.#solid - this.#read < STEP_BYTES) return;
    this.#read = this.#solid;
    const step = { path: this.path, reading: this.#reading, upTo: this.#solid };
    this.#steps = started(this.#steps.then(() => this.reader.run('readAhead', step, STEP_BYTES)));
  }

  async finish(): Promise<Inspection | undefined> {
    await this.#steps;
    return this.reader.run('inspect', { path: this.path, reading: this.#reading }, STEP_BYTES);
  }
}
