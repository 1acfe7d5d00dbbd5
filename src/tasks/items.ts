import type { Run } from '../run/client.js';
import { fetchItems, type ItemOutcome, type ItemPlace } from '../workshop/fetch.js';
import { checkItemOrder, type ItemOptions, lookUpItems, reportSkipped, requireItems } from '../workshop/look-up.js';

export type { ItemPlace };

/** As `workshop`, for a caller that lays the items out itself: no folder remembers what was asked. */
export async function placeItems(
  run: Run,
  items: string[],
  given: ItemOptions,
  folderOf = ({ item }: ItemPlace): string => `${given.out ?? '.'}/${item}`,
): Promise<ItemOutcome[]> {
  const { named, options } = await checkItemOrder(run, items, given);
  run.client.pipeline.workers.start();
  const found = await lookUpItems(run, named);
  requireItems(run, found);
  reportSkipped(run, found);
  return fetchItems(
    run,
    found.items.map((item) => ({ item, options, folderOf })),
  );
}
