import type { Report } from '../base/events.js';

const REPORT_MS = 100;

/** Counts a transfer's bytes, and reports them no more often than anyone can read. */
export class Meter {
  /** Checked and written. */
  verified = 0;
  /** Taken from the network, compressed. */
  downloaded = 0;
  /** Of `verified`, what the network delivered, as opposed to the disk. */
  fetched = 0;
  #lastReport = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly target: string,
    private readonly total: number,
    private readonly report: Report,
  ) {}

  add(verified: number, downloaded = 0, fetched = 0): void {
    this.verified += verified;
    this.downloaded += downloaded;
    this.fetched += fetched;
    const now = performance.now();
    if (now - this.#lastReport < REPORT_MS && this.verified < this.total) return;
    this.#lastReport = now;
    const { target, total } = this;
    this.report({ type: 'progress', target, verified: this.verified, total, downloaded: this.downloaded });
  }
}
