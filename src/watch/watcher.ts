import { abortable, sleep } from '../base/async.js';
import { groupBy } from '../base/collections.js';
import { asSteamdlError, hasCode, type SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import type { Run } from '../run/client.js';
import { settle } from '../run/outcome.js';
import { resumeSwitches } from '../run/switching/rounds.js';
import { ChangeFeed, type Changes } from '../steam/apps/changes.js';
import type { Order } from '../targets/settings.js';
import { Follower } from './follower.js';
import { pauseMs } from './schedule.js';
import { findTargets, subjectsOf, type WatchedTarget } from './targets.js';

const MOST_JITTER_MS = 5000;
const FIRST_INTERVAL_MS = 10_000;

/** How an update of some targets went. */
export interface Update<T> {
  result: T;
  changed: boolean;
  errors: SteamdlError[];
  /** For each target, the failure that makes it worth another try. */
  unfinished: (SteamdlError | undefined)[];
}

export interface WatchHooks<T> {
  /** The targets are of one kind. */
  update(run: Run, targets: WatchedTarget[]): Promise<Update<T>>;
  onResult?(result: T): unknown;
  /** Nothing more happens until the next poll. */
  onIdle?(): unknown;
}

const silent = (run: Run): Run => ({ ...run, report() {} });

/** Polls, and runs an update for the targets that are due. */
export class Watcher<T> {
  readonly #feed: ChangeFeed;
  #followers: Follower[] = [];
  /** Why the last polls have failed, and how many in a row. */
  #trouble: { error: SteamdlError; polls: number } | undefined;
  /** What ends the watch once the round is over. */
  #fatal: unknown;
  /** What each target's last update said and how it failed, which a further try does not repeat. */
  readonly #said = new Map<Follower, { messages: Set<string>; codes: string }>();

  constructor(
    private readonly outer: Run,
    private readonly order: Order,
    private readonly hooks: WatchHooks<T>,
  ) {
    this.#feed = new ChangeFeed(outer.client.steam.session);
  }

  /** Each round is a call of its own to the client, so that it inherits no stale info and no failure. */
  async run(): Promise<never> {
    const { client, report, signal } = this.outer;
    for (;;) {
      const { run, end } = client.startRun({ signal });
      const { error } = await settle(run, async () => ({ error: await this.#round({ ...run, report }) })).finally(end);
      signal.throwIfAborted();
      if (this.#fatal) throw this.#fatal;
      if (error) this.#failed(error);
      else this.#recovered();
      await Promise.all([client.rest(), this.hooks.onIdle?.()]);
      await sleep(this.#pauseMs(), signal);
    }
  }

  /** Gives what kept it from looking at some target. The others are updated all the same. */
  async #round(run: Run): Promise<SteamdlError | undefined> {
    const isFirst = this.#followers.length === 0;
    if (isFirst) await this.#start(run);
    if (this.#trouble?.error.code === 'auth') await abortable(run.client.steam.session.logOn(), run.signal);
    const followers = this.#followers;
    const { result: changes, error: outage } = await settle(run, async () => ({ result: await this.#poll(run) }));
    const errors = new Map<Follower, SteamdlError | undefined>();
    await Promise.all(
      followers.map(async (one) => errors.set(one, (one.usesFeed && outage) || (await this.#look(run, one, changes)))),
    );
    if (!followers.some((one) => one.usesFeed && errors.get(one))) changes?.accept();
    const due = followers.filter((one) => one.isDue && !errors.get(one));
    for (const group of groupBy(due, ({ target }) => target.kind).values()) await this.#update(run, group);
    const error = [...errors.values()].find(Boolean);
    if (isFirst && !error && !run.signal.aborted) {
      const message = `Looking for updates every ${this.#intervalMs / 1000} seconds. Ctrl-C ends it.`;
      run.report({ type: 'notice', message });
    }
    return error;
  }

  /** A server that a killed run has left stopped is started first, so that no outage keeps it stopped. */
  async #start(run: Run): Promise<void> {
    const targets = await findTargets(run, this.order);
    for (const target of targets.filter(({ kind }) => kind === 'install')) {
      const { requests } = await subjectsOf(silent(run), target);
      const outcomes = await resumeSwitches(
        run,
        requests.map((result) => ({ result })),
      );
      for (const { error } of outcomes) if (error) run.report({ type: 'warning', message: error.message });
    }
    this.#followers = targets.map((target) => new Follower(target));
  }

  async #poll({ signal }: Run): Promise<Changes | undefined> {
    if (!this.#followers.some(({ usesFeed }) => usesFeed)) return undefined;
    const changes = await abortable(this.#feed.poll(new Set(this.#followers.flatMap(({ apps }) => apps))), signal);
    if (changes.isForced) await sleep(Math.random() * MOST_JITTER_MS, signal);
    return changes;
  }

  async #look(run: Run, follower: Follower, changes: Changes | undefined): Promise<SteamdlError | undefined> {
    const { result: waits, error } = await settle(run, async () => ({
      result: await follower.look(silent(run), this.#feed, changes),
    }));
    const { request, options } = follower.target;
    if (waits) {
      const subject = request ? `app ${request.app}` : (options.out ?? 'this folder');
      run.report({ type: 'notice', message: `There is a change for ${subject}. Waiting ${options.delay} seconds.` });
    }
    return error;
  }

  async #update(run: Run, group: Follower[]): Promise<void> {
    const earlier = group.map((one) => (one.schedule.failures > 0 ? this.#said.get(one) : undefined));
    const messages = new Set<string>();
    const report: Report = (event) => {
      if (event.type === 'notice' || event.type === 'warning') {
        messages.add(event.message);
        if (earlier.some((said) => said?.messages.has(event.message))) return;
      }
      run.report(event);
    };
    const { result, changed, errors, unfinished } = await this.hooks.update(
      { ...run, report },
      group.map(({ target }) => target),
    );
    if (!changed) run.signal.throwIfAborted();
    const isFirst = group.some((one) => !this.#said.has(one));
    this.#fatal = isFirst && errors.find((error) => hasCode(error, 'usage', 'auth'));
    if (this.#fatal && !changed) throw this.#fatal;
    const codes = unfinished.map((error) => error?.code ?? '');
    const isNews = changed || earlier.some((said, at) => said?.codes !== codes[at]);
    try {
      if (isNews) await this.hooks.onResult?.(result);
    } catch (error) {
      this.#fatal = asSteamdlError(error);
    }
    if (this.#fatal) throw this.#fatal;
    for (const [at, one] of group.entries()) {
      one.updated(unfinished[at]);
      this.#said.set(one, { messages, codes: codes[at] ?? '' });
    }
    if (isNews && unfinished.some(Boolean) && !run.signal.aborted)
      run.report({ type: 'notice', message: 'Trying again later, with growing pauses, until it works.' });
    const refusal = errors.find(({ code }) => code === 'auth');
    if (refusal) throw refusal;
  }

  /** Throws what ends the watch. Anything else is told once, and waited out. */
  #failed(error: SteamdlError): void {
    const hasStarted = this.#followers.length > 0;
    if (!hasStarted && !hasCode(error, 'network', 'rate-limited')) throw error;
    if (error.code === 'usage' && this.#said.size < this.#followers.length) throw error;
    // Steam also ends sessions for other reasons, as when another run has renewed the token. One more logon tells.
    if (error.code === 'auth' && (this.#said.size === 0 || this.#trouble?.error.code === 'auth')) throw error;
    const isSame = this.#trouble?.error.code === error.code;
    this.#trouble = { error, polls: isSame ? (this.#trouble?.polls ?? 0) + 1 : 1 };
    if (!isSame && error.code !== 'auth')
      this.outer.report({ type: 'warning', message: `${error.message} Waiting, and trying again.` });
  }

  #recovered(): void {
    if (this.#trouble && this.#trouble.error.code !== 'auth')
      this.outer.report({ type: 'notice', message: 'Watching again.' });
    this.#trouble = undefined;
  }

  get #intervalMs(): number {
    return Math.min(...this.#followers.map(({ intervalMs }) => intervalMs));
  }

  #pauseMs(): number {
    const intervalMs = this.#followers.length > 0 ? this.#intervalMs : FIRST_INTERVAL_MS;
    const trouble = this.#trouble;
    if (trouble?.error.code === 'rate-limited') return pauseMs(intervalMs, 'rate-limited', trouble.polls);
    if (trouble) return trouble.error.code === 'auth' ? 0 : intervalMs;
    const now = performance.now();
    return Math.max(0, Math.min(intervalMs, ...this.#followers.map(({ schedule }) => schedule.dueAt - now)));
  }
}
