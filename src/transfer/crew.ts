import { Worker } from 'node:worker_threads';
import { type Deferred, deferred } from '../base/async.js';
import { embedded } from '../base/package.js';
import type { Chore, ChoreOutcome } from './jobs.js';

/** A thread has its next batch at hand when it ends one. */
export const BATCHES_PER_THREAD = 2;
/** Next to nothing outlives a chore, so a larger nursery would only hold garbage. */
const YOUNG_GENERATION_MB = 3;

/** Whoever does the chores. */
export interface Crew {
  run(chores: Chore[], transfer: ArrayBuffer[]): Promise<ChoreOutcome[]>;
  destroy(): Promise<void>;
}

function startWorker(): Worker {
  const source = embedded('worker.js');
  return new Worker(source ?? new URL('worker.js', import.meta.url), {
    eval: source !== undefined,
    // The host program's flags, such as --input-type, may not suit a worker.
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
}

/** A worker thread, which answers its batches in the order that they were sent. */
class Thread implements Crew {
  readonly #worker = startWorker();
  readonly #unanswered: Deferred<ChoreOutcome[]>[] = [];
  #death: unknown;

  constructor() {
    this.#worker
      .on('message', (outcomes: ChoreOutcome[]) => this.#unanswered.shift()?.resolve(outcomes))
      .on('error', (error) => this.#died(error))
      .on('exit', () => this.#died(new Error('A worker thread has stopped.')));
  }

  get isAlive(): boolean {
    return this.#death === undefined;
  }

  run(chores: Chore[], transfer: ArrayBuffer[]): Promise<ChoreOutcome[]> {
    if (!this.isAlive) return Promise.reject(this.#death);
    this.#worker.postMessage(chores, transfer);
    const answer = deferred<ChoreOutcome[]>();
    this.#unanswered.push(answer);
    return answer.promise;
  }

  async destroy(): Promise<void> {
    await this.#worker.terminate();
  }

  #died(cause: unknown): void {
    this.#death ??= cause;
    for (const answer of this.#unanswered.splice(0)) answer.reject(this.#death);
  }
}

/** A thread that dies fails the chores that it holds, and the next batch gets a new one. */
async function onThread(): Promise<Crew> {
  let thread = new Thread();
  // It must first show that it works: what is given to one that fails to start cannot be taken back.
  await thread.run([], []);
  return {
    run(chores, transfer) {
      if (!thread.isAlive) thread = new Thread();
      return thread.run(chores, transfer);
    },
    destroy: () => thread.destroy(),
  };
}

async function onMainThread(): Promise<Crew> {
  const { runBatch } = await import('./batch.js');
  return {
    // Cloned as for a thread, since a chore frees the buffers that it is given.
    run: (chores, transfer) => runBatch(structuredClone(chores, { transfer })),
    destroy: async () => {},
  };
}

/** As many of the threads as the host grants. With none, the main thread does their work. */
export async function hireCrews(threads: number): Promise<Crew[]> {
  const starts = await Promise.allSettled(Array.from({ length: threads }, onThread));
  const crews = starts.flatMap((start) => (start.status === 'fulfilled' ? [start.value] : []));
  return crews.length > 0 ? crews : [await onMainThread()];
}
