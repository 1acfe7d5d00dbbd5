import { dirname } from 'node:path';
import pLimit from 'p-limit';
import { sum } from '../../base/collections.js';
import { makeFolders } from '../../base/files.js';
import { listSome } from '../../base/text.js';
import type { Catalog } from '../../content/catalog.js';
import { isPartOf, manifestKey } from '../../content/catalog.js';
import { PathFilter } from '../../content/filter.js';
import type { Source } from '../../content/source.js';
import { type AppTarget, targetKey } from '../../content/target.js';
import { writeAppManifest } from '../../install/export/appmanifest.js';
import { writeArchive } from '../../install/export/archive.js';
import { depotLayer } from '../../install/goal.js';
import type { Folder } from '../../install/record/folder.js';
import { itemFinder } from '../../install/record/items.js';
import type { InstallRecord } from '../../install/record/record.js';
import { shrinkCache } from '../../transfer/cache-room.js';
import type { Run } from '../client.js';
import { expandPath, type Resolved } from '../requests/resolve.js';

// What a download may leave beside its files: an archive of them, and SteamCMD's record of them.

export function archivePath({ request, build }: Resolved): string | undefined {
  return request.archive && expandPath(request.archive, build.catalog);
}

export async function pack(
  { report, signal }: Run,
  resolved: Resolved,
  folder: Folder,
  record: InstallRecord,
  modified: string[],
): Promise<string | undefined> {
  const path = archivePath(resolved);
  if (!path) return undefined;
  if (modified.length > 0)
    report({ type: 'warning', message: `The archive holds your edits of ${listSome(modified)}.` });
  const origins = new Set(record.depots.map(manifestKey));
  const filter = new PathFilter(resolved.request.selection);
  const itemOf = itemFinder(record.items?.filter(({ isLeft }) => !isLeft));
  const selected = record.files.filter(
    ({ origin, path }) => (origins.has(origin) && filter.wants(path)) || (itemOf(path) && !filter.excludes(path)),
  );
  // Under a name of its own, so that the figures of the app's download never go down.
  const target = `${targetKey(record.target)}/archive`;
  const total = sum(selected, ({ size }) => size);
  const onPercent = (percent: number): void =>
    report({
      type: 'progress',
      target,
      verified: Math.floor((total * percent) / 100),
      arriving: 0,
      total,
      downloaded: 0,
    });
  report({ type: 'phase', phase: 'finishing', target });
  await makeFolders(dirname(path));
  // How well the files compress is not known, so any room may be enough.
  await shrinkCache(resolved.source, dirname(path), total, Number.POSITIVE_INFINITY);
  await writeArchive(folder, selected, path, { signal, onPercent });
  return path;
}

/** Only if the folder remembers --appmanifest. `listed` is the build as its source lists it, where that is known. */
export async function writeSteamCmdRecord(
  folder: Folder,
  record: InstallRecord,
  source: Source,
  changed: boolean,
  listed?: Catalog,
): Promise<void> {
  if (!record.appmanifest) return;
  const depots = await pLimit(1).map(record.depots, async (depot) => {
    const { size, downloadSize } = (await depotLayer(folder, source, depot)).manifest;
    return { ...depot, size, downloadSize };
  });
  const app = listed ?? (record.target as AppTarget);
  // A build id would be untrue of manifests that the user picked, or of some files only.
  const isPinned = listed
    ? !depots.every((depot) => isPartOf(listed, depot))
    : record.selection.depots?.some(({ manifest }) => manifest);
  const isWhole = !record.partial && !isPinned;
  await writeAppManifest(
    folder,
    {
      ...app,
      build: isWhole ? app.build : 0,
      language: record.selection.language,
      mod: record.selection.mods?.[0],
      inLibrary: record.inLibrary ?? false,
      depots,
    },
    changed,
  );
}
