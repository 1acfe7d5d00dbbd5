import { absolutePath } from '../../base/paths.js';
import { listSome, nameItem } from '../../base/text.js';
import { type ItemVersion, versionIdentity } from '../../content/item-version.js';
import { isHosted } from '../../content/items.js';
import type { Source } from '../../content/source.js';
import { NO_GAME } from '../../content/target.js';
import { ModsFolder } from '../../install/mods/folder.js';
import { foldersNamed } from '../../install/mods/scan.js';
import type { ModsRequest } from '../../install/record/items.js';
import { readRememberedList } from '../../targets/item-list.js';
import type { ItemPin } from '../../targets/lock-file.js';
import type { AppRequest } from '../../targets/request.js';
import type { Run } from '../client.js';
import { openItems } from '../sources.js';
import { rememberedIntent, withMemory } from './find.js';
import { failureOf, findVersions, type WantedList } from './versions.js';

export interface PinnedItem {
  item: string;
  app: number;
  title: string;
  /** Null for an item that is a single hosted file. */
  manifest: string | null;
  /** Another version was pinned before, or none. */
  changed: boolean;
}

async function listsOfFolder({ report }: Run, { out = '.', withRequired }: AppRequest): Promise<WantedList[]> {
  const lists: WantedList[] = [];
  for (const root of await foldersNamed(absolutePath(out))) {
    const mods = await ModsFolder.open(root, report);
    const requests = [...mods.requests, ...(await mods.impliedRequests())];
    for (const { id } of requests.filter(({ ugc }) => ugc))
      report({ type: 'notice', message: `UGC handle ${id} is not pinned: it never changes.` });
    const { ids } = await readRememberedList(
      requests.flatMap(({ id, ugc }) => (ugc ? [] : id)),
      '--prune',
      report,
    );
    lists.push({ ids, withRequired: withRequired ?? mods.settings.withRequired });
  }
  return lists;
}

/** Flags beat what the folder remembers. */
async function listsOf(run: Run, request: AppRequest, remembered: ModsRequest | undefined): Promise<WantedList[]> {
  const { app, itemList } = request;
  if (app === NO_GAME && !itemList) return listsOfFolder(run, request);
  const list = itemList ?? (remembered && (await readRememberedList(remembered.list, '--workshop', run.report)));
  const withRequired = request.withRequired ?? remembered?.withRequired;
  return list ? [{ ids: list.ids, withRequired, isNamed: itemList !== undefined }] : [];
}

/** Nothing for a game with no mods. `out` is the game's folder, if the request names one. */
export async function findItemPins(
  run: Run,
  source: Source,
  request: AppRequest,
  earlier: ReadonlyMap<string, ItemVersion>,
  out?: string,
): Promise<ItemPin[] | undefined> {
  const remembered = out === undefined ? undefined : (await rememberedIntent(out, request.app))?.workshop;
  const lists = await listsOf(run, request, remembered);
  if (lists.length === 0) return undefined;
  // An update goes by the folder's memory of what Steam hides, so with `--locked` it needs those pins too.
  const unpinned = Object.entries(remembered?.collections ?? {}).filter(([id]) => !earlier.has(id));
  const memory = { ...remembered, collections: Object.fromEntries(unpinned) };
  const lookUp = withMemory(await openItems(run, source, request), memory, run.report);
  const { offered, kept, absent, failures } = await findVersions(
    lookUp,
    lists,
    async (id) => earlier.get(id),
    run.report,
  );
  if (failures.length > 0) throw failureOf(failures);
  const hosted = offered.filter((one) => 'content' in one && isHosted(one.content));
  if (hosted.length > 0) {
    const which = listSome(hosted.map(({ id, title }) => nameItem({ item: id, title })));
    const message = `Steam keeps no earlier version of a hosted file, so after an update only a mirror can give these back: ${which}. Store them with: steamdl mirror --locked`;
    run.report({ type: 'notice', message });
  }
  const empty = absent.map(({ id, error, isPage }) => ({
    id,
    unavailable: error.message,
    isPage: isPage || undefined,
  }));
  return [...offered, ...kept, ...empty];
}

export function describePins(pins: ItemPin[], earlier: ReadonlyMap<string, ItemVersion>): PinnedItem[] {
  return pins.flatMap((pin) => {
    if (!('content' in pin)) return [];
    const { id: item, app, title, content } = pin;
    const before = earlier.get(item);
    const changed = !before || versionIdentity(before) !== versionIdentity(pin);
    return { item, app, title, manifest: isHosted(content) ? null : content.manifest, changed };
  });
}
