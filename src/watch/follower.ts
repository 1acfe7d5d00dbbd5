import type { SteamdlError } from '../base/errors.js';
import { isUrl } from '../base/paths.js';
import { Folder } from '../install/record/folder.js';
import { isHeld } from '../install/record/hold.js';
import type { Run } from '../run/client.js';
import { type ChangeFeed, type Changes, FULL_CHECK_MS } from '../steam/apps/changes.js';
import { followsSteam, lookAtApps, lookAtItems, lookAtMirroredItems, lookAtMods, type Offer } from './look.js';
import { AT_START, afterFailure, afterLook, afterRelease, afterSuccess, type Schedule } from './schedule.js';
import { type Subjects, subjectsOf, type WatchedTarget } from './targets.js';

const DEFAULT_INTERVAL_SECONDS = 60;

/** What is known of one target between polls. */
export class Follower {
  readonly intervalMs: number;
  schedule: Schedule = AT_START;
  #subjects: Subjects | undefined;
  #subjectsUntil = 0;
  #offers: readonly Offer[] = [];
  #held: string[] = [];

  constructor(readonly target: WatchedTarget) {
    this.intervalMs = 1000 * (target.options.interval ?? DEFAULT_INTERVAL_SECONDS);
  }

  get usesFeed(): boolean {
    return this.target.kind !== 'workshop' && followsSteam(this.target.options);
  }

  get apps(): number[] {
    return this.#offers.flatMap(({ apps }) => apps);
  }

  get isDue(): boolean {
    return performance.now() >= this.schedule.dueAt;
  }

  /** Asks for what may have changed. Gives whether that began a delay. */
  async look(run: Run, feed: ChangeFeed, changes: Changes | undefined): Promise<boolean> {
    const { target, schedule: before } = this;
    if (this.#wasReleased()) this.schedule = afterRelease(before);
    const changed = this.usesFeed ? changes?.apps : undefined;
    // An update that is due takes the info of this same run, so it installs nothing that has not been seen.
    const isListed = this.isDue || changed === 'all' || this.apps.some((app) => changed?.has(app));
    // A large folder's record is too much to read at each poll.
    if (!this.#subjects || isListed || target.kind !== 'install' || performance.now() >= this.#subjectsUntil) {
      this.#subjects = await subjectsOf(run, target);
      this.#subjectsUntil = performance.now() + FULL_CHECK_MS;
    }
    const { requests, items, withRequired } = this.#subjects;
    if (isListed || !this.usesFeed || requests.length !== this.#offers.length)
      this.#offers = await lookAtApps(run, feed, requests);
    const parts = this.#offers.map(({ identity }) => identity);
    if (items.length > 0) parts.push(await lookAtItems(run, items, { ...target.options, withRequired }));
    for (const [at, { out }] of target.kind === 'install' ? this.#offers.entries() : [])
      if (out !== undefined && requests[at]) parts.push(await lookAtMods(run, requests[at], out));
    if (target.kind === 'mirror') parts.push(...(await lookAtMirroredItems(run, requests)));
    const offer = parts.join('\n');
    this.schedule = afterLook(this.schedule, offer, performance.now(), 1000 * (target.options.delay ?? 0));
    this.#noteHolds();
    return offer !== before.offer && !this.isDue;
  }

  updated(error: SteamdlError | undefined): void {
    const { schedule, intervalMs } = this;
    this.schedule = error ? afterFailure(schedule, error.code, performance.now(), intervalMs) : afterSuccess(schedule);
    this.#noteHolds();
  }

  #noteHolds(): void {
    const folders = this.#offers.flatMap(({ out }) => (out === undefined || isUrl(out) ? [] : out));
    this.#held = folders.filter((out) => this.#held.includes(out) || isHeld(new Folder(out)));
  }

  #wasReleased(): boolean {
    const before = this.#held.length;
    this.#held = this.#held.filter((out) => isHeld(new Folder(out)));
    return this.#held.length < before;
  }
}
