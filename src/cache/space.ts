import { type StatsFs, statfsSync } from 'node:fs';
import { MiB } from '../base/limits.js';
import { onDisk, trim } from './trim.js';

/** A run adds this share of the limit between two looks at the folder, so runs at once overshoot by that much each. */
const STEP = 0.02;
const MOST_RESERVE = 1024 * MiB;

/** What the cache leaves free, since the install may be on its disk too. */
function reserveOf({ blocks, bsize }: StatsFs): number {
  return Math.min((blocks * bsize) / 10, MOST_RESERVE);
}

/** The bytes to free, once the disk has less than the reserve. */
function diskShortfall(root: string): number {
  const disk = statfsSync(root);
  const [free, reserve] = [disk.bavail * disk.bsize, reserveOf(disk)];
  return free < reserve ? 1.5 * reserve - free : 0;
}

/** Frees `bytes` for another use, and the reserve besides. */
export async function giveWay(root: string, bytes: number): Promise<void> {
  await trim(root, Number.POSITIVE_INFINITY, bytes + reserveOf(statfsSync(root)));
}

/** Keeps a folder that many runs add to within its limit. They share no count: each looks at the folder now and then. */
export class Space {
  #allowance = 0;
  #hasAdded = false;
  #trimming: Promise<boolean> | undefined;

  constructor(
    private readonly root: string,
    private readonly limit: number,
  ) {}

  /** Applies the limit, which may be lower than the last run's. */
  async open(): Promise<void> {
    this.#allow(await trim(this.root, this.limit), 0);
  }

  /**
   * Calls `write` once there is room, in the same turn, so that no look at the folder misses bytes that are promised.
   * Gives undefined if chunks on their way in hold the room, and throws if the disk is full.
   */
  async add<T>(size: number, write: () => T): Promise<T | undefined> {
    const bytes = onDisk(size);
    while (this.#trimming || bytes > this.#allowance || diskShortfall(this.root) > 0) {
      this.#trimming ??= this.#makeRoom(bytes).finally(() => {
        this.#trimming = undefined;
      });
      if (!(await this.#trimming)) return undefined;
    }
    this.#allowance -= bytes;
    this.#hasAdded = true;
    return write();
  }

  /** Takes back what runs at once have overshot. */
  async close(): Promise<void> {
    if (this.#hasAdded) await trim(this.root, this.limit);
  }

  async #makeRoom(bytes: number): Promise<boolean> {
    const wanted = Math.max(bytes, STEP * this.limit);
    this.#allow(await trim(this.root, this.limit - wanted, diskShortfall(this.root)), bytes);
    if (diskShortfall(this.root) > 0) throw new Error('its disk is nearly full');
    return bytes <= this.#allowance;
  }

  #allow(used: number, atLeast: number): void {
    this.#allowance = Math.min(this.limit - used, Math.max(atLeast, STEP * this.limit));
  }
}
