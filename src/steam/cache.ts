import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as v from 'valibot';
import { writeWhole } from '../base/files.js';

/** A value that can always be fetched again, so a file that cannot be read or written is no error. */
export class Cached<T> {
  readonly #path: string;

  constructor(
    folder: string,
    name: string,
    private readonly schema: v.GenericSchema<unknown, T>,
  ) {
    this.#path = join(folder, `${name}.json`);
  }

  async read(): Promise<T | undefined> {
    try {
      return v.parse(this.schema, JSON.parse(await readFile(this.#path, 'utf8')));
    } catch {
      return undefined;
    }
  }

  async write(value: T): Promise<void> {
    await writeWhole(this.#path, JSON.stringify(value), { fsync: false, secret: true }).catch(() => {});
  }
}
