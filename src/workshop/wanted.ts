// What each folder of mods is to hold, from what it remembers, what is named now and what Steam says.

import { unique } from '../base/collections.js';
import { childrenOf, type FoundItems, type Item, type Unavailable } from '../content/items.js';
import { filtersFiles, narrowsOtherwise, widened } from '../content/narrowing.js';
import type { Source } from '../content/source.js';
import { ModsFolder } from '../install/mods/folder.js';
import { type ItemRequest, newRequest, revised, type SteamAnswer, unrequested } from '../install/mods/request.js';
import { foldersNamed } from '../install/mods/scan.js';
import type { ModsOrder } from '../install/mods/settings.js';
import type { Run } from '../run/client.js';
import { expandPath } from '../run/requests/resolve.js';
import type { ContentOptions } from '../targets/options.js';
import type { CheckedOptions } from '../targets/request.js';
import { type Asked, askedBy, lookUpItems, type Named } from './look-up.js';

export interface FolderPlan {
  mods: ModsFolder;
  /** The requests of this run, as they now stand. */
  requests: ItemRequest[];
  /** Those of them that the folder is to remember. */
  toSave: ItemRequest[];
  /** The folder's other requests, which this run leaves alone. */
  others: ItemRequest[];
}

export interface WorkshopPlan {
  asked: Asked;
  withRequired: boolean;
  found: FoundItems;
  plans: FolderPlan[];
}

function offeredIn({ items }: FoundItems): Item[] {
  return items.flatMap((item) => ('error' in item ? [] : item));
}

/** With `withRequired`, an item brings others with it, as a collection does. */
function answerOf(found: FoundItems, { files }: Asked, withRequired: boolean): SteamAnswer {
  const items = offeredIn(found);
  const bringing = items.filter(({ requires }) => withRequired && requires.length > 0);
  return {
    collections: {
      ...files,
      ...childrenOf(found),
      ...Object.fromEntries(bringing.map((one) => [one.id, one.requires])),
    },
    offered: new Map(items.map(({ id, app }) => [id, app])),
  };
}

/** The flag beats what the folders remember. */
export function takesRequired(folders: readonly ModsFolder[], options: ContentOptions): boolean {
  return options.withRequired ?? folders.some(({ settings }) => settings.withRequired);
}

/** A narrower filter applies to this run only, as for an app. An item that joins items in lower case is in lower case too. */
function renewed(
  named: Named,
  before: ItemRequest | undefined,
  { requests }: ModsFolder,
  options: CheckedOptions,
): ItemRequest {
  const isPartialUpdate = before && narrowsOtherwise(options.selection, before.selection);
  const isLowerCase = before ? before.lowercase : requests.length > 0 && requests.every(({ lowercase }) => lowercase);
  const keep = unique([...((!options.forgetKeep && before?.keep) || []), ...(options.keep ?? [])]);
  return {
    ...(before ?? newRequest(named.id)),
    ...named,
    selection: isPartialUpdate ? widened(before.selection, options.selection) : options.selection,
    exec: options.exec,
    keep: keep.length > 0 ? keep : undefined,
    lowercase: (options.lowercase ?? isLowerCase) || undefined,
  };
}

async function openAll(run: Run, roots: string[]): Promise<ModsFolder[]> {
  return Promise.all(unique(roots).map((root) => ModsFolder.open(root, run.report)));
}

function appsByFolder(template: string, found: FoundItems): Map<string, number> {
  return new Map(unique(offeredIn(found).map(({ app }) => app)).map((app) => [expandPath(template, { app }), app]));
}

function newFolders(run: Run, appAt: Map<string, number>, known: ModsFolder[]): Promise<ModsFolder[]> {
  return openAll(
    run,
    [...appAt.keys()].filter((root) => !known.some((mods) => mods.root === root)),
  );
}

/** `template` is absolute, and may hold `{app}`. */
export async function planNamed(
  run: Run,
  source: Source,
  template: string,
  asked: Asked,
  options: CheckedOptions,
): Promise<WorkshopPlan> {
  const folders = await openAll(run, await foldersNamed(template));
  const withRequired = takesRequired(folders, options);
  const found = await lookUpItems(run, source, asked, { ...options, withRequired });
  const appAt = appsByFolder(template, found);
  const plans = [...folders, ...(await newFolders(run, appAt, folders))].map(async (mods): Promise<FolderPlan> => {
    // A folder for another app than any that was found has no part in what was found.
    const answer = answerOf(appAt.has(mods.root) ? found : { ...found, items: [] }, asked, withRequired);
    const onlyApp = (id: string): number | undefined =>
      mods.root === template ? undefined : (appAt.get(mods.root) ?? mods.requestFor(id)?.onlyApp);
    const before = new Map([...(await mods.impliedRequests()), ...mods.requests].map((one) => [one.id, one]));
    const requests = asked.named
      .map((one) => ({ ...renewed(one, before.get(one.id), mods, options), onlyApp: onlyApp(one.id) }))
      .map((request) => revised(request, answer, mods))
      // A mistyped id would fail every later run.
      .filter(({ id, items }) => items.length > 0 || mods.requestFor(id));
    for (const { id } of requests) before.delete(id);
    return { mods, requests, toSave: requests, others: [...before.values()] };
  });
  return { asked, withRequired, found, plans: await Promise.all(plans) };
}

/** No plans if the folder holds no mods. */
export async function planSaved(
  run: Run,
  source: Source,
  template: string,
  options: ContentOptions,
): Promise<WorkshopPlan> {
  const folders = (await openAll(run, await foldersNamed(template))).filter(({ isEmpty }) => !isEmpty);
  const known = await Promise.all(folders.map(async (mods) => ({ mods, implied: await mods.impliedRequests() })));
  const asked = await askedBy(
    known.flatMap(({ mods, implied }) => [...mods.requests, ...implied]),
    run.report,
  );
  const withRequired = takesRequired(folders, options);
  const found = await lookUpItems(run, source, asked, { ...options, withRequired });
  const answer = answerOf(found, asked, withRequired);
  const appAt = appsByFolder(template, found);
  for (const mods of await newFolders(run, appAt, folders)) known.push({ mods, implied: [] });
  const spread = folders.flatMap(({ requests }) => requests.filter(({ onlyApp }) => onlyApp !== undefined));
  const plans = known.map(({ mods, implied }): FolderPlan => {
    const revise = (request: ItemRequest): ItemRequest => revised(request, answer, mods);
    const toSave = new Map(mods.requests.map((request) => [request.id, revise(request)]));
    // With `{app}`, a collection may have gained its first item for this folder's app.
    const onlyApp = appAt.get(mods.root);
    for (const request of onlyApp === undefined ? [] : spread) {
      if (toSave.has(request.id)) continue;
      const own = revise({ ...request, onlyApp, items: [], left: [] });
      if (own.items.length > 0) toSave.set(own.id, own);
    }
    return { mods, requests: [...toSave.values(), ...implied.map(revise)], toSave: [...toSave.values()], others: [] };
  });
  return { asked, withRequired, found, plans };
}

/** With `{app}`, a new folder names its items as the others do. */
export function orderFor(
  { found, plans, withRequired }: WorkshopPlan,
  { mods, requests, toSave }: FolderPlan,
  { itemName, record }: Pick<CheckedOptions, 'itemName' | 'record'> = {},
): ModsOrder {
  const included = new Set(requests.flatMap(({ items }) => items));
  const remembered = (mods.isEmpty ? plans.map((plan) => plan.mods) : []).find(({ settings }) => settings.itemName);
  return {
    requests: toSave,
    items: offeredIn(found).filter(({ id }) => included.has(id)),
    itemName: itemName ?? remembered?.settings.itemName,
    withRequired,
    record,
  };
}

interface WantedItem {
  item: Item | Unavailable;
  mods?: ModsFolder;
  request?: ItemRequest;
}

/** Each item that the plans include, in load order. One that Steam withholds comes once, to be reported. */
export function wantedItems({ found, plans }: WorkshopPlan): WantedItem[] {
  const requesters = plans.map(({ mods, requests }) => {
    // The request that filters least wins.
    const ranked = requests.toSorted((a, b) => Number(filtersFiles(b.selection)) - Number(filtersFiles(a.selection)));
    const requestOf = new Map(ranked.flatMap((request) => request.items.map((id) => [id, request] as const)));
    if (mods.isOnHold) for (const id of requestOf.keys()) if (!mods.held.has(id)) requestOf.delete(id);
    return { mods, requestOf };
  });
  return found.items.flatMap((item): WantedItem | WantedItem[] =>
    'error' in item
      ? { item }
      : requesters.flatMap(({ mods, requestOf }) =>
          requestOf.has(item.id) ? { item, mods, request: requestOf.get(item.id) } : [],
        ),
  );
}

export interface LeftItem {
  item: string;
  title: string;
  out: string;
}

/** The items that a folder holds, and that none of these requests includes. */
export async function leftItems(mods: ModsFolder, requests: ItemRequest[]): Promise<LeftItem[]> {
  const left: LeftItem[] = [];
  for (const item of unrequested(mods.held, requests)) {
    const target = (await mods.recordOf(item))?.target;
    left.push({ item, title: target?.kind === 'workshop' ? target.name : '', out: mods.pathOf(item) });
  }
  return left;
}
