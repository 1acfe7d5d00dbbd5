import { groupBy, unique } from '../../base/collections.js';
import { chunkPath } from '../../content/cdn-paths.js';
import { isInShare } from '../../content/shard.js';
import { allShardChecksums } from '../coordination/shard-checksums.js';
import { FileMap } from '../file-map.js';
import type { MirroredDepot } from '../index/format.js';
import type { Store } from '../store/store.js';
import { distinctDepots, readLooseSums, readSums, type SumsLines, sumsPath } from '../sums.js';
import { type Batch, itemsOf, type StoredManifest } from './batch.js';
import { searchListing } from './search-listing.js';

// What a store has of a batch, learnt from listings and lists of sums, and never from the chunks themselves.

const ABSENT = 0;
export const PRESENT = 1;

const CHUNK_ID_LENGTH = 40;

/** The manifests of one depot. All of a game's Workshop items share one, which is then listed only once. */
interface DepotGroup {
  id: number;
  manifests: StoredManifest[];
}

/** The newest first. */
function listedDepots({ builds }: Batch, id: number): MirroredDepot[] {
  return distinctDepots(builds.toReversed()).filter((depot) => depot.id === id);
}

async function listAll(store: Store, id: number, files: FileMap): Promise<void> {
  for await (const page of store.list(chunkPath(id, ''))) {
    for (const path of page.map(({ name }) => chunkPath(id, name))) if (files.has(path)) files.set(path, PRESENT);
  }
}

/** A bucket's listing grows with every build, so the chunks of a listed build are assumed to be there. */
async function listSome(
  store: Store,
  batch: Batch,
  { id, manifests }: DepotGroup,
  files: FileMap,
  verify: boolean,
): Promise<void> {
  const { sums, leaseExpired } = batch;
  const listed = verify || leaseExpired ? [] : listedDepots(batch, id);
  const byManifest = new Map(listed.toReversed().map((depot) => [depot.manifest, depot]));
  for (const nearest of unique(manifests.flatMap(({ depot }) => byManifest.get(depot.manifest) ?? listed[0] ?? []))) {
    for (const [path, digest] of (await readSums(store, nearest)) ?? [])
      if (files.has(path) && !sums.has(path)) sums.set(path, digest);
  }

  const ids = Array.from(itemsOf(manifests), ({ chunk }) => chunk.sha1).sort();
  const isOpen = (name: string): boolean => leaseExpired || !sums.has(chunkPath(id, name));
  await searchListing(store, chunkPath(id, ''), ids, isOpen, (name, isThere) => {
    if (isThere) files.set(chunkPath(id, name), PRESENT);
    else sums.delete(chunkPath(id, name));
  });
}

/** Reads each list that may know digests of a depot's chunks, the surest first. */
async function* knownSums(
  store: Store,
  batch: Batch,
  { id, manifests }: DepotGroup,
): AsyncGenerator<SumsLines | undefined> {
  const listed = listedDepots(batch, id);
  for (const one of listed) yield readSums(store, one);
  for (const checksums of await allShardChecksums(store))
    if (checksums.depot === id) yield readLooseSums(store, checksums.path);
  // Shard checksums go once the sums are written, which a run for another app may have done. A folder can afford to read.
  const isShared = batch.shard !== undefined || store.isRemote;
  const known = new Set(listed.map(({ manifest }) => manifest));
  for (const { depot } of isShared ? manifests : [])
    if (!known.has(depot.manifest)) yield readLooseSums(store, sumsPath(depot));
}

/** Chunks whose digest is in a list need not be read again. */
async function addKnownSums(
  store: Store,
  batch: Batch,
  group: DepotGroup,
  isOpen: (path: string) => boolean,
): Promise<void> {
  let open = 0;
  for (const { path } of itemsOf(group.manifests)) if (isOpen(path)) open++;
  if (open === 0) return;
  for await (const list of knownSums(store, batch, group)) {
    for (const [path, digest] of list ?? []) {
      if (!isOpen(path)) continue;
      batch.sums.set(path, digest);
      open--;
    }
    if (open <= 0) return;
  }
}

/** Adds the chunks that are known sound to the batch's sums. Gives the others, each ABSENT or PRESENT. */
export async function survey(store: Store, batch: Batch, verify: boolean): Promise<FileMap> {
  const { manifests, sums, shard } = batch;
  const files = new FileMap();
  for (const { path } of itemsOf(manifests)) files.set(path, ABSENT);
  const mustBeRead = (path: string): boolean => verify && isInShare(path.slice(-CHUNK_ID_LENGTH), shard);
  const isOpen = (path: string): boolean => files.get(path) === PRESENT && !sums.has(path) && !mustBeRead(path);
  for (const [id, sharing] of groupBy(manifests, ({ depot }) => depot.id)) {
    const group = { id, manifests: sharing };
    await (store.isRemote ? listSome(store, batch, group, files, verify) : listAll(store, id, files));
    await addKnownSums(store, batch, group, isOpen);
  }
  return files;
}
