import { unlessFails } from '../../../base/errors.js';
import { ALLOWANCE } from '../../../base/host.js';
import { LIMITS, MiB } from '../../../base/limits.js';
import { discard, fillsItsBuffer } from '../../../base/memory.js';
import { chunkPath } from '../../../content/cdn-paths.js';
import type { ChunkIdentity } from '../../../formats/chunk.js';
import { Budget } from '../../../transfer/budget.js';
import type { WorkerPool } from '../../../transfer/worker-pool.js';
import type { ChunkWriter } from '../store.js';
import { IF_ABSENT, type Objects } from './objects.js';

/** Enough to fill a link to another continent, and well under the 3,500 writes a second that S3 gives a prefix. */
const REQUESTS_AT_ONCE = 64;
/** Of chunks that are read back. Those on their way up count against the pipeline's own bound. */
const HELD_BYTES = 32 * MiB;
const BINARY = { 'content-type': 'application/octet-stream' };

/** Chunks go up from memory. A sound one is never replaced: hosts differ in its bytes, and a build may list these. */
export class ChunkUploader implements ChunkWriter {
  readonly #requests = new Budget(Math.min(REQUESTS_AT_ONCE, ALLOWANCE.requests));
  readonly #memory = new Budget(Math.min(HELD_BYTES, ALLOWANCE.heldBytes));
  /** The first failure stands for all, so that each waiting chunk does not sit out the same outage. */
  #failure: unknown;

  constructor(
    private readonly objects: Objects,
    private readonly workers: WorkerPool,
  ) {}

  async keep(depot: number, chunk: ChunkIdentity, key: Buffer): Promise<string | undefined> {
    const free = await this.#memory.take(chunk.size);
    const receive = () => ({ maxBytes: 2 * chunk.size + LIMITS.chunkOverheadBytes });
    try {
      const path = chunkPath(depot, chunk.sha1);
      const reply = await this.#limited(() => unlessFails(this.objects.get(path, { receive }), 'content'));
      return (
        reply && (await unlessFails(this.workers.run('check', { chunk, key, body: reply.body }, chunk.size), 'content'))
      );
    } finally {
      free();
    }
  }

  async put(depot: number, chunk: ChunkIdentity, key: Buffer, body: Buffer): Promise<string> {
    const path = chunkPath(depot, chunk.sha1);
    // The thread gets a copy, as it keeps what it is given.
    const digest = await this.workers.run('check', { chunk, key, body: new Uint8Array(body) }, chunk.size);
    if (!(await this.#limited(() => this.objects.put(path, body, { ...BINARY, ...IF_ABSENT }, { digest })))) {
      const stored = await this.keep(depot, chunk, key);
      if (stored) return stored;
      await this.#limited(() => this.objects.put(path, body, BINARY, { digest }));
    }
    if (fillsItsBuffer(body)) discard(body);
    return digest;
  }

  async #limited<T>(request: () => Promise<T>): Promise<T> {
    const free = await this.#requests.take(1);
    try {
      if (this.#failure) throw this.#failure;
      return await request();
    } catch (error) {
      this.#failure ??= error;
      throw error;
    } finally {
      free();
    }
  }

  /** An object is durable once its upload is answered. */
  async flush(): Promise<void> {}

  async finish(): Promise<void> {}
}
