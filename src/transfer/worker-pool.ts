import { expectLongRun } from '../base/engine.js';
import { interrupted, SteamdlError } from '../base/errors.js';
import { ALLOWANCE } from '../base/host.js';
import { KiB, MiB } from '../base/limits.js';
import { fillsItsBuffer } from '../base/memory.js';
import { usableCores } from './cores.js';
import type { Job, JobInput, JobKind, JobResult } from './jobs.js';
import type { Runner } from './runners.js';
import { BATCHES_PER_THREAD, firstRunner, startThreads } from './runners.js';

/** Eight threads decode faster than a 5 Gbit/s link delivers, and each one costs memory. */
const MOST_THREADS = 8;
/** Sending a message costs as much as decoding a small chunk, so small jobs travel together. */
const BATCH_BYTES = 512 * KiB;
const JOB_OVERHEAD_BYTES = 4 * KiB;
const GATHER_MS = 10;
/** One thread is through so much before a second has started. */
const SMALL_RUN_BYTES = 2 * MiB;

interface Queued extends Job {
  bytes: number;
  resolve(value: never): void;
  reject(error: unknown): void;
}

function ownedBuffer(input: unknown): ArrayBuffer[] {
  const { body } = input as { body?: Uint8Array };
  return body?.length && fillsItsBuffer(body) ? [body.buffer as ArrayBuffer] : [];
}

/** The threads that decrypt, decompress, hash and write. */
export class WorkerPool {
  #starting: Promise<void> | undefined;
  #growing: Promise<void> | undefined;
  readonly #runners: Runner[] = [];
  /** A runner is in here once for each further batch that it has room for. */
  readonly #free: Runner[] = [];
  readonly #queue: Queued[] = [];
  #gathering: NodeJS.Timeout | undefined;
  #closed = false;
  #backlog = 0;
  #bytesGiven = 0;

  constructor(private readonly threads: number = Math.min(usableCores(), MOST_THREADS, ALLOWANCE.threads)) {}

  /** The first thread takes a moment to start, which can pass while the network is waited for. */
  start(): void {
    if (this.#closed) return;
    this.#starting ??= firstRunner(this.threads > 0).then(
      (runner) => this.#add([runner]),
      (error: unknown) => {
        this.#starting = undefined;
        this.#failQueued(error);
      },
    );
  }

  /** For a run that is sure to decode: the decoders get ready while it logs on. */
  warmUp(): void {
    this.start();
    if (this.#runners.length > 0) return;
    void this.#starting?.then(() => this.#runners[0]?.run([{ kind: 'warmUp', input: {} }], []).catch(() => {}));
  }

  /** Starts all the threads. Settles once they have been given what is queued. */
  async ready(): Promise<void> {
    this.start();
    if (this.#closed) return;
    this.#growing ??= Promise.all([startThreads(this.threads - 1), this.#starting]).then(([more]) => {
      this.#add(more);
      expectLongRun();
    });
    await this.#growing;
  }

  #add(runners: Runner[]): void {
    this.#runners.push(...runners);
    for (let batch = 0; batch < BATCHES_PER_THREAD; batch++) this.#free.push(...runners);
    this.#dispatch(true);
  }

  /** The bytes of the jobs that no thread has been given yet. */
  get backlog(): number {
    return this.#backlog;
  }

  /** `bytes` is about how much the job reads or writes. A `body` in the input is given away. */
  run<Kind extends JobKind>(
    kind: Kind,
    input: JobInput<Kind>,
    bytes: number,
    position: 'first' | 'last' = 'last',
  ): Promise<JobResult<Kind>> {
    if (this.#closed) return Promise.reject(interrupted());
    return new Promise((resolve, reject) => {
      const job = { kind, input, bytes: bytes + JOB_OVERHEAD_BYTES, resolve, reject };
      this.#backlog += job.bytes;
      if (position === 'first') this.#queue.unshift(job);
      else this.#queue.push(job);
      this.start();
      this.#bytesGiven += job.bytes;
      if (this.#bytesGiven > SMALL_RUN_BYTES && !this.#growing) void this.ready();
      this.#dispatch();
    });
  }

  /** Ends the threads unless they have work. The next job starts new ones. */
  async rest(): Promise<void> {
    await this.#starting;
    await this.#growing;
    if (this.#runners.length === 0 || this.#queue.length > 0) return;
    if (this.#free.length < BATCHES_PER_THREAD * this.#runners.length) return;
    this.#starting = this.#growing = undefined;
    this.#free.length = this.#bytesGiven = 0;
    await Promise.all(this.#runners.splice(0).map((runner) => runner.destroy()));
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#gathering);
    this.#failQueued(interrupted());
    await this.#starting;
    await this.#growing;
    await Promise.all(this.#runners.map((runner) => runner.destroy()));
  }

  #failQueued(error: unknown): void {
    this.#backlog = 0;
    for (const job of this.#queue.splice(0)) job.reject(error);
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
      this.#backlog -= bytes;
      void this.#send(this.#takeRunner(), this.#queue.splice(0, count));
    }
  }

  /** The first that is idle, so that light work warms up one thread and not all. */
  #takeRunner(): Runner {
    const isIdle = (runner: Runner): boolean => this.#free.indexOf(runner) !== this.#free.lastIndexOf(runner);
    const at = this.#free.indexOf(this.#runners.find(isIdle) ?? (this.#free[0] as Runner));
    return this.#free.splice(at, 1)[0] as Runner;
  }

  async #send(runner: Runner, batch: Queued[]): Promise<void> {
    try {
      const jobs = batch.map(({ kind, input }): Job => ({ kind, input }));
      const transferList = batch.flatMap(({ input }) => ownedBuffer(input));
      const outcomes = await runner.run(jobs, transferList);
      for (const [index, outcome] of outcomes.entries()) {
        if ('value' in outcome) batch[index]?.resolve(outcome.value as never);
        else batch[index]?.reject(new SteamdlError(outcome.failure.code, outcome.failure.message, outcome.failure));
      }
    } catch (error) {
      for (const job of batch) job.reject(this.#closed ? interrupted() : error);
    } finally {
      this.#free.push(runner);
      this.#dispatch();
    }
  }
}
