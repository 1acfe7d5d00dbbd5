import type { Chunk } from '../formats/manifest/model.js';
import type { ChunkRequest } from './source.js';

export type Watch = Partial<Pick<ChunkRequest<unknown>, 'signal' | 'onProgress'>>;

export interface ChunkReader {
  /** Undefined if the store lacks the chunk. The body is untrusted: the caller checks it. */
  get(depot: number, chunk: Chunk, watch?: Watch): Promise<Buffer | undefined>;
}

/** Holds chunks as the CDN serves them, compressed and encrypted, by depot and id. */
export interface ChunkStore extends ChunkReader {
  /** May use up `body`. Gives the SHA-256 of the stored body, which may be one that was there before. */
  put(depot: number, chunk: Chunk, body: Buffer): Promise<string>;
}
