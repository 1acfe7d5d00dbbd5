import { access } from 'node:fs/promises';
import { Worker } from 'node:worker_threads';
import { type Deferred, deferred } from '../base/async.js';
import { embedded } from '../base/package.js';
import type { Job, JobOutcome } from './jobs.js';

/** A thread has its next batch at hand when it ends one. */
export const BATCHES_PER_THREAD = 2;
/** Next to nothing outlives a job, so a larger nursery would only hold garbage. */
const YOUNG_GENERATION_MB = 3;

/** Runs batches of jobs: a thread, or the main thread. */
export interface Runner {
  run(jobs: Job[], transfer: ArrayBuffer[]): Promise<JobOutcome[]>;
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
class Thread implements Runner {
  readonly #worker = startWorker();
  readonly #unanswered: Deferred<JobOutcome[]>[] = [];
  #death: unknown;

  constructor() {
    this.#worker
      .on('message', (outcomes: JobOutcome[]) => this.#unanswered.shift()?.resolve(outcomes))
      .on('error', (error) => this.#died(error))
      .on('exit', () => this.#died(new Error('A worker thread has stopped.')));
  }

  get isAlive(): boolean {
    return this.#death === undefined;
  }

  run(jobs: Job[], transfer: ArrayBuffer[]): Promise<JobOutcome[]> {
    if (!this.isAlive) return Promise.reject(this.#death);
    this.#worker.postMessage(jobs, transfer);
    const answer = deferred<JobOutcome[]>();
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

/** A thread that dies fails the jobs that it holds, and the next batch gets a new one. */
async function onThread(): Promise<Runner> {
  let thread = new Thread();
  // It must first show that it works: what is given to one that fails to start cannot be taken back.
  await thread.run([], []);
  return {
    run(jobs, transfer) {
      if (!thread.isAlive) thread = new Thread();
      return thread.run(jobs, transfer);
    },
    destroy: () => thread.destroy(),
  };
}

async function onMainThread(): Promise<Runner> {
  const { runBatch } = await import('./batch.js');
  return {
    // Cloned as for a thread, since a job frees the buffers that it is given.
    run: (jobs, transfer) => runBatch(structuredClone(jobs, { transfer })),
    destroy: async () => {},
  };
}

/** As many of the threads as the host grants. */
export async function startThreads(count: number): Promise<Runner[]> {
  // Node makes its own threads on first use, and aborts if ours have taken the last that the host grants.
  await access('.').catch(() => {});
  const starts = await Promise.allSettled(Array.from({ length: count }, onThread));
  return starts.flatMap((start) => (start.status === 'fulfilled' ? [start.value] : []));
}

/** On a host that grants no thread, the main thread does the work. */
export async function firstRunner(mayStartThread: boolean): Promise<Runner> {
  const [thread] = await startThreads(Number(mayStartThread));
  return thread ?? onMainThread();
}
