import type { Report } from '../../base/events.js';
import { isUrl } from '../../base/paths.js';
import { listSome } from '../../base/text.js';
import {
  childrenOf,
  type FoundItems,
  findItems,
  type ItemLookUp,
  isWithdrawn,
  missingRequired,
} from '../../content/items.js';
import type { Source } from '../../content/source.js';
import { pendingRecord } from '../../install/commit/switch.js';
import { DEFAULT_ITEM_NAME } from '../../install/mods/names.js';
import { storedUpdates } from '../../install/prepare/prepared.js';
import { Folder } from '../../install/record/folder.js';
import type { ModsRequest } from '../../install/record/items.js';
import { readRecord } from '../../install/record/read.js';
import type { Intent } from '../../install/record/record.js';
import { savedRequests } from '../../install/record/requests.js';
import { readRememberedList } from '../../targets/item-list.js';
import { modsPath } from '../../targets/mods-path.js';
import type { CheckedOptions } from '../../targets/request.js';
import type { Run } from '../client.js';
import { openItems } from '../sources.js';

const DEFAULT_OUT = 'mods';

/** A game's Workshop items, as its source now offers them. */
export interface Mods {
  /** As the folder is to remember it. */
  readonly request: ModsRequest;
  /** The ids that the list itself has. */
  readonly named: ReadonlySet<string>;
  readonly found: FoundItems;
}

/** What a folder remembers of an app, also if the record is lost or its first install is not yet switched to. */
export async function rememberedIntent(out: string, app: number): Promise<Intent | undefined> {
  if (isUrl(out)) return undefined;
  const [folder, key] = [new Folder(out), String(app)];
  const record = await readRecord(folder.paths.record(key), false);
  const others = record?.workshop
    ? []
    : [await pendingRecord(folder), ...(await storedUpdates(folder)).map((one) => one.record)];
  const unswitched = others.find((one) => one?.target.kind === 'app' && one.target.app === app && one.workshop);
  return unswitched ?? record ?? (await savedRequests(folder, key))[0];
}

type Remembered = Pick<ModsRequest, 'collections' | 'requires'>;

/** What Steam has withdrawn is taken to hold, or to require, what it did before. */
export function withMemory(lookUp: ItemLookUp, remembered: Remembered | undefined, report: Report): ItemLookUp {
  return async (ids) =>
    (await lookUp(ids)).map((one) => {
      if (!('error' in one) || !isWithdrawn(one)) return one;
      const children = remembered?.collections[one.id];
      if (!children) return { ...one, requires: remembered?.requires?.[one.id] };
      report({ type: 'warning', message: `${one.error.message} The items that it last held are taken.` });
      return { id: one.id, title: '', app: 0, children };
    });
}

export function tellMissingRequired(found: FoundItems, report: Report): void {
  const missing = missingRequired(found);
  if (missing.length === 0) return;
  const message = `These items are required by others, and are not in the list: ${listSome(missing, 50)}. To take them too: --with-required`;
  report({ type: 'notice', message });
}

/** It is worth saying when something changes, and not on every idle run. */
export function tellOmissions(found: FoundItems, report: Report): void {
  for (const { error } of found.passedOver) report({ type: 'notice', message: `${error.message} It is skipped.` });
  tellMissingRequired(found, report);
}

/** Flags beat what the folder `out` remembers. Nothing, for a game with no mods. */
export async function findMods(
  run: Run,
  source: Source,
  options: CheckedOptions,
  remembered: ModsRequest | undefined,
  out = '.',
): Promise<Mods | undefined> {
  // The user has seen a remembered list's notices, and need not see them on every run.
  const warn: Report = (event) => event.type === 'warning' && run.report(event);
  const list = options.itemList ?? (remembered && (await readRememberedList(remembered.list, '--workshop', warn)));
  if (!list) return undefined;
  const withRequired = (options.withRequired ?? remembered?.withRequired) || undefined;
  const lookUp = withMemory(await openItems(run, source, options), remembered, run.report);
  const found = await findItems(lookUp, list.ids, withRequired);
  const request = {
    list: list.entries,
    out: modsPath(options.workshopOut ?? remembered?.out ?? DEFAULT_OUT, out),
    itemName: options.itemName ?? remembered?.itemName ?? DEFAULT_ITEM_NAME,
    withRequired,
    collections: childrenOf(found),
    requires: Object.fromEntries(
      found.items.flatMap(({ id, requires = [] }) => (requires.length > 0 ? [[id, requires]] : [])),
    ),
  };
  return { request, named: new Set(list.ids), found };
}
