import { opendir, rm, rmdir, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { eachLimited } from '../../base/concurrency.js';
import {
  flushFolder,
  ifPresent,
  makeFolders,
  readIfPresent,
  requireSpace,
  type WriteOptions,
  writeWhole,
} from '../../base/files.js';
import { type Lock, withFolderLock } from '../../base/folder-lock.js';
import { checkSize, MiB } from '../../base/limits.js';
import { chunkPath } from '../../content/cdn-paths.js';
import { Flusher } from '../../transfer/flusher.js';
import type { WorkerPool } from '../../transfer/worker-pool.js';
import { type Coordination, SINGLE_WRITER } from '../coordination/coordination.js';
import { type ChunkWriter, type ChunkWriterOptions, chunksIn, type Listed, type Store } from './store.js';

const DELETES_AT_ONCE = 64;
const NAMES_IN_PAGE = 500;
/** A chunk gets its name only when whole, so that readers and sync tools never meet part of one. */
const INCOMING = '.steamdl/incoming';

export class FolderStore implements Store {
  readonly name: string;
  readonly holdsKeys = true;
  readonly coordination: Coordination = SINGLE_WRITER;
  readonly isRemote = false;

  constructor(
    root: string,
    private readonly held?: Lock,
  ) {
    this.name = resolve(root);
  }

  at(path: string): string {
    return join(this.name, path);
  }

  async read(path: string, maxBytes: number): Promise<Buffer | undefined> {
    const stats = await ifPresent(stat(this.at(path)));
    if (!stats?.isFile()) return undefined;
    checkSize(this.at(path), stats.size, maxBytes);
    return readIfPresent(this.at(path));
  }

  async *list(folder: string): AsyncGenerator<Listed[]> {
    const page: Listed[] = [];
    for await (const { name } of (await ifPresent(opendir(this.at(folder), { bufferSize: NAMES_IN_PAGE }))) ?? []) {
      if (page.push({ name }) === NAMES_IN_PAGE) yield page.splice(0);
    }
    if (page.length > 0) yield page;
  }

  async size(path: string): Promise<number> {
    return (await ifPresent(stat(this.at(path))))?.size ?? 0;
  }

  sha256(path: string, workers: WorkerPool): Promise<string | undefined> {
    return workers.run('sha256', { path: this.at(path) }, MiB / 8);
  }

  async write(path: string, data: string | Buffer, options?: WriteOptions): Promise<void> {
    this.held?.assertHeld();
    await writeWhole(this.at(path), data, { ...options, confirm: () => this.held?.assertHeld() });
  }

  async create(path: string, data: string | Buffer, options?: WriteOptions): Promise<boolean> {
    if (await ifPresent(stat(this.at(path)))) return false;
    await this.write(path, data, options);
    return true;
  }

  /** The thread that checks a body also writes it, so that it crosses between threads once. */
  async openChunks({ depots, workers, keyOf, fsync }: ChunkWriterOptions): Promise<ChunkWriter> {
    const incoming = this.at(INCOMING);
    const folders = depots.map((depot) => this.at(chunkPath(depot, '')));
    this.held?.assertHeld();
    for (const folder of [incoming, ...folders]) await makeFolders(folder);
    const flusher = new Flusher(fsync);
    return {
      ...chunksIn(this),
      check: async (depot, chunk) => {
        const key = await keyOf(depot);
        const path = this.at(chunkPath(depot, chunk.sha1));
        const digest = await workers.run('checkStored', { chunk, key, path }, chunk.size);
        if (digest) flusher.flush(path);
        return digest;
      },
      put: async (depot, chunk, body) => {
        const key = await keyOf(depot);
        const path = this.at(chunkPath(depot, chunk.sha1));
        const temporary = join(incoming, `${depot}-${chunk.sha1}`);
        this.held?.assertHeld();
        const digest = await workers.run('store', { chunk, body, key, path, temporary }, chunk.size);
        flusher.flush(path);
        return digest;
      },
      flush: () => flusher.finish(),
      finish: async () => {
        await this.#dropIncoming();
        if (fsync) for (const folder of folders.flatMap((path) => [path, dirname(path)])) await flushFolder(folder);
      },
    };
  }

  async delete(paths: Iterable<string>, folders: string[]): Promise<void> {
    await eachLimited(paths, DELETES_AT_ONCE, (path) => {
      this.held?.assertHeld();
      return rm(this.at(path), { force: true });
    });
    for (const folder of folders) {
      this.held?.assertHeld();
      await rmdir(this.at(folder)).catch(() => {});
    }
    await this.#dropIncoming();
  }

  async #dropIncoming(): Promise<void> {
    this.held?.assertHeld();
    await rm(this.at(INCOMING), { recursive: true, force: true });
  }

  requireRoom(bytes: number): Promise<void> {
    return requireSpace(this.name, bytes);
  }

  lock<T>(signal: AbortSignal, work: (locked: Store) => Promise<T>, waitMs: number): Promise<T> {
    return withFolderLock(this.name, signal, (lock) => work(new FolderStore(this.name, lock)), waitMs);
  }
}
