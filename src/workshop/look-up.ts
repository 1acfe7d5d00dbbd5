import pLimit from 'p-limit';
import { SteamdlError, usageError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { requireLocal } from '../base/paths.js';
import { type FoundItems, findItems } from '../content/items.js';
import type { Source } from '../content/source.js';
import type { ItemRequest } from '../install/mods/request.js';
import { checkSeeds } from '../install/prepare/donors.js';
import type { Run } from '../run/client.js';
import { settle } from '../run/outcome.js';
import { findApp } from '../run/requests/find-app.js';
import { openItems } from '../run/sources.js';
import { type ItemList, readRememberedList } from '../targets/item-list.js';
import type { Values } from '../targets/option-kinds.js';
import type { ContentOptions, ITEMS, TargetOptions } from '../targets/options.js';
import { type CheckedOptions, checkOptions } from '../targets/request.js';
import { ITEMS_AT_ONCE } from './fetch.js';

export type ItemOptions = TargetOptions & Values<typeof ITEMS>;
export type Named = Pick<ItemRequest, 'id' | 'ugc'>;

/** Ids and list files, with the ids that each file now has. */
export interface Asked {
  named: readonly Named[];
  files: ItemList['files'];
}

/** Whatever is wrong with the ids or the options is found before Steam is asked about an item. */
export async function checkItemOrder(
  run: Run,
  { entries, files }: Omit<ItemList, 'ids'>,
  given: ItemOptions,
): Promise<{ asked: Asked; options: CheckedOptions }> {
  if (given.app !== undefined && !given.ugc) throw usageError('--app is only for --ugc: an item names its own app.');
  const options = await checkOptions(given, run.report);
  const app = given.app === undefined ? undefined : await findApp(run, given.app);
  requireLocal(options.out ?? '.');
  await checkSeeds(options.seed ?? []);
  run.signal.throwIfAborted();
  return { asked: { named: entries.map((id) => ({ id, ugc: given.ugc ? { app } : undefined })), files }, options };
}

/** Reads the list files among a folder's requests again. */
export async function askedBy(named: readonly Named[], report: Report): Promise<Asked> {
  const entries = named.map(({ id }) => id);
  const { files } = await readRememberedList(entries, '--prune', report);
  return { named, files };
}

/** Each id once, with each list file replaced by what is in it. */
export function idsOf({ named, files }: Asked): Named[] {
  const all = named.flatMap(({ id, ugc }) => (files[id] ?? [id]).map((one) => ({ id: one, ugc })));
  return [...new Map(all.map((one) => [one.id, one])).values()];
}

export async function lookUpItems(
  run: Run,
  source: Source,
  asked: Asked,
  options: ContentOptions,
): Promise<FoundItems> {
  const named = idsOf(asked);
  const ids = named.flatMap(({ id, ugc }) => (ugc ? [] : id));
  const found = await findItems(await openItems(run, source, options), ids, options.withRequired);
  const handles = await pLimit(ITEMS_AT_ONCE).map(
    named.filter(({ ugc }) => ugc),
    async ({ id, ugc }) => {
      if (options.offline)
        return { id, error: usageError(`Only Steam knows UGC handle ${id}, and this run is --offline.`) };
      const { result, error } = await settle(run, async () => ({ result: await run.client.source.ugc(id, ugc?.app) }));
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
