import { unique } from '../base/collections.js';
import { damaged, hasCode, type SteamdlError } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { type DepotRef, manifestKey } from './catalog.js';
import { type HostedFile, hostedOrigin } from './hosted.js';

/** One version of a Workshop item. */
export interface Item {
  readonly id: string;
  readonly title: string;
  readonly app: number;
  /** A manifest in the app's Workshop depot, or a single file. */
  readonly content: DepotRef | HostedFile;
  /** Steam's time for it, in Unix seconds. */
  readonly updated?: number;
  /** The items that must be loaded before it. */
  readonly requires: readonly string[];
}

export interface Collection {
  readonly id: string;
  readonly title: string;
  readonly app: number;
  readonly children: readonly string[];
}

export interface Unavailable {
  readonly id: string;
  readonly error: SteamdlError;
  /** It is of a kind that has nothing to download, such as a video. */
  readonly isPage?: boolean;
  /** What it is remembered to have required. */
  readonly requires?: readonly string[];
}

export type ItemDetails = Item | Collection | Unavailable;

/** Gives one answer for each id, in their order. */
export type ItemLookUp = (ids: readonly string[]) => Promise<ItemDetails[]>;

export interface FoundItems {
  /** In load order. */
  readonly items: readonly (Item | Unavailable)[];
  /** What collections hold that is not content. */
  readonly passedOver: readonly Unavailable[];
  readonly collections: readonly Collection[];
}

/** Whether Steam has said that it no longer offers the item, and has not merely failed to answer. */
export function isWithdrawn({ error }: Unavailable): boolean {
  return hasCode(error, 'not-found', 'no-access');
}

export function isHosted(content: Item['content']): content is HostedFile {
  return 'revision' in content;
}

/** Names an item's version, as a record does for each of its files. */
export function originOf({ content }: Item): string {
  return isHosted(content) ? hostedOrigin(content) : manifestKey(content);
}

/** Each id once, after all that comes before it. It has a stack of its own, as a chain may be very long. */
export function inLoadOrder(ids: readonly string[], before: (id: string) => readonly string[]): string[] {
  const order: string[] = [];
  const seen = new Set<string>();
  const stack = [{ id: '', rest: ids.values() }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const { done, value: id } = top.rest.next();
    if (done) order.push(stack.pop()?.id ?? '');
    else if (!seen.has(id)) {
      seen.add(id);
      stack.push({ id, rest: before(id).values() });
    }
  }
  return order.slice(0, -1);
}

/** The items in the list's order, with each collection replaced by what is in it, and required items first. */
export async function findItems(lookUp: ItemLookUp, ids: readonly string[], withRequired = false): Promise<FoundItems> {
  const known = new Map<string, ItemDetails>();
  const linksOf = (one?: ItemDetails): readonly string[] =>
    one && 'children' in one ? one.children : (one?.requires ?? []);
  for (let wanted = unique(ids); wanted.length > 0; ) {
    if (known.size + wanted.length > LIMITS.listedItems)
      throw damaged(`The collections are over the limit of ${LIMITS.listedItems} items.`);
    const answers = await lookUp(wanted);
    for (const one of answers) known.set(one.id, one);
    const followed = answers.filter((one) => withRequired || 'children' in one);
    wanted = unique(followed.flatMap(linksOf)).filter((id) => !known.has(id));
  }
  const named = new Set(ids);
  const all = inLoadOrder(ids, (id) => linksOf(known.get(id))).flatMap((id) => known.get(id) ?? []);
  const isSkipped = (one: ItemDetails): one is Unavailable => 'error' in one && !!one.isPage && !named.has(one.id);
  return {
    items: all.flatMap((one) => ('children' in one || isSkipped(one) ? [] : [one as Item | Unavailable])),
    passedOver: all.filter(isSkipped),
    collections: all.filter((one) => 'children' in one),
  };
}

/** The ids that these items require, and that are not among them. */
export function missingRequired({ items, collections, passedOver }: FoundItems): string[] {
  const present = new Set([...items, ...collections, ...passedOver].map(({ id }) => id));
  return unique(items.flatMap((item) => ('error' in item ? [] : item.requires))).filter((id) => !present.has(id));
}

/** What each collection holds. */
export function childrenOf({ collections }: FoundItems): Record<string, readonly string[]> {
  return Object.fromEntries(collections.map(({ id, children }) => [id, children]));
}
