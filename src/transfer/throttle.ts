import { sleep } from '../base/async.js';

/** Time spent idle is made up for only this far, so that a pause is not followed by a burst. */
const CREDIT_MS = 250;

/** Spaces transfers out, so that over time they come to a given rate. */
export class Throttle {
  #freeAt: number | undefined;

  constructor(private readonly bytesPerSecond: number) {}

  async pace(bytes: number, signal: AbortSignal): Promise<void> {
    const now = performance.now();
    this.#freeAt = Math.max(this.#freeAt ?? now, now - CREDIT_MS) + (bytes / this.bytesPerSecond) * 1000;
    if (this.#freeAt > now) await sleep(this.#freeAt - now, signal);
  }
}
