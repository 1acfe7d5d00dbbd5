import { unique } from '../base/collections.js';
import { usageError } from '../base/errors.js';
import { absolutePath } from '../base/files.js';
import type { ItemRequest } from '../install/mods/request.js';
import type { Run } from '../run/client.js';
import { settle } from '../run/outcome.js';
import type { Values } from '../targets/option-kinds.js';
import type { ITEM_PRUNING } from '../targets/options.js';
import type { CheckedOptions } from '../targets/request.js';
import { fetchItems, type ItemOutcome, type ItemResult } from '../workshop/fetch.js';
import { checkItemOrder, type ItemOptions, type Named, reportSkipped, requireItems } from '../workshop/look-up.js';
import { type RemovedItem, removeItem } from '../workshop/prune.js';
import {
  type FolderPlan,
  type LeftItem,
  leftItems,
  planNamed,
  planSaved,
  type WorkshopPlan,
  wantedItems,
} from '../workshop/wanted.js';

export type { ItemResult, LeftItem };

export type WorkshopOptions = ItemOptions & Values<typeof ITEM_PRUNING>;

export interface WorkshopResult {
  items: ItemOutcome[];
  /** Still in the folder, though no request includes them. */
  left: LeftItem[];
  removed: RemovedItem[];
}

/** Flags beat what the folder remembers. An id that is named brings no earlier filter with it. */
function optionsFor(request: ItemRequest | undefined, options: CheckedOptions, isNamed: boolean): CheckedOptions {
  if (!request) return options;
  return {
    ...options,
    selection: { ...(!isNamed && request.selection), ...options.selection },
    exec: options.exec ?? request.exec,
    keep: unique([...((!options.forgetKeep && request.keep) || []), ...(options.keep ?? [])]),
    lowercase: options.lowercase ?? request.lowercase,
  };
}

/** A mistyped id must not cost the user the items that the right one holds. */
function mayPrune({ report }: Run, named: Named[], { plans }: WorkshopPlan): boolean {
  const unknown = named.find(
    ({ id }) =>
      !plans.some(({ requests }) => requests.some((request) => request.id === id && request.items.length > 0)),
  );
  if (unknown)
    report({ type: 'warning', message: `Nothing is pruned, as ${unknown.id} has no item to download. Check that id.` });
  return !unknown;
}

async function prune(
  run: Run,
  { mods, requests, others }: FolderPlan,
  options: CheckedOptions,
  result: WorkshopResult,
): Promise<void> {
  const failed = result.items.length;
  for (const left of await leftItems(mods, requests)) {
    const { result: removed, error } = await settle(run, async () => ({
      result: await removeItem(run, mods, left, options),
    }));
    if (removed) result.removed.push(removed);
    else result.items.push({ item: left.item, error });
  }
  // Last, or what could not be removed would seem to have been asked for.
  if (!options.dryRun && result.items.length === failed) for (const request of others) await mods.forget(request);
}

/** With no items, takes all that the folder `out` was asked for. */
export async function workshop(run: Run, items: string[], given: WorkshopOptions): Promise<WorkshopResult> {
  const { named, options } = await checkItemOrder(run, items, given);
  const template = absolutePath(options.out ?? '.');
  const isNamed = named.length > 0;
  run.client.pipeline.workers.start();
  const all = isNamed ? await planNamed(run, template, named, options) : await planSaved(run, template);
  if (!isNamed && all.plans.length === 0)
    throw usageError('No item was named.', 'Name one, or give -o a folder that holds Workshop items.');
  requireItems(run, all.found);
  // First, so that a run that is cut short is finished by one that names only the folder.
  if (!options.dryRun && options.record !== false)
    for (const { mods, toSave } of all.plans) for (const request of toSave) await mods.save(request, options.fsync);

  const jobs = wantedItems(all).map(({ item, mods, request }) => ({
    item,
    options: optionsFor(request, options, isNamed),
    folderOf: () => mods?.pathOf(item.id) ?? template,
  }));
  const result: WorkshopResult = { items: await fetchItems(run, jobs), left: [], removed: [] };
  if (result.items.some((one) => one.result?.changed !== false)) reportSkipped(run, all.found);
  const prunes = given.prune && mayPrune(run, named, all);
  for (const plan of all.plans) {
    if (prunes) await prune(run, plan, options, result);
    else result.left.push(...(await leftItems(plan.mods, [...plan.requests, ...plan.others])));
  }
  return result;
}
