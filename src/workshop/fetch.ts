import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import pLimit from 'p-limit';
import { abortable } from '../base/async.js';
import { groupBy } from '../base/collections.js';
import { namesIn } from '../base/files.js';
import { isoTime } from '../base/text.js';
import { PathFilter } from '../content/filter.js';
import { type Item, isHosted, originOf, type Unavailable } from '../content/items.js';
import type { Source } from '../content/source.js';
import { itemKey, type Target, targetKey } from '../content/target.js';
import type { Installed } from '../install/commit/commit.js';
import { depotLayer, type Goal, goalOfRecord } from '../install/goal.js';
import { install } from '../install/install.js';
import type { InstallOptions } from '../install/intent.js';
import { Peers } from '../install/prepare/peers.js';
import { Folder } from '../install/record/folder.js';
import { isHeld, skipsHeld } from '../install/record/hold.js';
import { type InstallRecord, itemVersions } from '../install/record/record.js';
import { recordRenames, underPresentNames } from '../install/record/renamed.js';
import type { InstallResult } from '../install/result.js';
import { stillRejected } from '../install/rollback/rejected-items.js';
import { isOlderVersion, warnIfUnasked } from '../run/apps/going-back.js';
import { unchanged } from '../run/apps/result.js';
import type { Run } from '../run/client.js';
import { openFolder, servicesOf } from '../run/folders.js';
import { hostedLayers } from '../run/hosted.js';
import { rejectedAmong } from '../run/mods/rejection.js';
import type { ModResult } from '../run/mods/result.js';
import type { Outcome } from '../run/outcome.js';
import { settle } from '../run/outcome.js';
import { asPartialUpdate } from '../run/partial-update.js';
import type { ContentOptions } from '../targets/options.js';
import type { CheckedOptions } from '../targets/request.js';
import type { Services } from '../transfer/pipeline.js';
import { isLegacyName, withLegacyName } from './legacy-name.js';

export const ITEMS_AT_ONCE: number = 8;

export interface ItemResult extends InstallResult, ModResult {
  /** Something newer may exist, but the item is held, or was rolled back from it. */
  heldBack?: boolean;
  /** The version is an earlier one than the folder had. */
  older?: boolean;
}

export interface ItemOutcome extends Outcome<ItemResult> {
  item: string;
}

type PlacedItem = Item & { out: string; source: Source };

function goalOf(
  run: Run,
  { id, app, title, content, updated, source }: PlacedItem,
  { selection, narrow }: CheckedOptions,
  folder: Folder,
): Goal {
  const target = { kind: 'workshop', app, item: id, name: title, ...(updated && { updated }) } as const;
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

/** Whether the item's folder is not to take this version. */
export async function holdsBack(
  folder: Folder,
  item: Item,
  options: ContentOptions,
  services: Services,
): Promise<boolean> {
  const record = folder.records.get(itemKey(item.id));
  if (!record) return false;
  const installed = itemVersions(record);
  if (isHeld(folder)) return installed[0]?.origin === originOf(item) || skipsHeld(folder, services.report);
  return (await rejectedAmong([item], { folder, record, installed }, options, services)).size > 0;
}

export function isOlderItem(offered: Item, record: InstallRecord | undefined): boolean {
  if (record?.target.kind !== 'workshop') return false;
  const held = { origin: itemVersions(record)[0]?.origin, updated: record.target.updated };
  return isOlderVersion({ ...offered, origin: originOf(offered) }, held);
}

/** As far as a record tells it. */
export function itemResult({ record, result }: Installed, out: string): ItemResult {
  const { item, app, name: title } = record.target as Extract<Target, { kind: 'workshop' }>;
  return { item, app, title, manifest: record.depots[0]?.manifest ?? null, updated: null, out, ...result };
}

async function hasLegacyName({ root }: Folder, { content }: Item, record: InstallRecord | undefined): Promise<boolean> {
  return isHosted(content) && (record?.files.map(({ path }) => path) ?? (await namesIn(root))).some(isLegacyName);
}

function fetchItem(
  run: Run,
  item: PlacedItem,
  options: CheckedOptions & Pick<InstallOptions, 'time' | 'peer'>,
): Promise<Outcome<ItemResult>> {
  const services = servicesOf(run, item.source);
  return openFolder(run, item.out, options, async (folder) => {
    await recordRenames(folder, itemKey(item.id), options);
    const previous = folder.records.get(itemKey(item.id));
    if (previous && (await holdsBack(folder, item, options, services))) {
      const kept = isHeld(folder)
        ? unchanged(previous)
        : await install(folder, goalOfRecord(folder, previous, services, options.lowercase), options, services);
      run.onInstalled?.(item.out, kept.record, options.selection);
      return { result: { ...itemResult(kept, item.out), heldBack: true } };
    }
    const rejectedItems = stillRejected(previous?.rejectedItems, [{ id: item.id, origin: originOf(item) }]);
    // With no record, names are taken over only in the item's own folder: elsewhere they may be anyone's.
    const keepsNames = previous !== undefined || basename(folder.root) === item.id;
    const wanted = keepsNames && (await hasLegacyName(folder, item, previous)) ? withLegacyName(item) : item;
    const goal = asPartialUpdate({ ...goalOf(run, wanted, options, folder), rejectedItems }, previous);
    const older = isOlderItem(item, previous);
    if (older) warnIfUnasked(options, `Item ${item.id} in ${item.out}`, 'to an older version', run.report);
    const named = keepsNames && !options.lowercase ? await underPresentNames(folder, goal) : goal;
    const installed = await install(
      folder,
      named,
      named.spellings ? { ...options, lowercase: true } : options,
      services,
    );
    run.onInstalled?.(item.out, installed.record, options.selection);
    const updated = item.updated ? isoTime(item.updated) : null;
    return { result: { ...itemResult(installed, item.out), updated, ...(older && { older }) } };
  });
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

/** A seed that is a folder of items has this one in a subfolder. */
function seedsFor({ out }: PlacedItem, root: string): string[] {
  return [join(root, basename(out)), root].filter((seed) => seed === root || existsSync(new Folder(seed).paths.state));
}

/** One that fails stops no other. Items that share a folder are fetched one after another, each with its own record. */
export async function fetchItems(run: Run, source: Source, jobs: ItemJob[]): Promise<ItemOutcome[]> {
  const limit = pLimit(ITEMS_AT_ONCE);
  const located = await limit.map(jobs, async (job) => ({ job, ...(await settle(run, () => locate(source, job))) }));
  const placed = located.flatMap(({ job, result }) => (result ? { job, item: result } : []));
  // One time for all, so that a rollback can tell which items one run has changed.
  const time = new Date().toISOString();
  const peers = new Peers();
  const fetch = (item: PlacedItem, { options }: ItemJob): Promise<Outcome<ItemResult>> =>
    peers.join(item.out, (peer) =>
      fetchItem(run, item, {
        ...options,
        seed: options.seed?.flatMap((root) => seedsFor(item, root)),
        time,
        peer: jobs.length > 1 ? peer : undefined,
      }),
    );
  const outcomes = new Map<ItemJob, Outcome<ItemResult>>();
  await limit.map(groupBy(placed, ({ item }) => item.out).values(), async (sharing) => {
    for (const { job, item } of sharing) outcomes.set(job, await settle(run, () => fetch(item, job)));
  });
  return located.map(({ job, error }) => ({ item: job.item.id, ...(outcomes.get(job) ?? { error }) }));
}
