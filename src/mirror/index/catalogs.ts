import { checkSize, LIMITS } from '../../base/limits.js';
import { buildIdentity } from '../../content/catalog.js';
import { versionIdentity } from '../../content/item-version.js';
import { sha256 } from '../../formats/hashes.js';
import { namesUnder, type ReadableStore, type Store } from '../store/store.js';
import {
  CATALOG,
  type CatalogSummary,
  type IndexKey,
  indexKey,
  type MirroredBuild,
  normalized,
  type StoredCatalog,
} from './format.js';
import { INDEX_FOLDER, lacking } from './log.js';

// A catalog may take megabytes, so each is a file of its own. Its name has the stretch of the log in which it was
// stored. A prune begins a new stretch, so no writer can come to name a file that the prune is about to delete.

const folderOf = (app: IndexKey): string => `${INDEX_FOLDER}/${app}/catalogs`;

export function catalogPath(summary: CatalogSummary): string {
  return `${folderOf(indexKey(summary))}/${summary.since}-${summary.sha256}.json`;
}

function textOf(catalog: StoredCatalog): string {
  return CATALOG.stringify(normalized(catalog), 0).trimEnd();
}

export function keyOf(catalog: StoredCatalog): string {
  return sha256(catalog.details ? versionIdentity(catalog.details) : buildIdentity(catalog));
}

export function summarize(catalog: StoredCatalog, since: number): Pick<MirroredBuild, 'key' | 'catalog'> {
  const { app, name, branch, build, item } = catalog;
  return {
    key: keyOf(catalog),
    catalog: { app, name, branch, build, ...(item && { item }), since, sha256: sha256(textOf(catalog)) },
  };
}

export async function readCatalog(store: ReadableStore, summary: CatalogSummary): Promise<StoredCatalog> {
  const path = catalogPath(summary);
  const text = await store.read(path, LIMITS.mirrorIndexBytes);
  if (!text || sha256(text) !== summary.sha256) throw lacking(store, path);
  const catalog = CATALOG.parse(text.toString(), store.at(path));
  if ((['app', 'branch', 'build', 'item'] as const).some((key) => catalog[key] !== summary[key]))
    throw lacking(store, path);
  if (catalog.details?.id !== catalog.item) throw lacking(store, path);
  return catalog;
}

export function saveCatalog(
  store: Store,
  summary: CatalogSummary,
  catalog: StoredCatalog,
  fsync: boolean,
): Promise<void> {
  const [path, text] = [catalogPath(summary), textOf(catalog)];
  checkSize(store.at(path), Buffer.byteLength(text), LIMITS.mirrorIndexBytes);
  return store.write(path, text, { fsync });
}

/** Deletes the catalogs of earlier stretches that none of an app's builds names. */
export async function sweepCatalogs(
  store: Store,
  app: IndexKey,
  since: number,
  builds: MirroredBuild[],
): Promise<void> {
  const named = new Set(builds.map(({ catalog }) => catalogPath(catalog)));
  const unnamed = (await namesUnder(store, folderOf(app)))
    .filter((name) => Number(/^(\d+)-[\da-f]{64}\.json(\.\d+)?$/.exec(name)?.[1]) < since)
    .map((name) => `${folderOf(app)}/${name}`)
    .filter((path) => !named.has(path));
  if (unnamed.length > 0) await store.delete(unnamed, []);
}
