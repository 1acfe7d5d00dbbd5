import { hasCode } from '../../base/errors.js';
import { readIfPresent, writeWhole } from '../../base/files.js';
import { sameName } from '../../base/text.js';
import type { Pair } from '../../formats/keyvalues.js';
import { KeyValues } from '../../formats/keyvalues.js';
import { formatTextKeyValues, parseTextKeyValues } from '../../formats/keyvalues-text.js';
import { decodeUserText } from '../../formats/user-text.js';

// SteamCMD's records, which scripts read with grep, sed and awk.

/** A file that is absent or damaged is an empty one. */
export async function readAcf(path: string): Promise<KeyValues> {
  try {
    return parseTextKeyValues(decodeUserText((await readIfPresent(path)) ?? Buffer.alloc(0)).text).root();
  } catch (error) {
    if (hasCode(error, 'content')) return new KeyValues();
    throw error;
  }
}

/** Leaves out what is undefined. Text from Steam loses its control characters, which would break a reader's lines. */
export function list(values: Record<string, string | number | KeyValues | undefined>): KeyValues {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  const clean = (value: unknown): string => String(value).replace(/[\p{Cc}\u2028\u2029]/gu, ' ');
  return new KeyValues(given.map(([key, value]): Pair => [key, value instanceof KeyValues ? value : clean(value)]));
}

/** With one pair replaced where it stands, or else added at the end. */
export function withPair({ pairs }: KeyValues, pair: Pair): KeyValues {
  const index = pairs.findIndex(([key]) => sameName(key, pair[0]));
  return new KeyValues(index < 0 ? [...pairs, pair] : pairs.with(index, pair));
}

/** A file that says the same already is not touched. */
export async function writeAcf(path: string, root: string, content: KeyValues): Promise<void> {
  const text = formatTextKeyValues(list({ [root]: content }));
  if (text !== (await readIfPresent(path))?.toString()) await writeWhole(path, text);
}
