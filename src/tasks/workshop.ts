import { unique } from '../base/collections.js';
import { usageError } from '../base/errors.js';
import { absolutePath } from '../base/paths.js';
import type { FoundItems } from '../content/items.js';
import { refuseGamesMods } from '../install/mods/adopt.js';
import { DEFAULT_ITEM_NAME } from '../install/mods/names.js';
import { type ItemRequest, reachOf, unrequested } from '../install/mods/request.js';
import type { Run } from '../run/client.js';
import { warnIfMirror } from '../run/folder-kind.js';
import { tellMissingRequired } from '../run/mods/find.js';
import { settle } from '../run/outcome.js';
import { openSource } from '../run/sources.js';
import { readItemList } from '../targets/item-list.js';
import type { Values } from '../targets/option-kinds.js';
import type { ITEM_PRUNING } from '../targets/options.js';
import type { CheckedOptions } from '../targets/request.js';
import { fetchItems, type ItemOutcome, type ItemResult } from '../workshop/fetch.js';
import { checkItemOrder, type ItemOptions, reportSkipped, requireItems } from '../workshop/look-up.js';
import { type RemovedItem, removeItem } from '../workshop/prune.js';
import {
  type FolderPlan,
  type LeftItem,
  leftItems,
  orderFor,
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
function mayPrune({ report }: Run, { asked, plans }: WorkshopPlan, isNamed: boolean): boolean {
  const requests = plans.flatMap((plan) => plan.requests);
  const included = new Set(requests.flatMap(({ items }) => items));
  const collections = Object.fromEntries(requests.flatMap((request) => Object.entries(request.collections)));
  const unknown = asked.named
    .flatMap(({ id }) => asked.files[id] ?? (isNamed ? id : []))
    .find((id) => ![...reachOf(id, collections)].some((one) => included.has(one)));
  if (unknown)
    report({ type: 'warning', message: `Nothing is pruned, as ${unknown} has no item to download. Check that id.` });
  return !unknown;
}

async function prune(
  run: Run,
  { mods, requests, others }: FolderPlan,
  options: CheckedOptions,
  result: WorkshopResult,
): Promise<void> {
  const [failed, gone] = [result.items.length, result.removed.length];
  for (const left of await leftItems(mods, requests)) {
    const { result: removed, error } = await settle(run, async () => ({
      result: await removeItem(run, mods, left, options),
    }));
    if (removed) result.removed.push(removed);
    else result.items.push({ item: left.item, error });
  }
  // Last, or what could not be removed would seem to have been asked for.
  const forgotten = result.items.length === failed ? others : [];
  const items = result.removed.slice(gone).map(({ item }) => item);
  if (!options.dryRun) await mods.forget(forgotten, items, { fsync: options.fsync, signal: run.signal });
}

/** What the folder's other requests include is not missing. */
function lessOthers({ found, plans }: WorkshopPlan): FoundItems {
  const present = new Set(plans.flatMap(({ others }) => others.flatMap(({ id, items }) => [id, ...items])));
  const items = found.items.map((item) =>
    'error' in item ? item : { ...item, requires: item.requires.filter((id) => !present.has(id)) },
  );
  return { ...found, items };
}

/** It comes first, so that a run that is cut short is finished by one that names only the folder. */
async function remember({ report, signal }: Run, all: WorkshopPlan, options: CheckedOptions): Promise<void> {
  const { itemName, dryRun, record, fsync } = options;
  for (const plan of all.plans) {
    const { mods } = plan;
    if (itemName && mods.held.size > 0 && itemName !== (mods.settings.itemName ?? DEFAULT_ITEM_NAME)) {
      const message = `The items in ${mods.root} keep their folders' names, and --item-name is for new ones. You may rename a folder yourself.`;
      report({ type: 'notice', message });
    }
    if (dryRun || record === false) mods.place(orderFor(all, plan, options));
    else await mods.save(orderFor(all, plan, options), { fsync, signal });
  }
}

/** Each item that is held says so itself, but one that is not installed or not pruned has no result to say it. */
function tellHold({ report }: Run, { mods, requests }: FolderPlan, { prune }: WorkshopOptions): void {
  const gains = requests.some(({ items }) => items.some((id) => !mods.held.has(id)));
  const loses = prune && unrequested(mods.held, requests).length > 0;
  if (!(gains || loses) || !mods.isOnHold) return;
  const message = `${mods.root} is held, so no item is added or removed. To allow that: steamdl unhold ${mods.root}`;
  report({ type: 'notice', message });
}

/** Each of `items` is some ids or URLs, a list file, or `-`. With none, takes all that the folder `out` was asked for. */
export async function workshop(run: Run, items: string[], given: WorkshopOptions): Promise<WorkshopResult> {
  const { asked, options } = await checkItemOrder(run, await readItemList(items, run.report), given);
  const template = absolutePath(options.out ?? '.');
  const isNamed = items.length > 0;
  const source = await openSource(run, options);
  const all = await (isNamed
    ? planNamed(run, source, template, asked, options)
    : planSaved(run, source, template, options));
  for (const root of unique([template, ...all.plans.map(({ mods }) => mods.root)])) await refuseGamesMods(root);
  if (!isNamed && all.plans.length === 0)
    throw usageError('No item was named.', 'Name one, or give -o a folder that holds Workshop items.');
  requireItems(run, all.found);
  await warnIfMirror(options.out ?? '.', run);
  await remember(run, all, options);
  for (const plan of all.plans) tellHold(run, plan, given);

  const jobs = wantedItems(all).map(({ item, mods, request }) => ({
    item,
    options: optionsFor(request, options, isNamed),
    folderOf: () => mods?.pathOf(item.id) ?? template,
  }));
  const result: WorkshopResult = { items: await fetchItems(run, source, jobs), left: [], removed: [] };
  const prunes = given.prune && mayPrune(run, all, isNamed);
  const isIdle = result.items.every((one) => one.result?.changed === false);
  if (!isIdle) reportSkipped(run, all.found);
  for (const plan of all.plans) {
    if (prunes && !plan.mods.isOnHold) await prune(run, plan, options, result);
    else result.left.push(...(await leftItems(plan.mods, [...plan.requests, ...plan.others])));
  }
  if (!isIdle || result.removed.length > 0) tellMissingRequired(prunes ? all.found : lessOthers(all), run.report);
  return result;
}
