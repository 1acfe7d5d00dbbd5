import { messageOf, SteamdlError, usageError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { listSome } from '../base/text.js';
import { dotNetRegex } from './dotnet-regex.js';
import type { PathTest } from './globs.js';
import { anyGlob, globTest } from './globs.js';
import type { Selection } from './selection.js';

const REGEX_PREFIX = /^regex:/i;

function comparable(path: string): string {
  return path
    .replace(/[\\/]+/g, '/')
    .replace(/^\.?\//, '')
    .normalize()
    .toLowerCase();
}

function regexTest(line: string): PathTest {
  try {
    const regex = dotNetRegex(line.replace(REGEX_PREFIX, '').trim());
    return (path) => regex.test(path);
  } catch (error) {
    throw usageError(`The file list line "${line}" is not valid. ${messageOf(error)}.`);
  }
}

/** The lines of a file list, less the blank ones. */
export function parseFileList(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
}

/** Decides which paths a selection wants, and notices the patterns that never matched. */
export class PathFilter {
  readonly #plain = new Map<string, string>();
  readonly #patterns: [string, PathTest][];
  readonly #excluded: PathTest;
  readonly #unmatched: Set<string>;
  readonly #narrowed: boolean;

  constructor({ include = [], exclude, fileList }: Pick<Selection, 'include' | 'exclude' | 'fileList'>) {
    this.#patterns = include.map((pattern) => [pattern, globTest(pattern)]);
    for (const line of fileList ?? []) {
      if (REGEX_PREFIX.test(line)) this.#patterns.push([line, regexTest(line)]);
      else this.#plain.set(comparable(line), line);
    }
    this.#excluded = anyGlob(exclude);
    this.#unmatched = new Set([...this.#plain.values(), ...this.#patterns.map(([pattern]) => pattern)]);
    this.#narrowed = include.length > 0 || fileList !== undefined;
  }

  get unmatched(): string[] {
    return [...this.#unmatched];
  }

  wants(path: string): boolean {
    return (!this.#narrowed || this.#includes(path)) && !this.#excluded(path);
  }

  excludes(path: string): boolean {
    return this.#excluded(path);
  }

  #includes(path: string): boolean {
    const matched = this.#patterns.filter(([, test]) => test(path)).map(([pattern]) => pattern);
    const line = this.#plain.get(comparable(path));
    if (line !== undefined) matched.push(line);
    for (const pattern of matched) this.#unmatched.delete(pattern);
    return matched.length > 0;
  }
}

/** A selection with no files is a failure, and a pattern that matches nothing is worth a warning. */
export function checkFilter(filter: PathFilter, matched: boolean, report: Report): void {
  const unmatched = listSome(
    filter.unmatched.map((pattern) => `"${pattern}"`),
    50,
  );
  if (!matched) {
    throw new SteamdlError('not-found', `No file is selected${unmatched ? `: nothing matches ${unmatched}` : ''}.`, {
      hint: "Check --include, --exclude and --filelist. An app's files are listed by: steamdl manifest <app>",
    });
  }
  if (unmatched) report({ type: 'warning', message: `No file matches ${unmatched}.` });
}
