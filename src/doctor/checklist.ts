import { abortable } from '../base/async.js';
import { asSteamdlError, SteamdlError } from '../base/errors.js';
import { ADVICE, type StepName } from './advice.js';

export interface Step {
  name: StepName;
  ok: boolean;
  ms: number;
  detail?: string;
  /** It was not tried: with `ok`, because nothing needs it; without, because of an earlier failure. */
  skipped?: boolean;
  error?: SteamdlError;
  /** It failed, and a download gets round that. */
  survivable?: boolean;
}

/** What a step found. A step may add what later ones need. */
export interface Finding {
  detail?: string;
  /** There was nothing to try. */
  notNeeded?: boolean;
  /** It failed, but left enough for a download, and the later steps, to go on with. */
  partialFailure?: unknown;
}

export type Explain = (error: unknown) => Promise<unknown>;

/** Runs steps one at a time, and keeps what became of each. */
export class Checklist {
  readonly steps: Step[] = [];

  constructor(
    private readonly signal: AbortSignal,
    private readonly explain: Explain,
  ) {}

  /** Gives what `attempt` found, or undefined if it failed. A step that lacks its input is given no `attempt`. */
  async step<T extends Finding>(name: StepName, attempt: (() => Promise<T>) | undefined): Promise<T | undefined> {
    this.signal.throwIfAborted();
    if (!attempt) {
      this.steps.push({ name, ok: false, ms: 0, skipped: true });
      return undefined;
    }
    const start = performance.now();
    const elapsed = (): number => Math.round(performance.now() - start);
    try {
      const found = await abortable(attempt(), this.signal);
      const { detail, notNeeded, partialFailure } = found;
      const failure = partialFailure ? { error: await this.#advised(name, partialFailure), survivable: true } : {};
      this.steps.push({ name, ok: !partialFailure, ms: elapsed(), detail, skipped: notNeeded, ...failure });
      return found;
    } catch (error) {
      this.signal.throwIfAborted();
      this.steps.push({ name, ok: false, ms: elapsed(), error: await this.#advised(name, error) });
      return undefined;
    }
  }

  /** Says that a download gets round the failure of this step, if it has failed. */
  markSurvivable(name: StepName): void {
    for (const step of this.steps) if (step.name === name && step.error) step.survivable = true;
  }

  async #advised(name: StepName, thrown: unknown): Promise<SteamdlError> {
    const error = asSteamdlError(await this.explain(thrown));
    return error.hint ? error : new SteamdlError(error.code, error.message, { hint: ADVICE[name], cause: error });
  }
}
