import { childrenOf, type FoundItems, type Item, type Unavailable } from '../content/items.js';
// What each folder of mods is to hold, from what it remembers, what is named now and what Steam says.

import { unique } from '../base/collections.js';
import { filtersFiles, narrowsOtherwise, widened } from '../content/narrowing.js';
import { foldersNamed, ModsFolder } from '../install/mods/folder.js';
import { type ItemRequest, newRequest, revised, unrequested } from '../install/mods/request.js';
import type { Run } from '../run/client.js';
import { expandPath } from '../run/requests/resolve.js';
import type { CheckedOptions } from '../targets/request.js';
import { lookUpItems, type Named } from './look-up.js';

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
  found: FoundItems;
  plans: FolderPlan[];
}

function offeredIn({ items }: FoundItems, onlyApp?: number): Item[] {
  return items.flatMap((item) => ('error' in item || item.app !== (onlyApp ?? item.app) ? [] : item));
}

function withAnswer(request: ItemRequest, found: FoundItems, { requests, held }: ModsFolder): ItemRequest {
  const offered = offeredIn(found, request.onlyApp).map(({ id }) => id);
  // Only another request may know what a withheld collection holds.
  const collections = Object.fromEntries([...requests, request].flatMap((one) => Object.entries(one.collections)));
  return revised({ ...request, collections }, { collections: childrenOf(found), offered }, held);
}

/** A narrower filter applies to this run only, as for an app. An item that joins items in lower case is in lower case too. */
function renewed(named: Named, { requests }: ModsFolder, implied: ItemRequest[], options: CheckedOptions): ItemRequest {
  const before = [...requests, ...implied].find(({ id }) => id === named.id);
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
  return new Map(offeredIn(found).map(({ app }) => [expandPath(template, { app }), app]));
}

/** `template` is absolute, and may hold `{app}`. */
export async function planNamed(
  run: Run,
  template: string,
  named: Named[],
  options: CheckedOptions,
): Promise<WorkshopPlan> {
  const found = await lookUpItems(run, named);
  const appAt = appsByFolder(template, found);
  const folders = await openAll(run, [...appAt.keys(), ...(await foldersNamed(template))]);
  const plans = folders.map(async (mods): Promise<FolderPlan> => {
    const stored = (id: string): ItemRequest | undefined => mods.requests.find((request) => request.id === id);
    // A folder for another app than any that was found has no part in what was found.
    const answer = appAt.has(mods.root) ? found : { ...found, items: [] };
    const onlyApp = (id: string): number | undefined =>
      mods.root === template ? undefined : (appAt.get(mods.root) ?? stored(id)?.onlyApp);
    const implied = await mods.impliedRequests();
    const requests = named
      .map((one) => ({ ...renewed(one, mods, implied, options), onlyApp: onlyApp(one.id) }))
      .map((request) => withAnswer(request, answer, mods))
      // A mistyped id would fail every later run.
      .filter(({ id, items }) => items.length > 0 || stored(id));
    const others = [...mods.requests, ...implied].filter(({ id }) => !requests.some((request) => request.id === id));
    return { mods, requests, toSave: requests, others };
  });
  return { found, plans: await Promise.all(plans) };
}

/** No plans if the folder holds no mods. */
export async function planSaved(run: Run, template: string): Promise<WorkshopPlan> {
  const folders = (await openAll(run, await foldersNamed(template))).filter(({ isEmpty }) => !isEmpty);
  const known = await Promise.all(folders.map(async (mods) => ({ mods, implied: await mods.impliedRequests() })));
  const found = await lookUpItems(
    run,
    known.flatMap(({ mods, implied }) => [...mods.requests, ...implied]),
  );
  const appAt = appsByFolder(template, found);
  const newRoots = [...appAt.keys()].filter((root) => !folders.some((mods) => mods.root === root));
  for (const mods of await openAll(run, newRoots)) known.push({ mods, implied: [] });
  const spread = folders.flatMap(({ requests }) => requests.filter(({ onlyApp }) => onlyApp !== undefined));
  const plans = known.map(({ mods, implied }): FolderPlan => {
    const toSave = mods.requests.map((request) => withAnswer(request, found, mods));
    // With `{app}`, a collection may have gained its first item for this folder's app.
    const onlyApp = appAt.get(mods.root);
    for (const request of onlyApp === undefined ? [] : spread) {
      if (toSave.some(({ id }) => id === request.id)) continue;
      const own = withAnswer({ ...request, onlyApp, items: [], left: [] }, found, mods);
      if (own.items.length > 0) toSave.push(own);
    }
    return { mods, requests: [...toSave, ...implied], toSave, others: [] };
  });
  return { found, plans };
}

interface WantedItem {
  item: Item | Unavailable;
  mods?: ModsFolder;
  request?: ItemRequest;
}

/** Each item that the plans include, in Steam's order. One that Steam withholds comes once, to be reported. */
export function wantedItems({ found, plans }: WorkshopPlan): WantedItem[] {
  const requesters = plans.map(({ mods, requests }) => {
    // The request that filters least wins.
    const ranked = requests.toSorted((a, b) => Number(filtersFiles(b.selection)) - Number(filtersFiles(a.selection)));
    return { mods, requestOf: new Map(ranked.flatMap((request) => request.items.map((id) => [id, request] as const))) };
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
