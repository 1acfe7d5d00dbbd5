import { usageError } from '../base/errors.js';

/** As in HTTP: `0-99`, `100-`, or `-100` for the last hundred bytes. A program may give both ends as numbers. */
export type ByteRange = string | { start?: number; end?: number };

/** Gives a function from a file's size to where the range starts, and to where it has ended. */
export function parseRange(range: ByteRange): (size: number) => [start: number, end: number] {
  const other = typeof range === 'string' ? undefined : Object.keys(range).find((key) => !/^(start|end)$/.test(key));
  if (other) throw usageError(`A range has a "start" and an "end", and no "${other}".`);
  const text = typeof range === 'string' ? range.trim() : `${range.start ?? 0}-${range.end ?? ''}`;
  const [, first, last] = (/^(?:bytes=)?(\d+)?-(\d+)?$/.exec(text) ?? []).map((part) =>
    part ? Number(part) : undefined,
  );
  const isEmpty = first === undefined ? !last : first > (last ?? first);
  if (isEmpty)
    throw usageError(`The range "${text}" is not valid.`, 'Write it as 0-99, 100- or -100. Both ends count.');
  return (size) => {
    if (first === undefined) return [Math.max(size - (last ?? 0), 0), size];
    if (first >= size)
      throw usageError(`The range "${text}" starts past the end of the file, which has ${size} bytes.`);
    return [first, Math.min((last ?? size) + 1, size)];
  };
}
