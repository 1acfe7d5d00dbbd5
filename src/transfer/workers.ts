import { interrupted, SteamdlError } from '../base/errors.js';
import { ALLOWANCE } from '../base/host.js';
import { KiB } from '../base/limits.js';
import { fillsItsBuffer } from '../base/memory.js';
import { usableCores } from './cores.js';
import type { Crew } from './crew.js';
import { BATCHES_PER_THREAD, hireCrews } from './crew.js';
import type { Chore, ChoreInput, ChoreKind, ChoreResult } from './jobs.js';

/** Eight threads decode faster than a 5 Gbit/s link delivers, and each one costs memory. */
const MOST_THREADS = 8;
/** Sending a message costs as much as decoding a small chunk, so small chores travel together. */
const BATCH_BYTES = 512 * KiB;
const CHORE_OVERHEAD_BYTES = 4 * KiB;
const GATHER_MS = 10;

interface Queued extends Chore {
  bytes: number;
  resolve(value: never): void;
  reject(error: unknown): void;
}

function ownedBuffer(input: unknown): ArrayBuffer[] {
  const { body } = input as { body?: Uint8Array };
  return body?.length && fillsItsBuffer(body) ? [body.buffer as ArrayBuffer] : [];
}

/** The threads that decrypt, decompress, hash and write. */
export class Workers {
  #hiring: Promise<void> | undefined;
  #crews: Crew[] = [];
  /** A crew is in here once for each further batch that it has room for. */
  readonly #free: Crew[] = [];
  readonly #queue: Queued[] = [];
  #gathering: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly threads: number = Math.min(usableCores(), MOST_THREADS, ALLOWANCE.threads)) {}

  /** Threads take a moment to start, which can pass while the network is waited for. */
  start(): void {
    if (!this.#closed) this.#hiring ??= this.#hire().catch((error: unknown) => this.#failQueued(error));
  }

  /** Settles once the threads have been given what is queued. */
  async ready(): Promise<void> {
    await this.#hiring;
  }

  async #hire(): Promise<void> {
    this.#crews = await hireCrews(this.threads).catch((error: unknown) => {
      this.#hiring = undefined;
      throw error;
    });
    for (let batch = 0; batch < BATCHES_PER_THREAD; batch++) this.#free.push(...this.#crews);
    this.#dispatch(true);
  }

  /** `bytes` is about how much the chore reads or writes. A `body` in the input is given away. */
  run<Kind extends ChoreKind>(
    kind: Kind,
    input: ChoreInput<Kind>,
    bytes: number,
    turn: 'first' | 'last' = 'last',
  ): Promise<ChoreResult<Kind>> {
    if (this.#closed) return Promise.reject(interrupted());
    return new Promise((resolve, reject) => {
      const chore = { kind, input, bytes: bytes + CHORE_OVERHEAD_BYTES, resolve, reject };
      if (turn === 'first') this.#queue.unshift(chore);
      else this.#queue.push(chore);
      this.start();
      this.#dispatch();
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#gathering);
    this.#failQueued(interrupted());
    await this.#hiring;
    await Promise.all(this.#crews.map((crew) => crew.destroy()));
  }

  #failQueued(error: unknown): void {
    for (const chore of this.#queue.splice(0)) chore.reject(error);
  }

  /** Sends what is queued, while threads have room. A batch that is not full waits a moment for more. */
  #dispatch(evenIfShort = false): void {
    while (this.#free.length > 0 && this.#queue.length > 0) {
      let [count, bytes] = [0, 0];
      while (bytes < BATCH_BYTES && count < this.#queue.length) bytes += (this.#queue[count++] as Queued).bytes;
      if (bytes < BATCH_BYTES && !evenIfShort) {
        this.#gathering ??= setTimeout(() => {
          this.#gathering = undefined;
          this.#dispatch(true);
        }, GATHER_MS);
        return;
      }
      void this.#send(this.#free.shift() as Crew, this.#queue.splice(0, count));
    }
  }

  async #send(crew: Crew, batch: Queued[]): Promise<void> {
    try {
      const chores = batch.map(({ kind, input }): Chore => ({ kind, input }));
      const transferList = batch.flatMap(({ input }) => ownedBuffer(input));
      const outcomes = await crew.run(chores, transferList);
      for (const [index, outcome] of outcomes.entries()) {
        if ('value' in outcome) batch[index]?.resolve(outcome.value as never);
        else batch[index]?.reject(new SteamdlError(outcome.failure.code, outcome.failure.message, outcome.failure));
      }
    } catch (error) {
      for (const chore of batch) chore.reject(this.#closed ? interrupted() : error);
    } finally {
      this.#free.push(crew);
      this.#dispatch();
    }
  }
}
