import { unique } from '../base/collections.js';
import { usageError } from '../base/errors.js';
import { absolutePath } from '../base/files.js';
import type { Ask } from '../install/mods/ask.js';
import type { Run } from '../run/client.js';
import { settle } from '../run/outcome.js';
import type { Values } from '../targets/option-kinds.js';
import type { ITEM_PRUNING } from '../targets/options.js';
import type { CheckedOptions } from '../targets/request.js';
import { fetchItems, type ItemOutcome, type ItemResult } from '../workshop/fetch.js';
import { checkItemOrder, type ItemOptions, type Named, requireItems, tellPassedOver } from '../workshop/look-up.js';
import { type RemovedItem, removeItem } from '../workshop/prune.js';
import {
  type LeftItem,
  leftItems,
  namedWishes,
  rememberedWishes,
  type Wish,
  type Wishes,
  wantedItems,
} from '../workshop/wishes.js';

export type { ItemResult, LeftItem };

export type WorkshopOptions = ItemOptions & Values<typeof ITEM_PRUNING>;

export interface WorkshopResult {
  items: ItemOutcome[];
  /** Still in the folder, though nothing that it was asked for comes to them. */
  left: LeftItem[];
  removed: RemovedItem[];
}

/** Flags beat what the folder remembers. An id that is named brings no earlier filter with it. */
function optionsFor(ask: Ask | undefined, options: CheckedOptions, isNamed: boolean): CheckedOptions {
  if (!ask) return options;
  return {
    ...options,
    selection: { ...(!isNamed && ask.selection), ...options.selection },
    exec: options.exec ?? ask.exec,
    keep: unique([...((!options.forgetKeep && ask.keep) || []), ...(options.keep ?? [])]),
    lowercase: options.lowercase ?? ask.lowercase,
  };
}

/** A mistyped id must not cost the user the items that the right one holds. */
function mayPrune({ report }: Run, named: Named[], { wishes }: Wishes): boolean {
  const unknown = named.find(
    ({ id }) => !wishes.some(({ asks }) => asks.some((ask) => ask.id === id && ask.items.length > 0)),
  );
  if (unknown) report({ type: 'warning', message: `Nothing is pruned, as ${unknown.id} comes to no item.` });
  return !unknown;
}

async function prune(
  run: Run,
  { mods, asks, others }: Wish,
  options: CheckedOptions,
  result: WorkshopResult,
): Promise<void> {
  const failed = result.items.length;
  for (const left of await leftItems(mods, asks)) {
    const { result: removed, error } = await settle(run, async () => ({
      result: await removeItem(run, mods, left, options),
    }));
    if (removed) result.removed.push(removed);
    else result.items.push({ item: left.item, error });
  }
  // Last, or what could not be removed would seem to have been asked for.
  if (!options.dryRun && result.items.length === failed) for (const ask of others) await mods.forget(ask);
}

/** With no items, takes all that the folder `out` was asked for. */
export async function workshop(run: Run, items: string[], given: WorkshopOptions): Promise<WorkshopResult> {
  const { named, options } = await checkItemOrder(run, items, given);
  const template = absolutePath(options.out ?? '.');
  const isNamed = named.length > 0;
  run.client.pipeline.workers.start();
  const all = isNamed ? await namedWishes(run, template, named, options) : await rememberedWishes(run, template);
  if (!isNamed && all.wishes.length === 0)
    throw usageError('No item was named.', 'Name one, or give -o a folder that holds Workshop items.');
  requireItems(run, all.found);
  // First, so that a run that is cut short is finished by one that names only the folder.
  if (!options.dryRun && options.record !== false)
    for (const { mods, lasting } of all.wishes) for (const ask of lasting) await mods.save(ask, options.fsync);

  const jobs = wantedItems(all).map(({ item, mods, ask }) => ({
    item,
    options: optionsFor(ask, options, isNamed),
    folderOf: () => mods?.pathOf(item.id) ?? template,
  }));
  const result: WorkshopResult = { items: await fetchItems(run, jobs), left: [], removed: [] };
  if (result.items.some((one) => one.result?.changed !== false)) tellPassedOver(run, all.found);
  const prunes = given.prune && mayPrune(run, named, all);
  for (const wish of all.wishes) {
    if (prunes) await prune(run, wish, options, result);
    else result.left.push(...(await leftItems(wish.mods, [...wish.asks, ...wish.others])));
  }
  return result;
}
