import { eachLimited } from '../../base/concurrency.js';
import type { WriteOptions } from '../../base/files.js';
import { chunkPath, largestBody } from '../../content/cdn-paths.js';
import type { ChunkReader, ChunkStore, Watch } from '../../content/chunk-store.js';
import type { Chunk } from '../../formats/manifest/model.js';
import type { WorkerPool } from '../../transfer/worker-pool.js';
import type { Coordination } from '../coordination/coordination.js';

const STEPS_AT_ONCE = 8;

/** Where a mirror's files are, by paths from its root with `/`. */
export interface ReadableStore {
  /** For messages: it holds no secret. */
  readonly name: string;
  /** Whether depot keys may be read from it. */
  readonly holdsKeys: boolean;
  /** A file's full name, for messages. */
  at(path: string): string;
  /** Undefined if there is no such file. */
  read(path: string, maxBytes: number, watch?: Watch): Promise<Buffer | undefined>;
}

/** Asked before a store sends a change again, which may be minutes after the first try. If it throws, none is sent. */
export type BeforeRepeat = () => Promise<void>;

export interface Listed {
  name: string;
  /** Given by a store that learns it with the name. */
  size?: number;
  /** How long ago it was written, by the store's own clock. Given by a store that many write at once. */
  ageMs?: number;
}

export interface Store extends ReadableStore {
  /** How runs share the store: one writer under `lock`, or many with leases. */
  readonly coordination: Coordination;
  /** Each request is slow and costs money, and listings are sorted. */
  readonly isRemote: boolean;
  /** What lies directly under a folder, a page at a time. Only a remote store obeys `after`. */
  list(folder: string, after?: string): AsyncIterable<Listed[]>;
  /** 0 if there is no such file. */
  size(path: string): Promise<number>;
  sha256(path: string, workers: WorkerPool): Promise<string | undefined>;
  /** Readers see the old content or the new, never part of either. */
  write(path: string, data: string | Buffer, options?: WriteOptions): Promise<void>;
  /** As `write`, but gives false if the file exists. Of those who try at once, one succeeds. */
  create(path: string, data: string | Buffer, options?: WriteOptions, beforeRepeat?: BeforeRepeat): Promise<boolean>;
  /** Whether `create` keeps that promise, where that is in doubt. To find out, it may write `data` over a file. */
  createsAtomically?(existing: string, data: string): Promise<boolean>;
  openChunks(options: ChunkWriterOptions): Promise<ChunkWriter>;
  /** Also takes those of `folders` that are left empty, and what killed writers left behind. */
  delete(paths: Iterable<string>, folders: string[], beforeRepeat?: BeforeRepeat): Promise<void>;
  requireRoom(bytes: number): Promise<void>;
  /** Runs `work` as the only writer, with a store that refuses every change once the lock is lost. */
  lock<T>(signal: AbortSignal, work: (locked: Store) => Promise<T>, waitMs: number): Promise<T>;
}

/** Sorted. For a folder that holds few. */
export async function namesUnder(store: Store, folder: string): Promise<string[]> {
  const names: string[] = [];
  for await (const page of store.list(folder)) for (const { name } of page) names.push(name);
  return names.sort();
}

/** Runs steps whose order does not matter, side by side if each request is slow. After a failure none is left running. */
export async function inAnyOrder(store: Store, steps: (() => Promise<unknown>)[]): Promise<void> {
  await eachLimited(steps, store.isRemote ? STEPS_AT_ONCE : 1, async (step) => void (await step()));
}

export function chunksIn(store: ReadableStore): ChunkReader {
  return { get: (depot, chunk, watch) => store.read(chunkPath(depot, chunk.sha1), largestBody(chunk), watch) };
}

export interface ChunkWriterOptions {
  depots: number[];
  workers: WorkerPool;
  /** A mirror stores only chunks that it has decoded and found sound. */
  keyOf(depot: number): Promise<Buffer>;
  fsync: boolean;
}

/** Chunks come by the thousand, so a store checks and writes them its own quickest way, and flushes them together. */
export interface ChunkWriter extends ChunkStore {
  /** Checks a stored chunk. Gives its body's SHA-256, or nothing if it is absent or damaged. */
  check(depot: number, chunk: Chunk): Promise<string | undefined>;
  /** Makes what was checked or put durable. Call it after a failure too. */
  flush(): Promise<void>;
  /** Call it once every chunk is there, before anything refers to them. */
  finish(): Promise<void>;
}
