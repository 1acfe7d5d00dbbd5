import { groupBy } from '../../base/collections.js';
import { sameFileId, sameStamp } from '../../base/stamps.js';
import type { Disk, Found } from '../disk/survey.js';
import { foldedPath } from '../paths.js';

/** Gives the other paths by which the same file or folder is reached: through a user's link, a mount, or another case. */
export function aliasesIn(disk: Disk): (path: string) => string[] {
  const name = (path: string): string => foldedPath(path.slice(path.lastIndexOf('/') + 1));
  let byNode: Map<Found['node'], string[]> | undefined;
  return (path) => {
    const found = disk.get(path);
    if (!found?.node) return [];
    byNode ??= groupBy(disk.keys(), (other) => disk.get(other)?.node ?? 0);
    // Some file systems make their numbers up, so one is not believed alone.
    const isSame = (other: string): boolean =>
      found.enterable
        ? disk.get(other)?.enterable === true
        : sameStamp(found, disk.get(other)) && name(other) === name(path);
    return (
      byNode
        .get(found.node)
        ?.filter((other) => other !== path && sameFileId(found, disk.get(other)) && isSame(other)) ?? []
    );
  };
}
