import { opendir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { getOrCreate, groupBy } from '../../base/collections.js';
import { usageError } from '../../base/errors.js';
import { ifPresent, namesIn } from '../../base/files.js';
import type { ChunkIds } from '../../formats/manifest/chunk-ids.js';
import type { Entries } from '../../formats/manifest/entries.js';
import type { Chunk, ManifestEntry } from '../../formats/manifest/model.js';
import { statIfReachable } from '../disk/survey.js';
import { stagingAreas } from '../disk/work-folders.js';
import type { InstallOptions } from '../intent.js';
import type { Layer, Wanted } from '../plan/layout.js';
import type { Plan } from '../plan/plan.js';
import { Folder, readClearManifest } from '../record/folder.js';
import { manifestsOf } from '../record/record.js';
import type { Donor } from './needs.js';
import { Needs } from './needs.js';
import { stagedContent } from './staged-files.js';

/** Many files may share a content or a size, and trying each against each would take longer than fetching. */
const MOST_ALIKE = 8;
const DEPOTDOWNLOADER_FOLDER = '.DepotDownloader';

/** Each file that a folder's staging areas, records and rollback data know, by its content. */
async function* holdersIn(
  folder: Folder,
  isWanted: (content: string) => boolean,
): AsyncGenerator<{ content: string; path: string }> {
  for (const staging of await stagingAreas(folder)) {
    for (const area of await namesIn(staging)) {
      for (const name of await namesIn(join(staging, area)))
        if (isWanted(stagedContent(name))) yield { content: stagedContent(name), path: join(staging, area, name) };
    }
  }
  for (const { files } of folder.records.values()) {
    for (const { path, sha1 } of files)
      if (isWanted(sha1) && statIfReachable(folder.at(path))) yield { content: sha1, path: folder.at(path) };
  }
  for (const key of await namesIn(folder.paths.rollback())) {
    for (const name of await namesIn(folder.paths.rollback(key)))
      if (isWanted(name)) yield { content: name, path: folder.paths.rollback(key, name) };
  }
}

/** The files that may have this content, after `likeliest`. */
export async function* copiesOf(folder: Folder, sha1: string, likeliest: string): AsyncGenerator<string> {
  yield likeliest;
  for await (const { path } of holdersIn(folder, (content) => content === sha1)) yield path;
}

function filesOf(root: string, entries: Iterable<ManifestEntry>): Donor[] {
  return [...entries].flatMap(({ path, chunks }) =>
    path.split('/').includes('..') ? [] : { path: join(root, path), chunks },
  );
}

/** The files that a folder knows, with the chunks that its manifests give them. `layers` spare reading theirs again. */
async function* knownFiles(folder: Folder, ids: ChunkIds, layers: readonly Layer[] = []): AsyncGenerator<Donor> {
  const others = (await folder.manifestKeys()).filter((key) => !layers.some(({ origin }) => origin === key));
  if (others.length === 0 && (await holdersIn(folder, () => true).next()).done) return;
  const recorded = [...folder.records.values()].flatMap(manifestsOf);
  const contents = new Map<string, { chunks: Chunk[]; holders: number }>();
  const unrecorded: Donor[][] = [];
  const note = (entries: Entries): void => {
    for (const entry of entries.holding(ids))
      getOrCreate(contents, entry.sha1, () => ({ chunks: entry.chunks, holders: 0 }));
  };
  for (const { manifest } of layers) if (manifest) note(manifest.entries);
  for (const key of others) {
    await folder.withManifest(key, (entries) => {
      note(entries);
      // Manifests outlive a lost record, and still tell where its build's chunks are.
      if (!recorded.includes(key)) unrecorded.push(filesOf(folder.root, entries.holding(ids)));
    });
  }
  const isWanted = (content: string): boolean => {
    const known = contents.get(content);
    return known ? known.holders < MOST_ALIKE : ids.numberOf(content) >= 0;
  };
  for await (const { content, path } of holdersIn(folder, isWanted)) {
    const known = contents.get(content);
    if (known) known.holders++;
    // Rollback data also holds single chunks.
    yield { path, chunks: known?.chunks ?? [{ sha1: content, offset: 0 }] };
  }
  yield* unrecorded.flat();
}

/** DepotDownloader leaves the manifests of what it installed, which tell where an older build's chunks are. */
async function* adoptedFiles(root: string, ids: ChunkIds): AsyncGenerator<Donor> {
  for (const name of await namesIn(join(root, DEPOTDOWNLOADER_FOLDER))) {
    if (!name.endsWith('.manifest')) continue;
    yield* filesOf(
      root,
      (await readClearManifest(join(root, DEPOTDOWNLOADER_FOLDER, name)))?.entries.holding(ids) ?? [],
    );
  }
}

async function* filesUnder(root: string, prefix = ''): AsyncGenerator<{ path: string; size: number }> {
  const entries = await opendir(join(root, prefix)).catch(() => []);
  for await (const entry of entries) {
    const path = prefix + entry.name;
    if (entry.isDirectory()) yield* filesUnder(root, `${path}/`);
    const stats = entry.isDirectory() ? undefined : await stat(join(root, path)).catch(() => undefined);
    if (stats?.isFile()) yield { path, size: stats.size };
  }
}

/** Any folder can be a seed: a file there may be a wanted one if it has its path or its size. */
async function* seedFiles(root: string, wanted: readonly Wanted[], ids: ChunkIds): AsyncGenerator<Donor> {
  yield* knownFiles(await new Folder(root).load(), ids);
  yield* adoptedFiles(root, ids);
  const files = wanted.filter(({ size }) => size > 0);
  const byPath = new Map(files.map((file) => [file.path.toLowerCase(), file]));
  const bySize = groupBy(files, ({ size }) => size);
  const guesses: Donor[] = [];
  for await (const { path, size } of filesUnder(root)) {
    const namesake = byPath.get(path.toLowerCase());
    if (namesake) yield { path: join(root, path), chunks: namesake.chunks };
    for (const { chunks } of bySize.get(size)?.slice(0, MOST_ALIKE) ?? [])
      guesses.push({ path: join(root, path), chunks });
  }
  yield* guesses;
}

/** Other folders that may have some of the chunks. */
export interface Neighbours {
  readonly seeds: readonly string[];
  /** Those of the run's other targets. */
  readonly peers: readonly string[];
}

/** Waits for the run's other targets, where they are fetching some of the same chunks. */
export async function neighboursFor(
  files: readonly Wanted[],
  { seed: seeds = [], peer }: InstallOptions,
  signal: AbortSignal,
): Promise<Neighbours> {
  return { seeds, peers: peer && files.length > 0 ? await peer.foldersWith(new Needs(files).ids, signal) : [] };
}

/** Stops once two folders have come to offer every chunk, as the next hundred would add nothing. */
async function offerPeers(needs: Needs, files: readonly Wanted[], roots: readonly string[]): Promise<void> {
  const offered = new Set<number>();
  const offerFrom = async (root: string): Promise<void> => {
    const other = await new Folder(root).load();
    // Manifests alone do not tell which of their files a folder has, or under what names.
    const hasRecord = other.records.size > 0 || (await namesIn(other.paths.prepared())).length > 0;
    const isKnown = hasRecord && (await other.manifestKeys()).length > 0;
    for await (const donor of isKnown ? knownFiles(other, needs.ids) : seedFiles(root, files, needs.ids)) {
      needs.offer(donor);
      if (isKnown) for (const { sha1 } of donor.chunks) offered.add(needs.ids.numberOf(sha1));
    }
    offered.delete(-1);
  };
  let spare = 1;
  for (const root of roots) {
    // What is wrong with another target's folder is for that target to tell.
    await offerFrom(root).catch(() => {});
    if (offered.size === needs.ids.size && spare-- === 0) return;
  }
}

export async function checkSeeds(seeds: readonly string[]): Promise<void> {
  for (const seed of seeds) {
    if (!(await ifPresent(stat(seed)))?.isDirectory()) throw usageError(`The seed ${seed} is not a folder.`);
  }
}

/** The chunks of `files`, each with the places on disk that may hold it, likeliest first. */
export async function needsOf(
  folder: Folder,
  files: readonly Wanted[],
  { present, layers }: Pick<Plan, 'present' | 'layers'>,
  { seeds, peers }: Neighbours,
  isDone?: (index: number) => boolean,
): Promise<Needs> {
  const needs = new Needs(files, isDone);
  const { ids } = needs;
  if (ids.size === 0) return needs;
  for await (const donor of knownFiles(folder, ids, layers)) needs.offer(donor);
  for (const { path, chunks } of present) needs.offer({ path: folder.at(path), chunks });
  if (folder.records.size === 0) for await (const donor of adoptedFiles(folder.root, ids)) needs.offer(donor);
  await offerPeers(needs, files, peers);
  for (const seed of seeds) for await (const donor of seedFiles(seed, files, ids)) needs.offer(donor);
  return needs;
}
