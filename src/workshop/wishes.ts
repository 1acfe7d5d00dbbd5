// What each folder of mods is to hold, from what it remembers, what is named now and what Steam says.

import { unique } from '../base/collections.js';
import { filtersFiles, narrowsOtherwise, widened } from '../content/narrowing.js';
import { type Ask, newAsk, revised, unasked } from '../install/mods/ask.js';
import { foldersNamed, ModsFolder } from '../install/mods/folder.js';
import type { Run } from '../run/client.js';
import { expandPath } from '../run/requests/resolve.js';
import type { FoundItems, Item, Unavailable } from '../steam/workshop.js';
import type { CheckedOptions } from '../targets/request.js';
import { lookUpItems, type Named } from './look-up.js';

export interface Wish {
  mods: ModsFolder;
  /** The asks of this run, as they now stand. */
  asks: Ask[];
  /** Those of them that the folder is to remember. */
  lasting: Ask[];
  /** The folder's other asks, which this run leaves alone. */
  others: Ask[];
}

export interface Wishes {
  found: FoundItems;
  wishes: Wish[];
}

function offeredIn({ items }: FoundItems, onlyApp?: number): Item[] {
  return items.flatMap((item) => ('error' in item || item.app !== (onlyApp ?? item.app) ? [] : item));
}

function withNews(ask: Ask, found: FoundItems, { asks, held }: ModsFolder): Ask {
  const offered = offeredIn(found, ask.onlyApp).map(({ id }) => id);
  // Only another ask may know what a withheld collection holds.
  const collections = Object.fromEntries([...asks, ask].flatMap((one) => Object.entries(one.collections)));
  return revised({ ...ask, collections }, { collections: found.collections, offered }, held);
}

/** A narrower run is a one-off, as for an app. An item that joins items in lower case is in lower case too. */
function renewed(named: Named, { asks }: ModsFolder, implied: Ask[], options: CheckedOptions): Ask {
  const before = [...asks, ...implied].find(({ id }) => id === named.id);
  const isPartialUpdate = before && narrowsOtherwise(options.selection, before.selection);
  const isLowerCase = before ? before.lowercase : asks.length > 0 && asks.every(({ lowercase }) => lowercase);
  const keep = unique([...((!options.forgetKeep && before?.keep) || []), ...(options.keep ?? [])]);
  return {
    ...(before ?? newAsk(named.id)),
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
export async function namedWishes(
  run: Run,
  template: string,
  named: Named[],
  options: CheckedOptions,
): Promise<Wishes> {
  const found = await lookUpItems(run, named);
  const appAt = appsByFolder(template, found);
  const folders = await openAll(run, [...appAt.keys(), ...(await foldersNamed(template))]);
  const wishes = folders.map(async (mods): Promise<Wish> => {
    const stored = (id: string): Ask | undefined => mods.asks.find((ask) => ask.id === id);
    // A folder for another app than any that was found has no part in what was found.
    const news = appAt.has(mods.root) ? found : { ...found, items: [] };
    const onlyApp = (id: string): number | undefined =>
      mods.root === template ? undefined : (appAt.get(mods.root) ?? stored(id)?.onlyApp);
    const implied = await mods.impliedAsks();
    const asks = named
      .map((one) => ({ ...renewed(one, mods, implied, options), onlyApp: onlyApp(one.id) }))
      .map((ask) => withNews(ask, news, mods))
      // A slip of the finger would fail every later run.
      .filter(({ id, items }) => items.length > 0 || stored(id));
    const others = [...mods.asks, ...implied].filter(({ id }) => !asks.some((ask) => ask.id === id));
    return { mods, asks, lasting: asks, others };
  });
  return { found, wishes: await Promise.all(wishes) };
}

/** No wishes if the folder holds no mods. */
export async function rememberedWishes(run: Run, template: string): Promise<Wishes> {
  const folders = (await openAll(run, await foldersNamed(template))).filter(({ isEmpty }) => !isEmpty);
  const known = await Promise.all(folders.map(async (mods) => ({ mods, implied: await mods.impliedAsks() })));
  const found = await lookUpItems(
    run,
    known.flatMap(({ mods, implied }) => [...mods.asks, ...implied]),
  );
  const appAt = appsByFolder(template, found);
  const newRoots = [...appAt.keys()].filter((root) => !folders.some((mods) => mods.root === root));
  for (const mods of await openAll(run, newRoots)) known.push({ mods, implied: [] });
  const spread = folders.flatMap(({ asks }) => asks.filter(({ onlyApp }) => onlyApp !== undefined));
  const wishes = known.map(({ mods, implied }): Wish => {
    const lasting = mods.asks.map((ask) => withNews(ask, found, mods));
    // With `{app}`, a collection may have gained its first item for this folder's app.
    const onlyApp = appAt.get(mods.root);
    for (const ask of onlyApp === undefined ? [] : spread) {
      if (lasting.some(({ id }) => id === ask.id)) continue;
      const own = withNews({ ...ask, onlyApp, items: [], left: [] }, found, mods);
      if (own.items.length > 0) lasting.push(own);
    }
    return { mods, asks: [...lasting, ...implied], lasting, others: [] };
  });
  return { found, wishes };
}

interface WantedItem {
  item: Item | Unavailable;
  mods?: ModsFolder;
  ask?: Ask;
}

/** Each item that the wishes come to, in Steam's order. One that Steam withholds comes once, to be reported. */
export function wantedItems({ found, wishes }: Wishes): WantedItem[] {
  const askers = wishes.map(({ mods, asks }) => {
    // The ask that filters least has the last word.
    const ranked = asks.toSorted((a, b) => Number(filtersFiles(b.selection)) - Number(filtersFiles(a.selection)));
    return { mods, askOf: new Map(ranked.flatMap((ask) => ask.items.map((id) => [id, ask] as const))) };
  });
  return found.items.flatMap((item): WantedItem | WantedItem[] =>
    'error' in item
      ? { item }
      : askers.flatMap(({ mods, askOf }) => (askOf.has(item.id) ? { item, mods, ask: askOf.get(item.id) } : [])),
  );
}

export interface LeftItem {
  item: string;
  title: string;
  out: string;
}

/** The items that a folder holds, and that none of these asks comes to. */
export async function leftItems(mods: ModsFolder, asks: Ask[]): Promise<LeftItem[]> {
  const left: LeftItem[] = [];
  for (const item of unasked(mods.held, asks)) {
    const target = (await mods.recordOf(item))?.target;
    left.push({ item, title: target?.kind === 'workshop' ? target.name : '', out: mods.pathOf(item) });
  }
  return left;
}
