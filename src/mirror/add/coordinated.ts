import { manifestKey } from '../../content/catalog.js';
import type { Services } from '../../transfer/pipeline.js';
import { appClaim, asWriter, buildClaim, ifIdle } from '../coordination/lease-protocol.js';
import { AppIndex } from '../index/app-index.js';
import { buildsAround } from '../index/update.js';
import type { Store } from '../store/store.js';
import type { Sums } from '../sums.js';
import { type Addition, addBuild } from './add.js';
import { describingFiles, itemsOf } from './batch.js';
import type { MirrorOptions } from './write.js';

/** A shard claims the whole build, as it may be the one to list it. A run that verifies mends earlier builds too. */
function* claimOf({ catalog, manifests }: Addition, verify: boolean | undefined): Generator<string> {
  yield verify ? appClaim(catalog) : buildClaim(catalog);
  yield* describingFiles(manifests);
  for (const { path } of itemsOf(manifests)) yield path;
}

async function seemsListed(store: Store, { catalog, manifests, observation }: Addition): Promise<boolean> {
  if (manifests.some(({ fresh }) => fresh)) return false;
  const { builds } = await buildsAround(await AppIndex.open(store, catalog.app), catalog, observation);
  const same = builds.filter((build) => build.catalog.build === catalog.build);
  const listed = new Set(same.flatMap(({ depots }) => depots.map(manifestKey)));
  return manifests.every(({ depot }) => listed.has(manifestKey(depot)));
}

/** Adds a build beside whoever else uses the store. The caller holds its lock, if it has one. */
export async function addCoordinated(
  store: Store,
  wanted: Addition,
  options: MirrorOptions & { wait?: number },
  services: Services,
): ReturnType<typeof addBuild> {
  const add = (held: Store, retry?: Partial<Addition>): ReturnType<typeof addBuild> =>
    addBuild(held, { ...wanted, ...retry }, options, services);
  if (store.isExclusive) return add(store);
  const idle = !options.verify && (await seemsListed(store, wanted)) && (await ifIdle(store, add));
  if (idle) return idle;
  const waitMs = options.wait === undefined ? undefined : options.wait * 1000;
  const sums: Sums = new Map();
  return asWriter(
    store,
    () => claimOf(wanted, options.verify),
    { ...services, waitMs },
    (held, leaseExpired) => add(held, { leaseExpired, sums }),
  );
}
