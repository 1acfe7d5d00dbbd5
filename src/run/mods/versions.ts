// Which versions of Workshop items `lock` and `mirror` are to keep.

import pLimit from 'p-limit';
import { SteamdlError } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { listSome } from '../../base/text.js';
import type { ItemVersion } from '../../content/item-version.js';
import { type FoundItems, findItems, type ItemLookUp, isWithdrawn, type Unavailable } from '../../content/items.js';
import { tellMissingRequired } from './find.js';

const LOOK_UPS_AT_ONCE = 16;

export interface WantedList {
  readonly ids: readonly string[];
  readonly withRequired?: boolean | undefined;
  /** The user gave it for this run, so an id that Steam does not find may be mistyped. */
  readonly isNamed?: boolean;
}

export interface Versions {
  /** Items in load order, and then collections. */
  readonly offered: ItemVersion[];
  /** Those that are no longer offered, as they are already held. */
  readonly kept: ItemVersion[];
  /** Those with no content now or before, which fail nothing. */
  readonly absent: Unavailable[];
  readonly failures: Unavailable[];
}

export async function findVersions(
  lookUp: ItemLookUp,
  lists: readonly WantedList[],
  held: (id: string) => Promise<ItemVersion | undefined>,
  report: Report,
): Promise<Versions> {
  const kept = new Map<string, ItemVersion>();
  const orHeld: ItemLookUp = async (ids) =>
    pLimit(LOOK_UPS_AT_ONCE).map(await lookUp(ids), async (one) => {
      if (!('error' in one) || !isWithdrawn(one)) return one;
      const version = await held(one.id);
      if (!version) return one;
      if (!kept.has(one.id)) report({ type: 'warning', message: `${one.error.message} Its earlier version is kept.` });
      kept.set(one.id, version);
      return version;
    });
  const answers: FoundItems[] = [];
  for (const { ids, withRequired } of lists) {
    const found = await findItems(orHeld, ids, withRequired);
    tellMissingRequired(found, report);
    answers.push(found);
  }
  const all = answers.flatMap(({ items, collections, passedOver }) => [...items, ...collections, ...passedOver]);
  const named = new Set(lists.flatMap(({ ids, isNamed }) => (isNamed ? ids : [])));
  const versions: Versions = { offered: [], kept: [...kept.values()], absent: [], failures: [] };
  for (const one of new Map(all.map((each) => [each.id, each])).values()) {
    if (!('error' in one)) {
      if (!kept.has(one.id)) versions.offered.push(one);
    } else if (named.has(one.id) || !isWithdrawn(one)) versions.failures.push(one);
    else {
      report({ type: one.isPage ? 'notice' : 'warning', message: `${one.error.message} It is skipped.` });
      versions.absent.push(one);
    }
  }
  return versions;
}

/** The first failure, with the ids of the others. */
export function failureOf([first, ...others]: readonly Unavailable[]): SteamdlError | undefined {
  if (!first || others.length === 0) return first?.error;
  const { code, message, hint } = first.error;
  return new SteamdlError(code, `${message} These items failed too: ${listSome(others.map(({ id }) => id))}.`, {
    hint,
  });
}
