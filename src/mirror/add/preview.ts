import { type Catalog, manifestKey } from '../../content/catalog.js';
import { AppIndex } from '../index/app-index.js';
import { buildsAround } from '../index/update.js';
import type { Store } from '../store/store.js';
import type { Batch } from './batch.js';
import { survey } from './survey.js';
import { type Stored, weigh } from './write.js';

interface Preview extends Omit<Stored, 'depots'> {
  changed: boolean;
  listed: boolean;
  plan: { downloadSize: number };
}

/** What adding a build would do. It goes by which chunks are there, and reads none. */
export async function previewBuild(
  store: Store,
  catalog: Catalog,
  { manifests, shard }: Pick<Batch, 'manifests' | 'shard'>,
): Promise<Preview> {
  const { builds } = await buildsAround(await AppIndex.open(store, catalog.app), catalog);
  const batch = { target: String(catalog.app), manifests, builds, sums: new Map(), shard };
  const { count, total, absent, absentCount } = weigh(batch, await survey(store, batch, false));
  const held = builds
    .filter((one) => one.catalog.build === catalog.build && one.catalog.branch === catalog.branch)
    .flatMap(({ depots }) => depots.map(manifestKey));
  const listed = manifests.every(({ depot }) => held.includes(manifestKey(depot)));
  return {
    changed: !listed || absentCount > 0 || manifests.some(({ fresh }) => fresh),
    listed,
    chunks: { added: absentCount, total: count },
    bytes: { downloaded: 0, reused: total - absent, total },
    plan: { downloadSize: absent },
  };
}
