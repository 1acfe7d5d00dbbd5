import { isoTime } from '../../base/text.js';
import type { InstalledItem } from '../../install/record/items.js';
import type { InstallRecord } from '../../install/record/record.js';
import { changedItems } from '../../install/rollback/data.js';

export interface ModResult {
  item: string;
  app: number;
  title: string;
  /** Null for an item that is a single hosted file. */
  manifest: string | null;
  /** When its author last changed it. */
  updated: string | null;
  out: string;
}

/** Only for a game that has Workshop items, or had them. */
export interface ModsResult {
  /** In load order. */
  items: (ModResult & { changed: boolean })[];
  /** Still in the folder, though the list has them no more. */
  left: ModResult[];
  removed: ModResult[];
}

export function modsResult(
  record: InstallRecord,
  previous: InstallRecord | undefined,
  root: string,
): ModsResult | undefined {
  if (!record.workshop && !previous?.workshop) return undefined;
  const { items = [] } = record;
  const changed = new Set(changedItems(previous ?? { ...record, items: [] }, record));
  const present = new Set(items.map(({ id }) => id));
  const describe = ({ id, app, title, depot, updated, path }: InstalledItem): ModResult => ({
    item: id,
    app,
    title,
    manifest: depot?.manifest ?? null,
    updated: updated ? isoTime(updated) : null,
    out: `${root}/${path}`,
  });
  return {
    items: items.flatMap((item) => (item.isLeft ? [] : { ...describe(item), changed: changed.has(item.id) })),
    left: items.filter(({ isLeft }) => isLeft).map(describe),
    removed: previous?.items?.filter(({ id }) => !present.has(id)).map(describe) ?? [],
  };
}
