import { execFile } from 'node:child_process';
import { statfs } from 'node:fs/promises';
import { promisify } from 'node:util';
import pLimit from 'p-limit';
import { eachLimited } from '../base/concurrency.js';
import { flushFile } from '../base/files.js';
import { ALLOWANCE } from '../base/host.js';
import { MiB } from '../base/limits.js';

/** A file system commits concurrent flushes together. */
const FLUSHES_AT_ONCE = 16;
/** A large file is flushed as it grows, so that little is left to wait for at its end. */
const EARLY_FLUSH_BYTES = 16 * MiB;
const SMALL_FILE_BYTES = MiB;
/** From this many small files on, one flush of the whole file system is far quicker than one of each. */
const MANY_FILES = 200;
/** They are flushed so many at a time, as their paths would take much memory. */
const MOST_WAITING = 20_000;
/** That flush also waits for what other programs have written, so it is given up after a while. */
const WHOLE_FLUSH_MS = 10_000;
/** ext4, XFS, Btrfs, ZFS and overlayfs, by their magic numbers. FUSE and others may ignore such a flush. */
const FLUSHES_WHOLE = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0x794c7630];
/** tmpfs and ramfs, which have no disk to wait for. */
const IN_MEMORY = [0x01021994, 0x858458f6];

const sync = (...args: string[]): Promise<unknown> =>
  promisify(execFile)('/bin/sync', args, { timeout: WHOLE_FLUSH_MS });

/** Each flushes the whole file system that holds a file, and gives whether it could. Node itself has no call for that. */
const FLUSH_FILE_SYSTEM: Partial<Record<NodeJS.Platform, (path: string) => Promise<boolean>>> = {
  async linux(path) {
    const { type } = await statfs(path);
    if (!FLUSHES_WHOLE.includes(type)) return IN_MEMORY.includes(type);
    await sync('-f', path);
    return true;
  },
  /** Here the slow part of each flush is that it empties the drive's cache, which once does for every file. */
  async darwin(path) {
    await sync();
    await flushFile(path);
    return true;
  },
};

/** Flushes files of one file system in the background, so that no chunk waits for the disk. Paths are absolute. */
export class Flusher {
  readonly #limit = pLimit(Math.min(FLUSHES_AT_ONCE, ALLOWANCE.flushes));
  readonly #pending = new Set<Promise<void>>();
  readonly #unflushed = new Map<string, number>();
  readonly #flushingEarly = new Set<string>();
  readonly #small: string[] = [];
  #smallFlushes: Promise<void> = Promise.resolve();
  readonly #failures: unknown[] = [];
  readonly #flushFileSystem = FLUSH_FILE_SYSTEM[process.platform];

  constructor(private readonly enabled: boolean) {}

  wrote(path: string, bytes: number): void {
    const unflushed = (this.#unflushed.get(path) ?? 0) + bytes;
    this.#unflushed.set(path, unflushed);
    if (unflushed < EARLY_FLUSH_BYTES || this.#flushingEarly.has(path) || !this.enabled) return;
    this.#unflushed.delete(path);
    this.#flushingEarly.add(path);
    void this.#start(path).then(() => this.#flushingEarly.delete(path));
  }

  /** For a file that is complete. */
  flush(path: string, size = 0): void {
    this.#unflushed.delete(path);
    if (!this.enabled) return;
    if (size < SMALL_FILE_BYTES && this.#flushFileSystem) this.#small.push(path);
    else void this.#start(path);
    if (this.#small.length >= MOST_WAITING) this.#flushSmall();
  }

  /** Waits for every flush, and throws if one failed: the system reports a lost write only once. */
  async finish(): Promise<void> {
    this.#flushSmall();
    await this.#smallFlushes;
    await Promise.all(this.#pending);
    if (this.#failures.length > 0) throw this.#failures[0];
  }

  #flushSmall(): void {
    const small = this.#small.splice(0);
    this.#smallFlushes = this.#smallFlushes.then(async () => {
      if (small.length >= MANY_FILES && (await this.#flushFileSystem?.(small.at(-1) as string).catch(() => false)))
        return;
      await eachLimited(small, FLUSHES_AT_ONCE, (path) => this.#start(path));
    });
  }

  #start(path: string): Promise<void> {
    const flushing: Promise<void> = this.#limit(flushFile, path)
      .catch((error: unknown) => void this.#failures.push(error))
      .finally(() => this.#pending.delete(flushing));
    this.#pending.add(flushing);
    return flushing;
  }
}
