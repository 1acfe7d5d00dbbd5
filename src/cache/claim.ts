import {
  closeSync,
  constants,
  fchmodSync,
  fstatSync,
  ftruncateSync,
  lstatSync,
  lutimesSync,
  openSync,
  renameSync,
  type Stats,
  unlinkSync,
} from 'node:fs';
import { systemCode } from '../base/errors.js';
import { isAbsent } from '../base/files.js';
import { writeAllSync } from '../base/writing.js';

const { O_WRONLY, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = constants;
const BEAT_MS = 1000;
const STALE_MS = 5000;
/** Whatever the umask: the folder's own mode says who shares the cache. */
const MODE = 0o644;

/** Never follows a link. What cannot be looked at counts as absent. */
export function look(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Whether it is gone. In a sticky folder, another user's file stays. */
export function remove(path: string): boolean {
  try {
    unlinkSync(path);
    return true;
  } catch (error) {
    return isAbsent(error);
  }
}

export function touch(path: string): void {
  try {
    lutimesSync(path, new Date(), new Date());
  } catch {
    // Only the owner may set a file's times.
  }
}

function letOthersRead(file: number): void {
  try {
    fchmodSync(file, MODE);
  } catch {
    // A share may have no modes.
  }
}

/** A run that is dead and one that is suspended look the same: the time of the claim stands still. */
export function isHeld(claim: Stats): boolean {
  return claim.isFile() && Math.abs(Date.now() - claim.mtimeMs) < STALE_MS;
}

/**
 * One run's right to fetch one chunk. The same file then takes the body, so one rename adds the entry and ends the claim.
 * It keeps no descriptor open, as a run has hundreds of claims.
 */
export class Claim {
  #size = 0;
  #isOver = false;
  readonly #beat = setInterval(() => this.#isOurs(look(this.path)) && touch(this.path), BEAT_MS).unref();

  private constructor(
    private readonly path: string,
    private readonly inode: number,
  ) {}

  /** Undefined if the name is taken. */
  static take(path: string): Claim | undefined {
    const other = look(path);
    if (other && (isHeld(other) || !remove(path))) return undefined;
    let file: number;
    try {
      file = openSync(path, 'wx', MODE);
    } catch (error) {
      if (systemCode(error) === 'EEXIST') return undefined;
      throw error;
    }
    try {
      return new Claim(path, fstatSync(file).ino);
    } finally {
      closeSync(file);
    }
  }

  /** False if another run has taken the claim over. */
  write(body: Buffer): boolean {
    if (!this.#isOurs(look(this.path))) return false;
    const file = openSync(this.path, O_WRONLY | O_NOFOLLOW | O_NONBLOCK);
    try {
      const stats = fstatSync(file);
      if (!this.#isOurs(stats)) return false;
      if ((stats.mode & MODE) !== MODE) letOthersRead(file);
      if (this.#size > 0) ftruncateSync(file);
      try {
        writeAllSync(file, body, 0);
      } finally {
        this.#size = fstatSync(file).size;
      }
      return true;
    } finally {
      closeSync(file);
    }
  }

  publish(entry: string): void {
    if (this.#isOurs(look(this.path))) renameSync(this.path, entry);
    this.#isOver = true;
  }

  release(): void {
    clearInterval(this.#beat);
    if (!this.#isOver && this.#isOurs(look(this.path))) remove(this.path);
    this.#isOver = true;
  }

  #isOurs(stats: Stats | undefined): boolean {
    return stats?.isFile() === true && stats.ino === this.inode && stats.nlink === 1 && stats.size === this.#size;
  }
}
