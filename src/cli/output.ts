import { inspect } from 'node:util';
import type { SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import type { Values } from '../targets/option-kinds.js';
import type { OUTPUT } from '../targets/options.js';
import { withFittedAdvice } from './compat/advice.js';
import { type Display, plainDisplay } from './progress/display.js';
import { Tally } from './progress/tally.js';
import { printable, printableJson } from './text/printable.js';
import { retyped } from './text/typed-path.js';
import { shown } from './text/wrap.js';

const DRAW_MS = 100;

export type OutputFlags = Values<typeof OUTPUT>;

export function errorJson({ code, message, hint }: SteamdlError): object {
  return { code, message, hint: hint ?? null };
}

/** Only the stacks: an error's other properties may hold a request, and with it a secret. */
function stacksOf(error: unknown): string[] {
  if (!(error instanceof Error)) return error === undefined ? [] : [inspect(error)];
  return [...(error.stack ?? '').split('\n'), ...stacksOf(error.cause)];
}

/** Everything that goes to stderr: progress, notices, warnings and errors. */
export class Output {
  /** Whether the run has begun to connect to Steam. */
  askedSteam = false;
  readonly #tally = new Tally();
  #display: Display | undefined;
  #timer: NodeJS.Timeout | undefined;
  #held = false;

  /** `typed` are the paths on the command line, which messages repeat as they were given. `fit` rewords advice. */
  constructor(
    private readonly flags: OutputFlags,
    private readonly typed: string[] = [],
    private readonly fit?: (advice: string) => string,
  ) {}

  async open(): Promise<void> {
    const { quiet, progress = quiet ? 'none' : 'auto' } = this.flags;
    if (progress === 'none' || progress === 'json') return;
    const animated = progress === 'auto' && process.stderr.isTTY && process.env.TERM !== 'dumb';
    this.#display = animated
      ? (await import('./progress/terminal.js')).terminalDisplay(this.#tally)
      : plainDisplay(this.#tally);
  }

  readonly report: Report = (event) => {
    const { quiet, verbose, progress } = this.flags;
    if (event.type === 'phase' && event.phase === 'connecting') this.askedSteam = true;
    if ((event.type === 'debug' && !verbose) || (event.type === 'notice' && quiet)) return;
    if (progress === 'json') return this.say([printableJson(event)]);
    if ('message' in event) {
      const fit = (event.type === 'notice' || event.type === 'warning') && this.fit;
      const message = fit ? withFittedAdvice(event.message, fit) : event.message;
      return this.say([event.type === 'warning' ? `warning: ${message}` : message]);
    }
    this.#tally.add(event, performance.now());
    const display = this.#display;
    if (display) this.#timer ??= setInterval(() => this.#held || display.draw(), DRAW_MS).unref();
  };

  fail(error: SteamdlError): void {
    const { progress, verbose } = this.flags;
    const hint = error.hint && this.fit ? this.fit(error.hint) : error.hint;
    const lines = [`error: ${error.message}`, ...(hint ? [hint] : []), ...(verbose ? stacksOf(error) : [])];
    this.say(progress === 'json' ? [printableJson({ type: 'error', ...errorJson(error) })] : lines);
  }

  /** Keeps progress off the screen while `work` uses it, as a prompt does. */
  async hold<T>(work: () => Promise<T>): Promise<T> {
    this.#held = true;
    this.#display?.clear();
    try {
      return await work();
    } finally {
      this.#held = false;
    }
  }

  close(): void {
    clearInterval(this.#timer);
    this.#display?.clear();
    this.#display = undefined;
  }

  say(lines: string[]): void {
    this.#display?.clear();
    const isJson = this.flags.progress === 'json';
    process.stderr.write(
      lines
        .map((line) => (isJson ? `${printable(line)}\n` : shown(retyped(line, this.typed), process.stderr)))
        .join(''),
    );
  }
}
