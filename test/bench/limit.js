import { hash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { decodeChunk } from '#dist/formats/chunk.js';
import { usableCores } from '#dist/transfer/cores.js';

/** Seconds that decoding and hashing a depot takes on all cores, with no network and no disk. */
export async function measureLimit(folder, key, chunks) {
  const next = new Int32Array(new SharedArrayBuffer(4));
  const workers = Array.from(
    { length: usableCores() },
    () => new Worker(new URL(import.meta.url), { workerData: { folder, key, chunks, next } }),
  );
  const results = await Promise.all(workers.map((worker) => once(worker, 'message')));
  return Math.max(...results.flat()) / 1000;
}

if (!isMainThread) {
  const { folder, key, chunks, next } = workerData;
  let busyMs = 0;
  for (let chunk = chunks[Atomics.add(next, 0, 1)]; chunk; chunk = chunks[Atomics.add(next, 0, 1)]) {
    const body = readFileSync(join(folder, chunk.id));
    const start = performance.now();
    // Each byte is hashed twice: as part of its chunk, and as part of its file.
    hash('sha1', await decodeChunk(body, key, { sha1: chunk.id, size: chunk.size }));
    busyMs += performance.now() - start;
  }
  parentPort.postMessage(busyMs);
}
