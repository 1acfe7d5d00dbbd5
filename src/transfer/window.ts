const FIRST = 16;
const LEAST = 2;
/** Measured on live Steam: 64 requests are the fastest, and 128 are slower. */
const MOST = 64;
/** While requests end sooner than this, they are not queueing on the link, and more can run. */
const QUICK_MS = 750;
/** Beyond this they are, and fewer lose nothing. */
const SLOW_MS = 6000;
const CALM_MS = 5000;
/** A larger window must raise the rate by this factor to grow again. */
const WORTHWHILE = 1.1;

/** How many requests may run at once. Times are given, so that it is a pure function of what it is told. */
export class RequestWindow {
  size: number;
  #opened: number;
  #openedAt = 0;
  #requestMs = 0;
  #calmUntil = 0;
  #round = { start: 0, requests: 0, bytes: 0 };
  #bestRate = 0;
  #hasFinished = false;

  /** With `fixed`, the size starts there and never goes above it. `allowed` is the most that the host can bear. */
  constructor(
    private readonly fixed?: number,
    private readonly allowed = Infinity,
  ) {
    this.size = Math.min(fixed ?? FIRST, allowed);
    this.#opened = this.size;
  }

  /**
   * How much of the size to use now, and when to ask again. New places open one by one over the time of a request:
   * requests that start together end together, and the link then idles while they all wait for their first byte.
   */
  open(now: number): { places: number; moreInMs?: number } {
    const spacing = this.#requestMs / this.size;
    if (this.#opened < this.size && now >= this.#openedAt + spacing) {
      this.#opened++;
      this.#openedAt = now;
    }
    this.#opened = Math.min(this.#opened, this.size);
    return { places: this.#opened, moreInMs: this.#opened < this.size ? this.#openedAt + spacing - now : undefined };
  }

  /**
   * The first requests start together, so they end together. Each that is soon half done opens a place, whose request
   * keeps the link busy at that moment. Gives whether the window grew.
   */
  halfDone(ms: number, now: number): boolean {
    if (this.#hasFinished || now < this.#calmUntil || 2 * ms >= QUICK_MS) return false;
    this.#requestMs = ms;
    this.#grow(1);
    return true;
  }

  /** `saturated`: other requests were waiting for room. */
  finished(request: { ms: number; bytes: number; saturated: boolean }, now: number): void {
    if (this.#round.requests === 0 && this.#round.start === 0) this.#round.start = now - request.ms;
    this.#hasFinished = true;
    this.#requestMs = request.ms;
    this.#round.requests++;
    this.#round.bytes += request.bytes;
    if (now < this.#calmUntil || !request.saturated) return;
    if (request.ms < QUICK_MS) this.#grow(1);
    if (this.#round.requests < this.size) return;
    // A distant server makes every request slow, so a round of them is judged by its rate instead.
    const rate = this.#round.bytes / Math.max(now - this.#round.start, 1);
    if (rate > this.#bestRate * WORTHWHILE) this.#grow(Math.ceil(this.size / 2));
    else if (request.ms > SLOW_MS && !this.fixed) this.#shrink(0.75);
    this.#bestRate = Math.max(rate, this.#bestRate * 0.98);
    this.#round = { start: now, requests: 0, bytes: 0 };
  }

  /** A burst of refusals is one event, and halves the window once. */
  pushedBack(now: number): void {
    if (now < this.#calmUntil) return;
    this.#shrink(0.5);
    this.#calmUntil = now + CALM_MS;
  }

  #shrink(factor: number): void {
    this.size = Math.min(this.size, Math.max(LEAST, Math.floor(this.size * factor)));
  }

  #grow(by: number): void {
    this.size = Math.min(this.size + by, this.fixed ?? MOST, this.allowed);
  }
}
