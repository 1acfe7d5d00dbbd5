import { Tinypool } from 'tinypool';
import { type Deferred, deferred } from '../base/async.js';
import { interrupted, SteamdlError } from '../base/errors.js';
import { KiB } from '../base/limits.js';
import { usableCores } from './cores.js';
import type { Outcome, Task, TaskInput, TaskKind, TaskResult } from './tasks.js';

/** Eight threads decode faster than a 5 Gbit/s link delivers, and each one costs memory. */
const MOST_THREADS = 8;
/** A thread has its next batch at hand when it ends one. */
const BATCHES_PER_THREAD = 2;
/** Sending a message costs as much as decoding a small chunk, so small tasks travel together. */
const BATCH_BYTES = 512 * KiB;
const TASK_OVERHEAD_BYTES = 8 * KiB;

interface Queued extends Task, Deferred<unknown> {
  bytes: number;
}

/** Only a buffer that is not a slice of Node's shared pool can be given away. */
function ownedBuffer(input: unknown): ArrayBuffer[] {
  const { body } = input as { body?: Uint8Array };
  const owned = body?.byteOffset === 0 && body.length > 0 && body.buffer.byteLength !== Buffer.poolSize;
  return owned ? [body.buffer as ArrayBuffer] : [];
}

/** The threads that decrypt, decompress, hash and write. */
export class Workers {
  #pool: Tinypool | undefined;
  #queue: Queued[] = [];
  #next = 0;
  #running = 0;
  #scheduled = false;
  #closed = false;

  constructor(private readonly threads: number = Math.min(usableCores(), MOST_THREADS)) {}

  /** Threads take a moment to start, which can pass while the network is waited for. */
  start(): void {
    if (!this.#closed) this.#started();
  }

  #started(): Tinypool {
    this.#pool ??= new Tinypool({
      filename: new URL('worker.js', import.meta.url).href,
      minThreads: this.threads,
      maxThreads: this.threads,
      concurrentTasksPerWorker: BATCHES_PER_THREAD,
      // The host program's flags, such as --input-type, may not suit a worker.
      execArgv: [],
    }).on('error', (error: unknown) => this.#failQueued(error));
    return this.#pool;
  }

  /** `bytes` is about how much the task reads or writes. A `body` in the input is given away. */
  run<Kind extends TaskKind>(kind: Kind, input: TaskInput<Kind>, bytes: number): Promise<TaskResult<Kind>> {
    if (this.#closed) return Promise.reject(interrupted());
    const task: Queued = { kind, input, bytes: bytes + TASK_OVERHEAD_BYTES, ...deferred() };
    this.#queue.push(task);
    this.#schedule();
    return task.promise as Promise<TaskResult<Kind>>;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#failQueued(interrupted());
    await this.#pool?.destroy();
  }

  #failQueued(error: unknown): void {
    for (const task of this.#queue.splice(this.#next)) task.reject(error);
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      this.#dispatch();
    });
  }

  #dispatch(): void {
    while (this.#running < this.threads * BATCHES_PER_THREAD && this.#next < this.#queue.length) {
      const first = this.#next;
      for (let bytes = 0; bytes < BATCH_BYTES && this.#next < this.#queue.length; ) {
        bytes += (this.#queue[this.#next++] as Queued).bytes;
      }
      void this.#send(this.#queue.slice(first, this.#next));
    }
    if (2 * this.#next >= this.#queue.length) {
      this.#queue = this.#queue.slice(this.#next);
      this.#next = 0;
    }
  }

  async #send(batch: Queued[]): Promise<void> {
    this.#running++;
    try {
      const tasks = batch.map(({ kind, input }): Task => ({ kind, input }));
      const transferList = batch.flatMap(({ input }) => ownedBuffer(input));
      const outcomes: Outcome[] = await this.#started().run(tasks, { transferList });
      for (const [index, outcome] of outcomes.entries()) {
        if ('value' in outcome) batch[index]?.resolve(outcome.value);
        else batch[index]?.reject(new SteamdlError(outcome.failure.code, outcome.failure.message, outcome.failure));
      }
    } catch (error) {
      for (const task of batch) task.reject(this.#closed ? interrupted() : error);
    } finally {
      this.#running--;
      this.#dispatch();
    }
  }
}
