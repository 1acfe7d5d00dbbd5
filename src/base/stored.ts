import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import { damaged, SteamdlError, unlessFails } from './errors.js';
import { readSmallFile } from './files.js';

export const id32 = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(2 ** 32 - 1));
export const id64 = v.pipe(v.string(), v.regex(/^\d{1,20}$/));
export const byteCount = v.pipe(v.number(), v.safeInteger(), v.minValue(0));

/** Whether two values would read back the same from JSON, which drops what is undefined. */
export function storedAlike(a: object, b: object): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));
}

/** A versioned JSON document that steamdl leaves on disk. The manual describes each. */
export class StoredFormat<T extends object> {
  constructor(
    private readonly version: number,
    private readonly schema: v.GenericSchema<unknown, T>,
  ) {}

  /** For a file that may be in one of several formats. */
  isVersionOf(text: string): boolean {
    try {
      return JSON.parse(text)?.version === this.version;
    } catch {
      return false;
    }
  }

  /** Throws a `content` error for damage, and a `usage` error for a version that this release does not know. */
  parse(text: string, name: string): T {
    let document: { version?: unknown } | null;
    try {
      document = JSON.parse(text);
    } catch {
      // The parser's message quotes the text, which may hold a secret.
      throw damaged(`${name} is damaged: it is not JSON.`);
    }
    const version = document?.version;
    if (typeof version === 'number' && version > this.version) {
      const message = `${name} has format version ${version}, and this steamdl reads up to ${this.version}.`;
      throw new SteamdlError('usage', message, { hint: 'Use a newer steamdl.' });
    }
    if (version !== this.version) throw damaged(`${name} is damaged: it has no format version.`);
    const result = v.safeParse(this.schema, document, { abortEarly: true });
    if (!result.success) throw damaged(`${name} is damaged at "${v.getDotPath(result.issues[0])}".`);
    return result.output;
  }

  /** A file that is absent or damaged is none. */
  async read(path: string): Promise<T | undefined> {
    const text = await readSmallFile(path);
    return text && unlessFails((async () => this.parse(text.toString(), path))(), 'content');
  }

  /** The same JSON with each item of one list on a line of its own, so that it is never held as one string. */
  *lines(value: Partial<T>, key: keyof T & string, items: Iterable<unknown>): Generator<string> {
    yield `${JSON.stringify({ version: this.version, ...value, [key]: undefined }).slice(0, -1)},"${key}":[`;
    let separator = '\n';
    for (const item of items) {
      yield separator + JSON.stringify(item);
      separator = ',\n';
    }
    yield '\n]}\n';
  }

  stringify(value: T, indent = 2): string {
    return `${JSON.stringify({ version: this.version, ...value }, null, indent)}\n`;
  }
}
