import { damaged } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';

export type Pair = readonly [key: string, value: string | KeyValues];

/**
 * Valve's document format. It is a list and not an object, because order decides which depot wins,
 * and an object would sort the keys that look like numbers. Lookups ignore case and take the first match.
 */
export class KeyValues {
  constructor(readonly pairs: readonly Pair[] = []) {}

  text(key: string): string | undefined {
    const value = this.#find(key);
    return typeof value === 'string' ? value : undefined;
  }

  /** A missing list reads as an empty one, so that lookups chain. */
  list(key: string): KeyValues {
    const value = this.#find(key);
    return value instanceof KeyValues ? value : new KeyValues();
  }

  /** For sizes, times and 32-bit ids. A 64-bit id is read with `text`. */
  count(key: string): number | undefined {
    const text = this.text(key)?.trim();
    return text && /^\d{1,15}$/.test(text) ? Number(text) : undefined;
  }

  flag(key: string): boolean {
    return /^-?0*[1-9]\d*$/.test(this.text(key)?.trim() ?? '');
  }

  /** The parts of a comma-separated value. */
  words(key: string): string[] {
    return (this.text(key) ?? '')
      .split(',')
      .map((word) => word.trim().toLowerCase())
      .filter(Boolean);
  }

  lists(): [string, KeyValues][] {
    return this.pairs.filter((pair): pair is [string, KeyValues] => pair[1] instanceof KeyValues);
  }

  texts(): string[] {
    return this.pairs.flatMap(([, value]) => (typeof value === 'string' ? [value] : []));
  }

  /** The content of a document's one root, whose name varies. */
  root(): KeyValues {
    return this.lists()[0]?.[1] ?? new KeyValues();
  }

  #find(key: string): string | KeyValues | undefined {
    const wanted = key.toLowerCase();
    return this.pairs.find(([name]) => name.toLowerCase() === wanted)?.[1];
  }
}

export function checkDepth(depth: number): void {
  if (depth > LIMITS.keyValuesDepth) {
    throw damaged(`KeyValues are nested deeper than the limit of ${LIMITS.keyValuesDepth} levels.`);
  }
}
