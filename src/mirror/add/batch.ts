import { getOrCreate } from '../../base/collections.js';
import type { DepotRef } from '../../content/catalog.js';
import { chunkPath, manifestPath } from '../../content/cdn-paths.js';
import type { Shard } from '../../content/shard.js';
import { ChunkIds } from '../../formats/manifest/chunk-ids.js';
import type { Chunk, Manifest } from '../../formats/manifest/model.js';
import type { MirroredBuild } from '../index/format.js';
import { type Sums, sumsPath } from '../sums.js';

/** A manifest as it is stored. Its names may be encrypted, as only its chunks matter here. */
export interface StoredManifest {
  depot: DepotRef;
  manifest: Manifest;
  body: Buffer;
  fresh: boolean;
}

export interface Batch {
  target: string;
  manifests: StoredManifest[];
  /** The builds that are listed already. */
  builds: MirroredBuild[];
  /** Chunks that this run has found sound. It grows, so that the next batch does not read them again. */
  sums: Sums;
  /** Only this share is fetched or checked. */
  shard?: Shard | undefined;
  /** The run lost its lease, so a prune may have removed any file, or its entry in the intent log. */
  leaseExpired?: boolean | undefined;
}

export interface Item {
  depot: DepotRef;
  chunk: Chunk;
  path: string;
}

/** Each chunk of each depot once, made as it is asked for. */
export function* itemsOf(manifests: StoredManifest[]): Generator<Item> {
  const seenIn = new Map<number, ChunkIds>();
  for (const { depot, manifest } of manifests) {
    const seen = getOrCreate(seenIn, depot.id, () => new ChunkIds());
    for (const entry of manifest.entries) {
      for (const chunk of entry.chunks) {
        const next = seen.size;
        if (seen.add(chunk.sha1) === next) yield { depot, chunk, path: chunkPath(depot.id, chunk.sha1) };
      }
    }
  }
}

export function describingFiles(manifests: StoredManifest[]): string[] {
  return manifests.flatMap(({ depot }) => [manifestPath(depot), sumsPath(depot)]);
}

/** Whether a path is a file of these manifests, given the sums of their chunks. */
export function isFileOf(manifests: StoredManifest[], sums: Sums): (path: string) => boolean {
  const describing = new Set(describingFiles(manifests));
  return (path) => sums.has(path) || describing.has(path);
}
