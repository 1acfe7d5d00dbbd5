// What becomes of each of a game's items.

import { SteamdlError } from '../../base/errors.js';
import { nameItem } from '../../base/text.js';
import { type Item, isWithdrawn } from '../../content/items.js';
import { reachOf } from '../../install/mods/request.js';
import type { InstalledItem } from '../../install/record/items.js';
import type { Mods } from './find.js';

/** `take` what is offered, `keep` the installed version whole, or `spare` its files and look at none of them. */
export type Verdict = Readonly<
  | { kind: 'take'; offered: Item; installed?: InstalledItem }
  | { kind: 'keep' | 'spare'; offered?: undefined; installed: InstalledItem }
>;

export interface Circumstances {
  readonly installed: readonly InstalledItem[];
  /** The items whose offered version is not to be taken. */
  readonly heldBack: ReadonlySet<string>;
  readonly prune?: boolean;
}

/** The first of the list's own ids under which there is no item. */
function emptyCollection({ found, named, request }: Mods): string | undefined {
  const items = new Set(found.items.map(({ id }) => id));
  return [...named].find((id) => ![...reachOf(id, request.collections)].some((one) => items.has(one)));
}

/** In load order, with the items that have left the list last. Throws if an item that is needed cannot be had. */
export function judgeItems(
  mods: Mods,
  { installed: all, heldBack, prune }: Circumstances,
): { verdicts: Verdict[]; warnings: string[] } {
  const { found, named } = mods;
  const left = new Map(all.map((item) => [item.id, item]));
  const warnings: string[] = [];
  const verdicts = found.items.flatMap((offered): Verdict | [] => {
    const before = left.get(offered.id);
    const installed = before && { ...before, isLeft: undefined };
    left.delete(offered.id);
    if (!('error' in offered)) {
      if (!heldBack.has(offered.id)) return { kind: 'take', offered, installed };
      return installed ? { kind: 'keep', installed } : [];
    }
    const { code, message, hint } = offered.error;
    // The user can take an id out of their own list, but not out of someone else's collection.
    if (!isWithdrawn(offered) || (!installed && named.has(offered.id)))
      throw new SteamdlError(code, `${message} Nothing was changed.`, { hint, cause: offered.error });
    const outcome = installed
      ? `The files of ${nameItem({ ...installed, item: installed.id })} stay.`
      : 'It is skipped.';
    warnings.push(`${message} ${outcome}`);
    return installed ? { kind: 'spare', installed } : [];
  });
  const empty = emptyCollection(mods);
  if (empty && found.items.length + all.length === 0)
    throw new SteamdlError('not-found', `Collection ${empty} holds no item to download. Nothing was changed.`);
  // An empty list never prunes, and a collection is a list that someone else may empty.
  if (empty && prune && left.size > 0) warnings.push(`Nothing is pruned, as collection ${empty} holds no item.`);
  if (empty || !prune)
    for (const item of left.values()) verdicts.push({ kind: 'spare', installed: { ...item, isLeft: true } });
  return { verdicts, warnings };
}
