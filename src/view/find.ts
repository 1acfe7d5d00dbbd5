// Paths and patterns that can continue inside a VPK.

import { usageError } from '../base/errors.js';
import { listSome } from '../base/text.js';
import { anyGlob, globTest, type PathTest } from '../content/globs.js';
import { withSlashes } from '../formats/manifest/model.js';
import { isPart, openArchive } from './archive-view.js';
import type { Reader } from './reader.js';
import { pathOf, type View, type ViewFile } from './view.js';

const INTO_ARCHIVE = /\.vpk\//gi;
const INTO_ARCHIVE_IN_BRACES = /\{[^}]*\.vpk(\/|(,[^}]*)?\}\/)/i;

export function plainPath(path: string): string {
  return withSlashes(path)
    .replace(/\/+/g, '/')
    .replace(/^\.?\//, '');
}

export async function findFile(view: View, path: string, reader: Reader): Promise<ViewFile | undefined> {
  const own = view.file(path);
  if (own) return own;
  // A folder may have a name like an archive's.
  for (const { index } of path.matchAll(INTO_ARCHIVE)) {
    const end = index + '.vpk'.length;
    const archive = view.file(path.slice(0, end));
    if (archive) return findFile(await openArchive(archive, reader), path.slice(end + 1), reader);
  }
  return undefined;
}

/** A glob, as for `--include`. It enters only the archives that it names before a slash. */
export interface Pattern {
  readonly text: string;
  readonly matches: PathTest;
  readonly archives?: {
    readonly named: PathTest;
    readonly isGlob: boolean;
    /** It says nothing of their names or their folder, as `*.vpk` does. */
    readonly isAny: boolean;
    readonly inside: Pattern;
  };
}

export function parsePattern(text: string): Pattern {
  if (INTO_ARCHIVE_IN_BRACES.test(withSlashes(text)))
    throw usageError(
      `The pattern "${text}" enters an archive inside braces.`,
      "Keep .vpk outside them, as in '{a,b}.vpk/**', or give several patterns.",
    );
  const [, outer, inner] = /^(.*?\.vpk)\/+(.*)$/is.exec(withSlashes(text)) ?? [];
  if (outer === undefined) return { text, matches: globTest(text) };
  const test = globTest(outer);
  const named = (name: string): boolean => /\.vpk$/i.test(name) && test(name);
  const [isGlob, isAny] = [/[*?[{]/.test(outer), /^[./*]*\*\.vpk$/i.test(outer)];
  const archives = { named, isGlob, isAny, inside: parsePattern(`/${inner || '**'}`) };
  return { text, matches: globTest(text), archives };
}

async function* selectIn(
  view: View,
  patterns: readonly { top: Pattern; own: Pattern }[],
  search: { matched: Set<Pattern>; isExcluded: (file: ViewFile) => boolean; reader: Reader },
): AsyncGenerator<ViewFile[]> {
  const { matched, isExcluded, reader } = search;
  const chosen: ViewFile[] = [];
  const entered: [ViewFile, typeof patterns][] = [];
  for (const file of view.files()) {
    const inner: (typeof patterns)[number][] = [];
    for (const {
      top,
      own: { archives, matches },
    } of patterns) {
      if (archives?.named(file.name)) {
        if (isExcluded(file) || (archives.isGlob && (await isPart(file, reader)))) continue;
        inner.push({ top, own: archives.inside });
      } else if (matches(file.name)) {
        matched.add(top);
        if (chosen.at(-1) !== file && !isExcluded(file)) chosen.push(file);
      }
    }
    if (inner.length > 0) entered.push([file, inner]);
  }
  yield chosen;
  for (const [archive, inner] of entered) yield* selectIn(await openArchive(archive, reader), inner, search);
}

/** The files that any pattern matches, less those of `exclude`, and the patterns that match none. */
export async function selectFiles(
  view: View,
  patterns: readonly Pattern[],
  exclude: readonly string[] | undefined,
  reader: Reader,
): Promise<{ files: ViewFile[]; unmatched: string[] }> {
  const [matched, excludes] = [new Set<Pattern>(), anyGlob(exclude)];
  const isExcluded = (file: ViewFile): boolean => exclude !== undefined && excludes(pathOf(file));
  const tops = patterns.map((top) => ({ top, own: top }));
  let files: ViewFile[] = [];
  for await (const some of selectIn(view, tops, { matched, isExcluded, reader })) files = files.concat(some);
  return { files, unmatched: patterns.filter((one) => !matched.has(one)).map(({ text }) => text) };
}

export function noMatch(unmatched: readonly string[]): string {
  return `No file matches ${listSome(
    unmatched.map((text) => `"${text}"`),
    50,
  )}.`;
}
