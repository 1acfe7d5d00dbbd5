import { abortable } from '../base/async.js';
import { unique } from '../base/collections.js';
import { sameName } from '../base/text.js';
import { DEFAULT_BRANCH } from '../content/catalog.js';
import { type Item, isHosted } from '../content/items.js';
import type { Run } from '../run/client.js';
import { expandPath } from '../run/requests/resolve.js';
import { openSource } from '../run/sources.js';
import { parseItem } from '../targets/ids.js';
import { fetchItems, type ItemJob, type ItemOutcome } from '../workshop/fetch.js';
import { withLegacyName } from '../workshop/legacy-name.js';
import { checkItemOrder, type ItemOptions, lookUpItems, reportSkipped, requireItems } from '../workshop/look-up.js';

/** What an item's folder can be named by. */
export interface ItemPlace {
  item: string;
  app: number;
  /** The app's Workshop depot and its public build. Absent for an item that is a single hosted file. */
  depot?: number;
  build?: number;
}

async function placeOf({ client, signal }: Run, { id: item, app, content }: Item, offline = false): Promise<ItemPlace> {
  if (isHosted(content)) return { item, app };
  const product = offline ? undefined : await abortable(client.steam.products.find(app), signal);
  const build = product?.branches.find(({ name }) => sameName(name, DEFAULT_BRANCH))?.build;
  return { item, app, depot: content.id, build };
}

/** As `workshop`, for a caller that lays the items out itself: no folder remembers what was asked. */
export async function placeItems(
  run: Run,
  items: string[],
  given: ItemOptions,
  folderOf = ({ item }: ItemPlace): string => `${given.out ?? '.'}/${item}`,
  adapt = (job: ItemJob): ItemJob => job,
): Promise<ItemOutcome[]> {
  const { asked, options } = await checkItemOrder(run, { entries: unique(items.map(parseItem)), files: {} }, given);
  const source = await openSource(run, options);
  run.client.pipeline.workers.start();
  const found = await lookUpItems(run, source, asked, options);
  requireItems(run, found);
  reportSkipped(run, found);
  const pathOf = async (item: Item): Promise<string> =>
    expandPath(folderOf(await placeOf(run, item, options.offline)), { app: item.app });
  return fetchItems(
    run,
    source,
    found.items.map((item) => adapt({ item, options, folderOf: pathOf })),
  );
}

/** Under the names that SteamCMD gives. */
export function placeAsSteamCmd(run: Run, item: string, given: ItemOptions): Promise<ItemOutcome[]> {
  return placeItems(run, [item], given, undefined, (job) => ({
    ...job,
    item: 'error' in job.item ? job.item : withLegacyName(job.item),
  }));
}
