// An item's version that was rolled back from stays rejected until its game takes another build, which it may fit.

import { manifestKey } from '../../content/catalog.js';
import type { Folder } from '../record/folder.js';
import { type ItemVersion, type RejectedItem, versionsNotIn } from '../record/items.js';
import { type InstallRecord, itemVersions } from '../record/record.js';
import { contentOf } from './rejected.js';

const MOST_REJECTED = 2000;

function listOrNone(rejected: readonly RejectedItem[]): InstallRecord['rejectedItems'] {
  return rejected.length > 0 ? rejected.slice(-MOST_REJECTED) : undefined;
}

/** A version that the folder takes after all is rejected no more. */
export function stillRejected(
  rejected: readonly RejectedItem[] = [],
  taken: readonly ItemVersion[],
): InstallRecord['rejectedItems'] {
  return listOrNone(versionsNotIn(taken, rejected));
}

/** Whether the rollback returns to a version that an earlier one has rejected. */
export function redoesItems({ rejectedItems = [] }: InstallRecord, to: InstallRecord): boolean {
  return versionsNotIn(itemVersions(to), rejectedItems).length < rejectedItems.length;
}

/** Rejects each version in `left` that `to` lacks. */
export async function rejectedItemsAfter(
  folder: Folder,
  current: InstallRecord,
  to: InstallRecord,
  left: readonly InstallRecord[],
): Promise<InstallRecord['rejectedItems']> {
  const rejected = [...(stillRejected(current.rejectedItems, itemVersions(to)) ?? [])];
  for (const record of left) {
    for (const { id, origin, depot } of versionsNotIn([...itemVersions(to), ...rejected], itemVersions(record))) {
      const manifest = depot && (await folder.readManifest(manifestKey(depot)));
      const content = manifest && contentOf([{ origin, entries: manifest.entries }], {});
      rejected.push({ id, origin, content, time: new Date().toISOString() });
    }
  }
  return listOrNone(rejected);
}
