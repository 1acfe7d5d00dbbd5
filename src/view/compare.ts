import { posix } from 'node:path';
import { groupBy, sum } from '../base/collections.js';
import type { Chunk } from '../formats/manifest/model.js';
import { identityOf, pathOf, type ViewFile } from './view.js';

interface Sized {
  path: string;
  size: number;
}

/** Each list is sorted by path. */
export interface Comparison {
  added: Sized[];
  changed: (Sized & { previousSize: number })[];
  removed: Sized[];
  /** The same content under another path. */
  moved: (Sized & { from: string })[];
  /** The compressed size of the chunks that only the later files have. Entries of archives do not count. */
  downloadSize: number;
}

const byPath = (files: readonly ViewFile[]): Map<string, ViewFile> =>
  new Map(files.map((file) => [pathOf(file), file] as const).sort(([a], [b]) => (a < b ? -1 : 1)));

function* chunksOf(files: readonly ViewFile[]): Generator<Chunk> {
  for (const file of files)
    for (const piece of file.view.archive || file.linkTarget ? [] : file.pieces())
      if (!Buffer.isBuffer(piece)) yield* piece.file.chunks;
}

/** Pairs each new file with a lost one of the same content, of the same name if there is one. */
function movesBetween(lost: readonly ViewFile[], come: readonly ViewFile[]): Map<ViewFile, ViewFile> {
  const [moves, taken] = [new Map<ViewFile, ViewFile>(), new Set<ViewFile>()];
  for (const keyOf of [(file: ViewFile) => `${identityOf(file)} ${posix.basename(file.name)}`, identityOf]) {
    const candidates = groupBy(lost.filter((file) => file.size > 0 && !taken.has(file)).reverse(), keyOf);
    for (const file of come.filter((one) => !moves.has(one))) {
      const from = candidates.get(keyOf(file))?.pop();
      if (from) taken.add(moves.set(file, from).get(file) as ViewFile);
    }
  }
  return moves;
}

export function compareFiles(before: readonly ViewFile[], after: readonly ViewFile[]): Comparison {
  const [old, next] = [byPath(before), byPath(after)];
  const only = (some: typeof old, others: typeof old): ViewFile[] =>
    [...some].flatMap(([path, file]) => (others.has(path) ? [] : file));
  const [lost, come] = [only(old, next), only(next, old)];
  const moves = movesBetween(lost, come);
  const movedAway = new Set(moves.values());
  const sized = (file: ViewFile): Sized => ({ path: pathOf(file), size: file.size });
  const changed = [...next].flatMap(([path, file]) => {
    const was = old.get(path);
    const differs = was && (identityOf(was) !== identityOf(file) || was.executable !== file.executable);
    return differs ? { path, size: file.size, previousSize: was.size } : [];
  });
  const needed = new Map(Array.from(chunksOf(after), (chunk) => [chunk.sha1, chunk.downloadSize]));
  for (const { sha1 } of chunksOf(before)) needed.delete(sha1);
  return {
    added: come.filter((file) => !moves.has(file)).map(sized),
    changed,
    removed: lost.filter((file) => !movedAway.has(file)).map(sized),
    moved: come.flatMap((file) =>
      moves.has(file) ? { ...sized(file), from: pathOf(moves.get(file) as ViewFile) } : [],
    ),
    downloadSize: sum(needed.values(), (size) => size),
  };
}
