import { createHash } from 'node:crypto';
import { closeSync, constants, fstatSync, ftruncateSync, openSync, readSync, writeSync } from 'node:fs';
import { systemCode } from '../base/errors.js';
import { MiB } from '../base/limits.js';
import type { Inspection, Place, Slot } from './tasks.js';

// These block, which is what a worker thread is for. Each holds one file open, and only while it works.

const { O_CREAT, O_WRONLY, O_RDONLY, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = constants;

/** ELF, the five kinds of Mach-O, and `#!`. */
const RUNNABLE = /^(7f454c46|feedfac[ef]|c[ef]faedfe|cafebabe000000[01]|2321)/;

let scratch = Buffer.allocUnsafeSlow(MiB);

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

export function writeSlot({ path, offset, fileSize }: Slot, content: Uint8Array): void {
  withFile(path, O_WRONLY | O_CREAT | O_NOFOLLOW, (file) => {
    if (fstatSync(file).size !== fileSize) ftruncateSync(file, fileSize);
    for (let done = 0; done < content.length; )
      done += writeSync(file, content, done, content.length - done, offset + done);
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

export function inspectFile(
  path: string,
  algorithm = 'sha1',
): (Omit<Inspection, 'sha1'> & { digest: string }) | undefined {
  return reading(path, (file) => {
    // Taken first, so that an edit during the reading shows as a later time.
    const { mtimeMs } = fstatSync(file);
    const hash = createHash(algorithm);
    let size = 0;
    let runnable = false;
    for (let count = readSync(file, scratch); count > 0; count = readSync(file, scratch)) {
      if (size === 0) runnable = RUNNABLE.test(scratch.toString('hex', 0, Math.min(count, 8)));
      hash.update(scratch.subarray(0, count));
      size += count;
    }
    return { digest: hash.digest('hex'), size, mtimeMs, runnable };
  });
}
