import pLimit from 'p-limit';
import { unlessFails } from '../../../base/errors.js';
import { ALLOWANCE } from '../../../base/host.js';
import { MiB } from '../../../base/limits.js';
import { discard, fillsItsBuffer } from '../../../base/memory.js';
import { chunkPath, largestBody } from '../../../content/cdn-paths.js';
import type { Watch } from '../../../content/chunk-store.js';
import type { Chunk } from '../../../formats/manifest/model.js';
import { Budget } from '../../../transfer/budget.js';
import type { ChunkWriter, ChunkWriterOptions } from '../store.js';
import { IF_ABSENT, type Objects } from './objects.js';

/** Enough to fill a link to another continent, and well under the 3,500 writes a second that S3 gives a prefix. */
const REQUESTS_AT_ONCE = 64;
/** Of chunks that are read back. Those on their way up count against the pipeline's own bound. */
const HELD_BYTES = 32 * MiB;
const BINARY = { 'content-type': 'application/octet-stream' };

/** Chunks go up from memory. A sound one is never replaced: hosts differ in its bytes, and a build may list these. */
export class ChunkUploader implements ChunkWriter {
  readonly #limit = pLimit(Math.min(REQUESTS_AT_ONCE, ALLOWANCE.requests));
  readonly #memory = new Budget(Math.min(HELD_BYTES, ALLOWANCE.heldBytes));
  /** The first failure ends all requests, so that each waiting chunk does not wait out the same outage. */
  #failure: unknown;

  constructor(
    private readonly objects: Objects,
    private readonly options: ChunkWriterOptions,
  ) {}

  async get(depot: number, chunk: Chunk, watch?: Watch): Promise<Buffer | undefined> {
    const receive = () => ({ maxBytes: largestBody(chunk) });
    const read = () => unlessFails(this.objects.get(chunkPath(depot, chunk.sha1), { receive, ...watch }), 'content');
    return (await this.#limited(read))?.body;
  }

  async check(depot: number, chunk: Chunk): Promise<string | undefined> {
    const key = await this.options.keyOf(depot);
    const free = await this.#memory.take(chunk.size);
    try {
      const body = await this.get(depot, chunk);
      return (
        body && (await unlessFails(this.options.workers.run('check', { chunk, key, body }, chunk.size), 'content'))
      );
    } finally {
      free();
    }
  }

  async put(depot: number, chunk: Chunk, body: Buffer): Promise<string> {
    const [path, key] = [chunkPath(depot, chunk.sha1), await this.options.keyOf(depot)];
    // The thread gets a copy, as it keeps what it is given.
    const digest = await this.options.workers.run('check', { chunk, key, body: new Uint8Array(body) }, chunk.size);
    const create = () => this.objects.put(path, body, { ...BINARY, ...IF_ABSENT }, { digest });
    if (!(this.objects.obeysConditions && (await this.#limited(create)))) {
      const stored = await this.check(depot, chunk);
      if (stored) return stored;
      await this.#limited(() => this.objects.put(path, body, BINARY, { digest }));
    }
    if (fillsItsBuffer(body)) discard(body);
    return digest;
  }

  #limited<T>(request: () => Promise<T>): Promise<T> {
    return this.#limit(async () => {
      if (this.#failure) throw this.#failure;
      return request().catch((error: unknown) => {
        this.#failure ??= error;
        throw error;
      });
    });
  }

  /** An object is durable once its upload is answered. */
  async flush(): Promise<void> {}

  async finish(): Promise<void> {}
}
