import { allBuilds, type ListedBuild, listed } from '../mirror/index/builds.js';
import { namedDepots } from '../mirror/index/named.js';
import { latestSystems } from '../mirror/prune/retention.js';
import { openOwnStore } from '../mirror/store/open.js';
import type { Run } from '../run/client.js';
import { networkOf } from '../run/sources.js';

export async function listMirror(
  run: Run,
  address: string,
): Promise<{ builds: (ListedBuild & { latestFor: string[]; named?: ListedBuild['depots'] })[] }> {
  const builds = [...(await allBuilds(await openOwnStore(address, networkOf(run)))).values()].flat();
  const systems = latestSystems(builds);
  return {
    builds: builds.map((build) => {
      const named = namedDepots(build).map(({ id, manifest }) => ({ id, manifest }));
      return { ...listed(build), latestFor: systems.get(build) ?? [], ...(named.length > 0 && { named }) };
    }),
  };
}
