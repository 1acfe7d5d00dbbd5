import pLimit from 'p-limit';
import { unique } from '../base/collections.js';
import { SteamdlError, usageError } from '../base/errors.js';
import { requireLocal } from '../base/files.js';
import { type FoundItems, findItems } from '../content/items.js';
import type { ItemRequest } from '../install/mods/request.js';
import { checkSeeds } from '../install/prepare/donors.js';
import type { Run } from '../run/client.js';
import { settle } from '../run/outcome.js';
import { findApp } from '../run/requests/find-app.js';
import { parseItem } from '../targets/ids.js';
import type { Values } from '../targets/option-kinds.js';
import type { ITEMS, TargetOptions } from '../targets/options.js';
import { type CheckedOptions, checkOptions } from '../targets/request.js';
import { ITEMS_AT_ONCE } from './fetch.js';

export type ItemOptions = TargetOptions & Values<typeof ITEMS>;
export type Named = Pick<ItemRequest, 'id' | 'ugc'>;

/** Whatever is wrong with the ids or the options is found before Steam is asked about an item. */
export async function checkItemOrder(
  run: Run,
  items: string[],
  given: ItemOptions,
): Promise<{ named: Named[]; options: CheckedOptions }> {
  if (given.app !== undefined && !given.ugc) throw usageError('--app is only for --ugc: an item names its own app.');
  const ids = unique(items.map(parseItem));
  const options = await checkOptions(given, run.report);
  const app = given.app === undefined ? undefined : await findApp(run, given.app);
  requireLocal(options.out ?? '.');
  await checkSeeds(options.seed ?? []);
  run.signal.throwIfAborted();
  return { named: ids.map((id) => ({ id, ugc: given.ugc ? { app } : undefined })), options };
}

export async function lookUpItems(run: Run, named: Named[]): Promise<FoundItems> {
  const { source } = run.client;
  const found = await findItems(
    (ids) => source.items(ids),
    named.flatMap(({ id, ugc }) => (ugc ? [] : id)),
  );
  const handles = await pLimit(ITEMS_AT_ONCE).map(
    named.filter(({ ugc }) => ugc),
    async ({ id, ugc }) => {
      const { result, error } = await settle(run, async () => ({ result: await source.ugc(id, ugc?.app) }));
      return result ?? { id, error: error as SteamdlError };
    },
  );
  return { ...found, items: [...found.items, ...handles] };
}

export function reportSkipped({ report }: Run, { passedOver }: FoundItems): void {
  for (const { error } of passedOver) report({ type: 'notice', message: `${error.message} It is skipped.` });
}

export function requireItems(run: Run, found: FoundItems): void {
  if (found.items.length > 0) return;
  reportSkipped(run, found);
  throw new SteamdlError('not-found', 'The collection holds no item to download.');
}
