import { createHash, type Hash } from 'node:crypto';
import { closeSync, constants, fstatSync, ftruncateSync, openSync, readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { systemCode } from '../base/errors.js';
import { KiB } from '../base/limits.js';
import { writeAllSync } from '../base/writing.js';
import type { Inspection, Place, Slot } from './jobs.js';

// These block, which is what a worker thread is for. Each holds one file open, and only while it works.

const { O_CREAT, O_TRUNC, O_WRONLY, O_RDONLY, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = constants;

/** ELF, the five kinds of Mach-O, and `#!`. */
const RUNNABLE = /^(7f454c46|feedfac[ef]|c[ef]faedfe|cafebabe000000[01]|2321)/;

/** Small enough to be still in the processor's cache when it is hashed. */
const READ_BYTES = 256 * KiB;

let scratch = Buffer.allocUnsafeSlow(READ_BYTES);

function withFile<T>(path: string, flags: number, use: (file: number) => T): T {
  const file = openSync(path, flags);
  try {
    return use(file);
  } catch (error) {
    // Errors from a descriptor do not say which file it is.
    throw Object.assign(error as Error, { path });
  } finally {
    closeSync(file);
  }
}

/** Opens without blocking, as a pipe may stand where a file is expected. */
function reading<T>(path: string, use: (file: number) => T): T | undefined {
  try {
    return withFile(path, O_RDONLY | O_NONBLOCK, (file) => (fstatSync(file).isFile() ? use(file) : undefined));
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EISDIR'].includes(systemCode(error) ?? '')) return undefined;
    throw error;
  }
}

/** Gives the file's time if the slot is the whole of it. */
export function writeSlot({ path, offset, fileSize }: Slot, content: Uint8Array): number | undefined {
  const whole = content.length === fileSize;
  return withFile(path, O_WRONLY | O_CREAT | O_NOFOLLOW | (whole ? O_TRUNC : 0), (file) => {
    if (!whole && fstatSync(file).size !== fileSize) ftruncateSync(file, fileSize);
    writeAllSync(file, content, offset);
    return whole ? fstatSync(file).mtimeMs : undefined;
  });
}

/** The result is valid until the next read. A place that cannot be read holds nothing. */
export function readPlace({ path, offset }: Place, size: number): Buffer | undefined {
  if (scratch.length < size) scratch = Buffer.allocUnsafeSlow(size);
  try {
    return reading(path, (file) => scratch.subarray(0, readSync(file, scratch, 0, size, offset)));
  } catch {
    return undefined;
  }
}

export function crc32Of(path: string): number | undefined {
  return reading(path, (file) => {
    let crc = 0;
    const next = (): number => readSync(file, scratch, 0, READ_BYTES, null);
    for (let count = next(); count > 0; count = next()) crc = crc32(scratch.subarray(0, count), crc);
    return crc;
  });
}

export function isRunnable(start: Uint8Array): boolean {
  return RUNNABLE.test(Buffer.from(start.subarray(0, 8)).toString('hex'));
}

/** Hashes a file from its start, in as many sittings as it takes. */
export class FileReading {
  readonly #hash: Hash;
  #size = 0;
  #runnable = false;

  constructor(
    private readonly path: string,
    algorithm = 'sha1',
  ) {
    this.#hash = createHash(algorithm);
  }

  /** Gives the file's time, or nothing if it is absent. */
  readTo(end: number): number | undefined {
    return reading(this.path, (file) => {
      // Taken first, so that an edit during the reading shows as a later time.
      const { mtimeMs } = fstatSync(file);
      for (;;) {
        const count = readSync(file, scratch, 0, Math.min(READ_BYTES, end - this.#size), this.#size);
        if (count === 0) return mtimeMs;
        if (this.#size === 0) this.#runnable = isRunnable(scratch.subarray(0, count));
        this.#hash.update(scratch.subarray(0, count));
        this.#size += count;
      }
    });
  }

  finish(): (Omit<Inspection, 'sha1'> & { digest: string }) | undefined {
    const mtimeMs = this.readTo(Number.POSITIVE_INFINITY);
    if (mtimeMs === undefined) return undefined;
    return { digest: this.#hash.digest('hex'), size: this.#size, mtimeMs, runnable: this.#runnable };
  }

  inspect(): Inspection | undefined {
    const found = this.finish();
    return found && { sha1: found.digest, size: found.size, mtimeMs: found.mtimeMs, runnable: found.runnable };
  }
}
