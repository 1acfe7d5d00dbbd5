import { withController } from '../base/async.js';
import { eachLimited } from '../base/concurrency.js';
import { explained, hasCode, SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { ALLOWANCE } from '../base/host.js';
import { MiB } from '../base/limits.js';
import type { DepotRef } from '../content/catalog.js';
import type { Flow, Keeper, Source } from '../content/source.js';
import type { Chunk } from '../formats/manifest/model.js';
import { Budget } from './budget.js';
import { Throttle } from './throttle.js';
import { RequestWindow } from './window.js';
import { WorkerPool } from './worker-pool.js';

/** Bodies being received or waiting for a worker. A slow disk fills this, and then the network waits. */
const HELD_BYTES = 48 * MiB;
/** While the workers are behind by this much, more bodies would only wait, so the budget shrinks towards it. */
const BACKLOG_BYTES = 12 * MiB;
const FIRST_HELD_BYTES = 20 * MiB;
const JOBS_AT_ONCE = 256;
/** A few chunks that will not come say little about the rest, which the next run would be glad to find on disk. */
const MOST_LOST_CHUNKS = 3;

/** One chunk that is needed, however many times it occurs. */
export interface ChunkJob {
  depot: DepotRef;
  chunk: Chunk;
  /** A file that it is part of, for messages. */
  file: string;
  /** Meets the need from the disk if it can. */
  tryLocal(): Promise<boolean>;
  /** Checks the body and puts it where it belongs. */
  consume(body: Buffer, key: Buffer): Promise<void>;
  /** Hears of the body as it comes, by its share and its bytes. In the end all of that is taken back. */
  arriving?(share: number, bytes: number): void;
  /** Called once the need is met, with the bytes that took from the network: 0 if the disk had them. */
  done(downloaded: number): void;
}

/** What it takes to move one target's chunks. */
export interface Services {
  source: Source;
  pipeline: Pipeline;
  report: Report;
  signal: AbortSignal;
}

export interface PipelineOptions {
  concurrency?: number;
  /** Bytes a second. */
  limitRate?: number;
}

/** Moves chunks from a source to the disk. All targets of a run share one, and so share its bounds. */
export class Pipeline {
  readonly workers: WorkerPool = new WorkerPool();
  /** The thread for trailing hashes, which starts only if a large file needs it. */
  readonly reader: WorkerPool = new WorkerPool(ALLOWANCE.threads > 1 ? 1 : 0);
  readonly throttle: Throttle | undefined;
  readonly #window: RequestWindow;
  readonly #requests: Budget;
  readonly #mostHeld = Math.min(HELD_BYTES, ALLOWANCE.heldBytes);
  #held = Math.min(this.#mostHeld, FIRST_HELD_BYTES);
  readonly #memory = new Budget(this.#held);
  /** Apart from `#memory`, or cached chunks would queue behind those that wait for the network. */
  readonly #cachedMemory = new Budget(Math.min(HELD_BYTES, ALLOWANCE.heldBytes) / 3);
  #widening: NodeJS.Timeout | undefined;

  constructor({ concurrency, limitRate }: PipelineOptions) {
    this.#window = new RequestWindow(concurrency, ALLOWANCE.requests);
    this.#requests = new Budget(this.#window.size);
    this.throttle = limitRate ? new Throttle(limitRate) : undefined;
  }

  /** When it settles, nothing that it started is still writing. */
  run<T>(source: Source, needs: Iterable<T>, jobFor: (need: T) => ChunkJob, signal: AbortSignal): Promise<void> {
    return withController([signal], async (stop) => {
      const lost: SteamdlError[] = [];
      await eachLimited(needs, Math.max(JOBS_AT_ONCE, this.#window.size), async (need) => {
        stop.signal.throwIfAborted();
        const job = jobFor(need);
        try {
          job.done((await job.tryLocal()) ? 0 : await this.fetch(source, job, stop.signal));
        } catch (error) {
          stop.signal.throwIfAborted();
          const failure = hasCode(error, 'network', 'content') ? explained(`A chunk of ${job.file}`, error) : error;
          if (hasCode(failure, 'network') && lost.push(failure) < MOST_LOST_CHUNKS) return;
          stop.abort(failure);
          throw failure;
        }
      }).catch((error: unknown) => {
        if (!hasCode(error, 'network') || lost.length === 0) throw error;
      });
      const [first] = lost;
      if (first) {
        const hint = first.hint ?? 'Run the command again to continue. What was downloaded is kept.';
        throw new SteamdlError('network', first.message, { hint, cause: first });
      }
    });
  }

  async close(): Promise<void> {
    clearTimeout(this.#widening);
    await Promise.all([this.workers.close(), this.reader.close()]);
  }

  /** Returns the bytes that it took from the network. */
  async fetch(
    source: Source,
    job: Pick<ChunkJob, 'depot' | 'chunk' | 'consume' | 'arriving'>,
    signal: AbortSignal,
  ): Promise<number> {
    const { depot, chunk } = job;
    const key = await source.key(depot);
    const expected = chunk.downloadSize || chunk.size;
    let [freeMemory, freeRequest] = [(): void => {}, (): void => {}];
    const leave = (): void => {
      freeRequest();
      freeMemory();
    };
    let start = 0;
    let arrived = 0;
    // A second try, or a duplicate request, counts only where it gets further.
    const onProgress = (received: number): void => {
      const more = Math.min(received, expected) - arrived;
      if (more <= 0) return;
      const isHalfway = 2 * arrived < expected && 2 * received >= expected && this.#requests.contended;
      if (isHalfway && this.#window.halfDone(performance.now() - start, performance.now())) this.#followWindow();
      arrived += more;
      job.arriving?.(more / expected, more);
    };
    const failures: unknown[] = [];
    const consume = (body: Buffer): Promise<void> =>
      job.consume(body, key).catch((error: unknown) => {
        // Only a bad body is the source's fault. Told of a bucket's outage, it would fetch the chunk from every host.
        if (hasCode(error, 'content')) throw error;
        failures.push(error);
      });
    const flow: Flow<number> = {
      admit: async () => {
        freeMemory = await this.#memory.take(expected);
        freeRequest = await this.#requests.take(1);
        return leave;
      },
      pace: async () => {
        signal.throwIfAborted();
        await this.throttle?.pace(expected, signal);
        start = performance.now();
      },
      holdCached: (bytes) => this.#cachedMemory.take(bytes),
      useCached: (body) => consume(body).then(() => 0),
    };
    const use = async (body: Buffer, keeper?: Keeper): Promise<number> => {
      const bytes = body.length;
      const now = performance.now();
      this.#window.finished({ ms: now - start, bytes, saturated: this.#requests.contended }, now);
      this.#followWindow();
      this.#fitMemory(bytes);
      // The network goes on with the next chunk while a worker has this one.
      freeRequest();
      if (keeper) await keeper.write(body);
      await consume(body);
      if (failures.length === 0) keeper?.keep();
      return bytes;
    };
    const onPushback = (): void => {
      this.#window.pushedBack(performance.now());
      this.#followWindow();
    };
    try {
      if (!source.controlsFlow) {
        await flow.admit();
        await flow.pace();
      }
      const bytes = await source.chunk({ depot, chunk, use, flow, onPushback, onProgress, signal });
      if (failures.length > 0) throw failures[0];
      return bytes;
    } finally {
      job.arriving?.(-arrived / expected, -arrived);
      arrived = expected;
      leave();
    }
  }

  /** A fast network needs little memory in flight, and a distant one much. */
  #fitMemory(arrived: number): void {
    const change = this.workers.backlog > BACKLOG_BYTES ? -arrived : this.#memory.contended ? arrived : 0;
    this.#held = Math.min(Math.max(this.#held + change, BACKLOG_BYTES), this.#mostHeld);
    this.#memory.resize(this.#held);
  }

  #followWindow(): void {
    const { places, moreInMs } = this.#window.open(performance.now());
    this.#requests.resize(places);
    clearTimeout(this.#widening);
    if (moreInMs !== undefined) this.#widening = setTimeout(() => this.#followWindow(), moreInMs).unref();
  }
}
