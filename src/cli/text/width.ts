import stringWidth from './string-width.cjs';

const ASCII = /^[ -~]*$/;

/** The columns that text takes in a terminal. */
export function widthOf(text: string): number {
  return ASCII.test(text) ? text.length : stringWidth(text);
}

/** Whether a table should give up detail, to leave its names room. */
export function isTerminalNarrow(): boolean {
  return process.stdout.isTTY && process.stdout.columns < 120;
}
