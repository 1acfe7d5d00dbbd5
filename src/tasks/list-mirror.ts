import pLimit from 'p-limit';
import { allBuilds, buildsOf, INDEXES_AT_ONCE, type ListedBuild, listed } from '../mirror/index/builds.js';
import { directoryOf } from '../mirror/index/directory.js';
import type { DescribedBuild, IndexKey } from '../mirror/index/format.js';
import { type ListedItem, latestVersion, listedItem } from '../mirror/index/items.js';
import { namedDepots } from '../mirror/index/named.js';
import { latestSystems } from '../mirror/prune/retention.js';
import { openOwnStore, openStore } from '../mirror/store/open.js';
import type { Run } from '../run/client.js';
import { networkOf } from '../run/sources.js';

async function readIndexes(run: Run, address: string): Promise<[IndexKey, DescribedBuild[]][]> {
  if (!/^https?:/i.test(address)) return [...(await allBuilds(await openOwnStore(address, networkOf(run))))];
  const store = await openStore(address, networkOf(run));
  return pLimit(INDEXES_AT_ONCE).map(await directoryOf(store), async (key) => [key, await buildsOf(store, key)]);
}

export async function listMirror(
  run: Run,
  address: string,
): Promise<{
  builds: (ListedBuild & { latestFor: string[]; named?: ListedBuild['depots'] })[];
  /** Each version of each Workshop item, if there is any. */
  items?: (ListedItem & { latest: boolean })[];
}> {
  const indexes = await readIndexes(run, address);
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
