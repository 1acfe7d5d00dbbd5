import pLimit from 'p-limit';
import { flushFile } from '../base/files.js';
import { MiB } from '../base/limits.js';

/** A file system commits concurrent flushes together. */
const FLUSHES_AT_ONCE = 16;
/** A large file is flushed as it grows, so that little is left to wait for at its end. */
const EARLY_FLUSH_BYTES = 32 * MiB;

/** Flushes files in the background, so that no chunk waits for the disk. */
export class Flusher {
  readonly #limit = pLimit(FLUSHES_AT_ONCE);
  readonly #pending = new Set<Promise<void>>();
  readonly #unflushed = new Map<string, number>();
  readonly #flushingEarly = new Set<string>();
  readonly #failures: unknown[] = [];

  constructor(private readonly enabled: boolean) {}

  wrote(path: string, bytes: number): void {
    const unflushed = (this.#unflushed.get(path) ?? 0) + bytes;
    this.#unflushed.set(path, unflushed);
    if (unflushed < EARLY_FLUSH_BYTES || this.#flushingEarly.has(path)) return;
    this.#flushingEarly.add(path);
    this.flush(path, () => this.#flushingEarly.delete(path));
  }

  flush(path: string, then?: () => void): void {
    this.#unflushed.delete(path);
    if (!this.enabled) return;
    const flushing = this.#limit(flushFile, path)
      .catch((error: unknown) => void this.#failures.push(error))
      .finally(() => {
        this.#pending.delete(flushing);
        then?.();
      });
    this.#pending.add(flushing);
  }

  /** Waits for every flush, and throws if one failed: the system reports a lost write only once. */
  async finish(): Promise<void> {
    await Promise.all(this.#pending);
    if (this.#failures.length > 0) throw this.#failures[0];
  }
}
