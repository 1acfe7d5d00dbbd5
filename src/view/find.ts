// Paths and patterns that may go on into a VPK.

import { listSome } from '../base/text.js';
import { anyGlob, globTest, type PathTest } from '../content/globs.js';
import { withSlashes } from '../formats/manifest/model.js';
import { directoryFileOf, openArchive } from './archive-view.js';
import type { Reader } from './reader.js';
import { pathOf, type View, type ViewFile } from './view.js';

const INTO_ARCHIVE = /\.vpk\//gi;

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
  readonly archives?: { readonly named: PathTest; readonly isGlob: boolean; readonly inside: Pattern };
}

export function parsePattern(text: string): Pattern {
  const [, outer, inner] = /^(.*?\.vpk)\/+(.*)$/is.exec(withSlashes(text)) ?? [];
  if (outer === undefined) return { text, matches: globTest(text) };
  const test = globTest(outer);
  const named = (name: string): boolean => /\.vpk$/i.test(name) && test(name);
  const archives = { named, isGlob: /[*?[{]/.test(outer), inside: parsePattern(`/${inner || '**'}`) };
  return { text, matches: globTest(text), archives };
}

async function* selectIn(
  view: View,
  patterns: readonly { top: Pattern; own: Pattern }[],
  matched: Set<Pattern>,
  reader: Reader,
): AsyncGenerator<ViewFile[]> {
  const chosen: ViewFile[] = [];
  const entered: [ViewFile, typeof patterns][] = [];
  for (const file of view.files()) {
    const inner: (typeof patterns)[number][] = [];
    for (const {
      top,
      own: { archives, matches },
    } of patterns) {
      if (archives?.named(file.name)) {
        if (!(archives.isGlob && directoryFileOf(file))) inner.push({ top, own: archives.inside });
      } else if (matches(file.name)) {
        matched.add(top);
        if (chosen.at(-1) !== file) chosen.push(file);
      }
    }
    if (inner.length > 0) entered.push([file, inner]);
  }
  yield chosen;
  for (const [archive, inner] of entered) yield* selectIn(await openArchive(archive, reader), inner, matched, reader);
}

/** The files that any pattern matches, less those of `exclude`, and the patterns that match none. */
export async function selectFiles(
  view: View,
  patterns: readonly Pattern[],
  exclude: readonly string[] | undefined,
  reader: Reader,
): Promise<{ files: ViewFile[]; unmatched: string[] }> {
  const [matched, isExcluded] = [new Set<Pattern>(), anyGlob(exclude)];
  let files: ViewFile[] = [];
  for await (const some of selectIn(
    view,
    patterns.map((top) => ({ top, own: top })),
    matched,
    reader,
  ))
    files = files.concat(exclude ? some.filter((file) => !isExcluded(pathOf(file))) : some);
  return { files, unmatched: patterns.filter((one) => !matched.has(one)).map(({ text }) => text) };
}

export function noMatch(unmatched: readonly string[]): string {
  return `No file matches ${listSome(
    unmatched.map((text) => `"${text}"`),
    50,
  )}.`;
}
