import type { Tally } from './tally.js';

export interface Display {
  draw(): void;
  /** Takes away what `draw` left, so that something else can be printed. */
  clear(): void;
  everyMs: number;
}

/** For pipes and CI logs: a line now and then, and no escape codes. */
export function plainDisplay(tally: Tally): Display {
  const draw = (): void => {
    const figures = tally.fraction === undefined ? '' : ` ${tally.figures(performance.now())}`;
    process.stderr.write(`${tally.label}${figures}\n`);
  };
  return { draw, clear() {}, everyMs: 3000 };
}
