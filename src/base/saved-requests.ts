import { rm } from 'node:fs/promises';
import { hasCode } from './errors.js';
import { namesIn, readSmallFile, type WriteOptions, writeWhole } from './files.js';

/** One folder's files, by name. It may be in a bucket. */
export interface RequestFiles {
  at(name: string): string;
  names(): Promise<string[]>;
  read(name: string): Promise<Buffer | undefined>;
  write(name: string, text: string, options?: WriteOptions): Promise<void>;
  delete(name: string): Promise<void>;
}

export function localFiles(at: (...names: string[]) => string): RequestFiles {
  return {
    at,
    names: () => namesIn(at()),
    read: (name) => readSmallFile(at(name)),
    write: (name, text, options) => writeWhole(at(name), text, options),
    delete: (name) => rm(at(name), { force: true }),
  };
}

export interface RequestFormat<T> {
  /** Without `.json`. */
  nameOf(request: T, text: string): string;
  stringify(request: T): string;
  parse(text: string, path: string): T;
}

/** What an install, a mirror or a folder of mods was asked for. Each request is a file, so that runs need no lock. */
export class SavedRequests<T> {
  constructor(
    private readonly files: RequestFiles,
    private readonly format: RequestFormat<T>,
  ) {}

  async names(isWanted: (name: string) => boolean): Promise<string[]> {
    return (await this.files.names()).flatMap((file) => /^(.*)\.json$/.exec(file)?.[1] ?? []).filter(isWanted);
  }

  /** By name. A damaged request is left out, unless `onDamage` gives one in its place. */
  async load(
    isWanted: (name: string) => boolean,
    onDamage?: (message: string, name: string) => T | undefined,
  ): Promise<Map<string, T>> {
    const requests = new Map<string, T>();
    for (const name of await this.names(isWanted)) {
      const request = await this.#read(`${name}.json`).catch((error: unknown) => {
        if (!hasCode(error, 'content')) throw error;
        return onDamage?.(error.message, name);
      });
      if (request) requests.set(name, request);
    }
    return requests;
  }

  async #read(file: string): Promise<T | undefined> {
    const text = await this.files.read(file);
    return text && this.format.parse(text.toString(), this.files.at(file));
  }

  /** Writes nothing if it is saved already. */
  async save(request: T, options?: WriteOptions): Promise<void> {
    const text = this.format.stringify(request);
    const file = `${this.format.nameOf(request, text)}.json`;
    if ((await this.files.read(file))?.toString() !== text) await this.files.write(file, text, options);
  }

  async remove(names: Iterable<string>): Promise<void> {
    for (const name of names) await this.files.delete(`${name}.json`);
  }
}
