import { manifestKey } from '../../content/catalog.js';
import { PathFilter } from '../../content/filter.js';
import type { ManifestEntry } from '../../formats/manifest/model.js';
import { ancestorsOf, foldedPath, slashedPath } from '../paths.js';
import { recordOf } from '../plan/facts.js';
import { foldsCase, type Layer, layOut } from '../plan/layout.js';
import type { Folder } from './folder.js';
import type { InstallRecord } from './record.js';

// After `--in-place`, release 0.2.0 could credit unchanged files to the wrong manifest. A rollback then deleted those
// files and left them out of the record. The folder's own manifests tell what the record should say.

/** The record with those faults corrected. A file that it had lost has no stamp, so the next run fetches it. */
export async function completed(folder: Folder, record: InstallRecord): Promise<InstallRecord> {
  if (record.complete || record.depots.length === 0) return record;
  const { depots, earlierDepots, selection, lowercase, exec, partial } = record;
  const origins = new Set(['', ...[...depots, ...earlierDepots].map(manifestKey)]);
  const files = [...record.files];
  const key = (path: string): string => (lowercase || foldsCase(selection.os) ? foldedPath(path) : path);
  const indexes = new Map(files.map(({ path }, index) => [key(path), index]));
  const fileAt = (path: string): InstallRecord['files'][number] | undefined => files[indexes.get(key(path)) ?? -1];
  const filter = new PathFilter(selection);
  const isLost = (path: string): boolean =>
    !partial &&
    filter.wants(path) &&
    [...ancestorsOf(path)].every((parent) => (fileAt(parent)?.type ?? 'directory') === 'directory');

  const layers: Layer[] = [];
  for (const depot of depots) {
    const origin = manifestKey(depot);
    const lost: ManifestEntry[] = [];
    for (const entry of (await folder.readManifest(origin))?.entries ?? []) {
      const path = slashedPath(entry.path);
      const file = fileAt(path);
      if (!file && !entry.linkTarget && isLost(path)) lost.push(entry);
      else if (file && !origins.has(file.origin) && (file.size === 0 || file.sha1 === entry.sha1))
        files[indexes.get(key(path)) as number] = { ...file, origin };
    }
    layers.push({ origin, depot, entries: lost });
  }
  const installed = files.map(({ path }) => path);
  for (const wanted of layOut(layers, { lowercase, foldCase: foldsCase(selection.os), installed }).values())
    if (!fileAt(wanted.path)) files.push(recordOf(wanted, exec, {}));
  return { ...record, files };
}
