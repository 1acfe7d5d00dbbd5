import { allBuilds, type ListedBuild, listed } from '../mirror/index/builds.js';
import { type ListedItem, latestVersion, listedItem } from '../mirror/index/items.js';
import { namedDepots } from '../mirror/index/named.js';
import { latestSystems } from '../mirror/prune/retention.js';
import { openOwnStore } from '../mirror/store/open.js';
import type { Run } from '../run/client.js';
import { networkOf } from '../run/sources.js';

export async function listMirror(
  run: Run,
  address: string,
): Promise<{
  builds: (ListedBuild & { latestFor: string[]; named?: ListedBuild['depots'] })[];
  /** Each version of each Workshop item, if there is any. */
  items?: (ListedItem & { latest: boolean })[];
}> {
  const indexes = [...(await allBuilds(await openOwnStore(address, networkOf(run))))];
  const builds = indexes.flatMap(([key, its]) => (typeof key === 'number' ? its : []));
  const items = indexes.flatMap(([key, versions]) => {
    const latest = latestVersion(versions);
    return typeof key === 'number' ? [] : versions.map((one) => ({ ...listedItem(one), latest: one === latest }));
  });
  const systems = latestSystems(builds);
  return {
    builds: builds.map((build) => {
      const named = namedDepots(build).map(({ id, manifest }) => ({ id, manifest }));
      return { ...listed(build), latestFor: systems.get(build) ?? [], ...(named.length > 0 && { named }) };
    }),
    ...(items.length > 0 && { items }),
  };
}
