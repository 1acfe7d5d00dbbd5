import { eachLimited } from '../../base/concurrency.js';
import { type DepotRef, manifestKey } from '../../content/catalog.js';
import type { Chunk } from '../../formats/manifest/model.js';
import type { Place, Slot } from '../../transfer/jobs.js';
import type { Services } from '../../transfer/pipeline.js';
import { entryOf } from '../goal.js';
import { Wanted } from '../plan/layout.js';
import type { Need } from '../prepare/needs.js';
import type { Folder } from '../record/folder.js';
import { depotsOf, type InstallRecord, type RecordedFile } from '../record/record.js';
import type { Patch } from './choose.js';
import type { Shift } from './order.js';

const PROBES_AT_ONCE = 64;

/** A chunk, where it was found, and the slots that still lack it. */
export interface Piece {
  chunk: Chunk;
  depot: DepotRef;
  /** The path of a file that it is part of. */
  file: string;
  source?: Place;
  slots: Slot[];
}

export interface Located {
  /** Those that the new files have in all the right places are left out. */
  pieces: Piece[];
  /** The pieces whose source may be overwritten, each on its way to its first slot. All files share one range of addresses. */
  shifts: (Shift & { piece: Piece })[];
  /** What only the old files have. */
  leaving: Piece[];
}

/** These files with their chunks. Nothing, if the folder has lost a manifest that tells them. */
export async function withChunks(
  folder: Folder,
  files: readonly RecordedFile[],
  record: InstallRecord,
): Promise<Wanted[] | undefined> {
  const contents = new Set(files.map(({ sha1 }) => sha1));
  const chunks = new Map<string, Chunk[]>();
  for (const origin of new Set(files.map(({ origin }) => origin))) {
    await folder.withManifest(origin, (entries) => {
      for (const entry of entries) if (contents.delete(entry.sha1)) chunks.set(entry.sha1, entry.chunks);
    });
  }
  if (contents.size > 0) return undefined;
  const depots = depotsOf(record);
  return files.map((file) => {
    const { path, origin, sha1 } = file;
    const depot = depots.find((one) => manifestKey(one) === origin);
    return new Wanted(path, { origin, depot, entries: [] }, entryOf(file, chunks.get(sha1) ?? []));
  });
}

/**
 * Finds every chunk by its hash, so it does not matter how far an earlier run came. `needs` are those of the
 * patches' files, followed by those of their old versions.
 */
export async function locate(
  folder: Folder,
  patches: readonly Patch[],
  needs: Iterable<Need>,
  { pipeline, signal }: Services,
): Promise<Located> {
  let end = 0;
  const files = patches.map(({ file: wanted, size }) => {
    // No file is shortened until all chunks are where they belong.
    const file = {
      name: wanted.path,
      path: folder.at(wanted.path),
      fileSize: Math.max(wanted.size, size),
      start: end,
    };
    end += file.fileSize;
    return file;
  });
  const starts = new Map(files.map(({ path, start }) => [path, start]));
  const addressOf = ({ path, offset }: Place): number => (starts.get(path) ?? 0) + offset;
  const located: Located = { pieces: [], shifts: [], leaving: [] };

  await eachLimited(needs, PROBES_AT_ONCE, async ({ chunk, depot, uses, places }) => {
    const isAt = async (place: Place): Promise<boolean> => {
      signal.throwIfAborted();
      return Boolean(await pipeline.workers.run('copy', { chunk, places: [place], slots: [] }, chunk.size));
    };
    const piece: Piece = { chunk, depot, file: files[uses[0]?.file ?? 0]?.name ?? '', slots: [] };
    for (const { file, offset } of uses.filter(({ file }) => file < files.length)) {
      const { path, fileSize } = files[file] as (typeof files)[number];
      if (await isAt({ path, offset })) piece.source = { path, offset };
      else piece.slots.push({ path, offset, fileSize });
    }
    const isSettled = piece.source !== undefined;
    // A path that seems to lead elsewhere, such as a seed's, may be another way to a patched file.
    for (const place of places.toSorted((a, b) => Number(starts.has(b.path)) - Number(starts.has(a.path))))
      if (!piece.source && (await isAt(place))) piece.source = place;

    const [slot] = piece.slots;
    if (slot) located.pieces.push(piece);
    else if (!isSettled) located.leaving.push(piece);
    if (slot && !isSettled && piece.source && starts.has(piece.source.path))
      located.shifts.push({ piece, from: addressOf(piece.source), to: addressOf(slot), size: chunk.size });
  });
  return located;
}
