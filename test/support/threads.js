import { syncBuiltinESMExports } from 'node:module';
import threads from 'node:worker_threads';

const { Worker } = threads;

class RefusedWorker {
  constructor() {
    throw new Error('This host grants no threads.');
  }
}

function use(kind) {
  threads.Worker = kind;
  syncBuiltinESMExports();
}

/**
 * Starting a thread costs more than a small run. On a host that grants none, steamdl does the same work on the main one.
 * Gives the function that grants them again.
 */
export function refuseThreads() {
  use(RefusedWorker);
  return () => use(Worker);
}
