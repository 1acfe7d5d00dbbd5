// What a worker thread runs.
import { parentPort } from 'node:worker_threads';
import { runBatch } from './batch.js';
import type { Job } from './jobs.js';

let answered: Promise<void> = Promise.resolve();

// One batch at a time, as answers are matched by their order.
parentPort?.on('message', (batch: Job[]) => {
  answered = answered.then(async () => parentPort?.postMessage(await runBatch(batch)));
});
