import pLimit from 'p-limit';
import { abortable } from '../base/async.js';
import { groupBy } from '../base/collections.js';
import { isoTime } from '../base/text.js';
import { PathFilter } from '../content/filter.js';
import { type Item, isHosted, type Unavailable } from '../content/items.js';
import type { Source } from '../content/source.js';
import { itemKey, targetKey } from '../content/target.js';
import type { Goal } from '../install/goal.js';
import { depotLayer } from '../install/goal.js';
import { install } from '../install/install.js';
import type { Folder } from '../install/record/folder.js';
import type { InstallResult } from '../install/result.js';
import type { Run } from '../run/client.js';
import { openFolder, servicesOf } from '../run/folders.js';
import { hostedLayers } from '../run/hosted.js';
import type { Outcome } from '../run/outcome.js';
import { settle } from '../run/outcome.js';
import { asPartialUpdate } from '../run/partial-update.js';
import type { CheckedOptions } from '../targets/request.js';

export const ITEMS_AT_ONCE: number = 8;

export interface ItemResult extends InstallResult {
  item: string;
  app: number;
  title: string;
  /** Null for an item that is a single hosted file. */
  manifest: string | null;
  /** When its author last changed it. */
  updated: string | null;
  out: string;
}

export interface ItemOutcome extends Outcome<ItemResult> {
  item: string;
}

type PlacedItem = Item & { out: string; source: Source };

function goalOf(
  run: Run,
  { id, app, title, content, source }: PlacedItem,
  { selection, narrow }: CheckedOptions,
  folder: Folder,
): Goal {
  const target = { kind: 'workshop', app, item: id, name: title } as const;
  const common = { target, selection, filter: new PathFilter(selection), narrows: narrow, spares: () => false };
  if (isHosted(content)) {
    return {
      ...common,
      depots: [],
      layers: async () => hostedLayers([content], folder.records.get(targetKey(target))),
    };
  }
  return {
    ...common,
    depots: [content],
    layers: async () => [await abortable(depotLayer(folder, source, content), run.signal)],
  };
}

async function fetchItem(run: Run, item: PlacedItem, options: CheckedOptions): Promise<Outcome<ItemResult>> {
  const { id, app, title, content, out } = item;
  const { result } = await openFolder(run, out, options, async (folder) => {
    const goal = asPartialUpdate(goalOf(run, item, options, folder), folder.records.get(itemKey(id)));
    return install(folder, goal, options, servicesOf(run, item.source));
  });
  return {
    result: {
      item: id,
      app,
      title,
      manifest: isHosted(content) ? null : content.manifest,
      updated: item.updated ? isoTime(item.updated) : null,
      out,
      ...result,
    },
  };
}

export interface ItemJob {
  item: Item | Unavailable;
  options: CheckedOptions;
  folderOf(item: Item): Promise<string> | string;
}

async function locate(source: Source, { item, folderOf }: ItemJob): Promise<Outcome<PlacedItem>> {
  if ('error' in item) throw item.error;
  return { result: { ...item, source, out: await folderOf(item) } };
}

/** One that fails stops no other. Items that share a folder are fetched one after another, each with its own record. */
export async function fetchItems(run: Run, source: Source, jobs: ItemJob[]): Promise<ItemOutcome[]> {
  const limit = pLimit(ITEMS_AT_ONCE);
  const located = await limit.map(jobs, async (job) => ({ job, ...(await settle(run, () => locate(source, job))) }));
  const placed = located.flatMap(({ job, result }) => (result ? { job, item: result } : []));
  const outcomes = new Map<ItemJob, Outcome<ItemResult>>();
  await limit.map(groupBy(placed, ({ item }) => item.out).values(), async (sharing) => {
    for (const { job, item } of sharing) outcomes.set(job, await settle(run, () => fetchItem(run, item, job.options)));
  });
  return located.map(({ job, error }) => ({ item: job.item.id, ...(outcomes.get(job) ?? { error }) }));
}
