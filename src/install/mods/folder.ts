import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { unique } from '../../base/collections.js';
import { hasCode } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { readIfPresent, writeWhole } from '../../base/files.js';
import { withFileLock } from '../../base/folder-lock.js';
import { localFiles, SavedRequests } from '../../base/saved-requests.js';
import { storedAlike } from '../../base/stored.js';
import { inLoadOrder } from '../../content/items.js';
import { itemKey } from '../../content/target.js';
import { Folder } from '../record/folder.js';
import { isHeld } from '../record/hold.js';
import type { InstallRecord } from '../record/record.js';
import { ITEM_REQUEST, type ItemRequest, isId, newRequest } from './request.js';
import { type Contents, isGivenName, scanItems } from './scan.js';
import { MODS_SETTINGS, type ModsOrder, type ModsSettings, NO_SETTINGS, settingsFor } from './settings.js';

const SETTINGS_FILE = 'folder.json';

function fileNameOf(id: string): string {
  return isId(id) ? id : `list-${createHash('sha1').update(id).digest('hex').slice(0, 16)}`;
}

interface Saving {
  fsync?: boolean;
  signal: AbortSignal;
}

/** A folder of Workshop items, each in a folder of its own. */
export class ModsFolder {
  /** As they are stored, in the order given. */
  readonly requests: ItemRequest[] = [];
  /** The items that have a folder with a record, in load order. */
  readonly held: Set<string> = new Set();
  /** What each collection held when any of the requests last saw it. */
  readonly collections: Record<string, readonly string[]> = {};
  readonly #folder: Folder;
  readonly #saved: SavedRequests<ItemRequest>;
  readonly #requests = new Map<string, ItemRequest>();
  #contents: Contents = { entries: new Map(), found: new Map() };
  #stored: ModsSettings | undefined;
  #settings: ModsSettings = NO_SETTINGS;

  private constructor(readonly root: string) {
    this.#folder = new Folder(root);
    this.#saved = new SavedRequests(localFiles(this.#folder.paths.items), {
      nameOf: ({ id }) => fileNameOf(id),
      stringify: (request) => ITEM_REQUEST.stringify(request),
      parse: (text, path) => ITEM_REQUEST.parse(text, path),
    });
  }

  static async open(root: string, report?: Report): Promise<ModsFolder> {
    const mods = new ModsFolder(root);
    mods.#stored = await mods.#readSettings(report);
    mods.#settings = mods.#stored ?? NO_SETTINGS;
    await mods.#loadRequests(report);
    await mods.#findItems();
    return mods;
  }

  async #readSettings(report?: Report): Promise<ModsSettings | undefined> {
    const path = this.#folder.paths.items(SETTINGS_FILE);
    const text = await readIfPresent(path);
    try {
      return text && MODS_SETTINGS.parse(text.toString(), path);
    } catch (error) {
      if (!hasCode(error, 'content')) throw error;
      const message = `${error.message} The order of the items, --item-name and --with-required are forgotten.`;
      report?.({ type: 'warning', message });
      return NO_SETTINGS;
    }
  }

  async #loadRequests(report?: Report): Promise<void> {
    const { order } = this.#settings;
    const withoutOptions = (damage: string, name: string): ItemRequest | undefined => {
      const id = isId(name) ? name : order.find((one) => fileNameOf(one) === name);
      const then = id ? `It is taken as a plain request for ${id}, with no options.` : 'Name its list again.';
      report?.({ type: 'warning', message: `${damage} ${then}` });
      return id === undefined ? undefined : newRequest(id);
    };
    const saved = await this.#saved.load((name) => /^(\d+|list-\w+)$/.test(name), withoutOptions);
    for (const request of saved.values()) this.#requests.set(request.id, request);
    this.requests.push(...unique([...order, ...this.#requests.keys()]).flatMap((id) => this.#requests.get(id) ?? []));
    for (const { collections } of this.requests) Object.assign(this.collections, collections);
  }

  async #findItems(): Promise<void> {
    const { names, requires } = this.#settings;
    this.#contents = await scanItems(this.#folder, names);
    const { found } = this.#contents;
    const wanted = new Set(this.requests.flatMap(({ items }) => items));
    const hasLostNames =
      this.#stored === NO_SETTINGS || (this.requests.length === 0 && !existsSync(this.#folder.paths.records()));
    const roots = [...this.requests.map(({ id }) => id), ...found.keys()];
    for (const id of inLoadOrder(roots, (one) => this.collections[one] ?? requires[one] ?? [])) {
      const name = found.get(id);
      if (name !== undefined && (isGivenName(id, name, names) || wanted.has(id) || hasLostNames)) this.held.add(id);
    }
  }

  get isEmpty(): boolean {
    return this.requests.length + this.held.size === 0;
  }

  /** `hold` marks each item. */
  get isOnHold(): boolean {
    return this.held.size > 0 && [...this.held].every((id) => isHeld(new Folder(this.pathOf(id))));
  }

  get settings(): ModsSettings {
    return this.#settings;
  }

  get contents(): Contents {
    return this.#contents;
  }

  requestFor(id: string): ItemRequest | undefined {
    return this.#requests.get(id);
  }

  nameOf(id: string): string {
    return this.#contents.found.get(id) ?? this.#settings.names[id] ?? id;
  }

  pathOf(id: string): string {
    return `${this.root.replace(/\/$/, '')}/${this.nameOf(id)}`;
  }

  /** Where the edits of an item go once its folder has gone. */
  backupOf(id: string): string {
    return this.#folder.paths.backup(id);
  }

  /** Without its files. */
  async recordOf(id: string): Promise<InstallRecord | undefined> {
    return (await new Folder(this.pathOf(id)).load(undefined, false)).records.get(itemKey(id));
  }

  /** An item that is here without a saved request counts as requested, as its record describes it. */
  async impliedRequests(): Promise<ItemRequest[]> {
    const known = new Set(this.requests.flatMap(({ items, left }) => [...items, ...left]));
    const implied: ItemRequest[] = [];
    for (const id of [...this.held].filter((one) => !known.has(one))) {
      const { selection = {}, exec, lowercase } = (await this.recordOf(id)) ?? {};
      implied.push({ ...newRequest(id), selection, exec, lowercase, items: [id] });
    }
    return implied;
  }

  /** Under a lock, or two runs could give one name to two items. */
  async #saveSettings(change: (before: ModsSettings) => ModsSettings, { fsync, signal }: Saving): Promise<void> {
    const path = this.#folder.paths.items(SETTINGS_FILE);
    await withFileLock(path, signal, async () => {
      this.#settings = change((await this.#readSettings()) ?? NO_SETTINGS);
      await writeWhole(path, MODS_SETTINGS.stringify(this.#settings), { fsync });
      this.#stored = this.#settings;
    });
  }

  /** Gives each item its folder's name, and stores nothing. */
  place(order: ModsOrder): void {
    this.#settings = settingsFor(this.#stored ?? NO_SETTINGS, order, this);
  }

  /** An item that a hold keeps out is not missing. The first run after the hold finds it again. */
  #withoutNewItems(request: ItemRequest): ItemRequest {
    const earlier = new Set(this.requestFor(request.id)?.items);
    return { ...request, items: request.items.filter((id) => this.held.has(id) || earlier.has(id)) };
  }

  /** As `place`, and remembers it all. Only what is new is written. */
  async save(order: ModsOrder, saving: Saving): Promise<void> {
    this.place(order);
    const requests = this.isOnHold ? order.requests.map((request) => this.#withoutNewItems(request)) : order.requests;
    const changed = requests.filter((request) => !storedAlike(this.requestFor(request.id) ?? {}, request));
    // The order alone is no reason to write to a folder that an earlier release made.
    const { order: given, requires } = this.#settings;
    const before = this.#stored ?? (changed.length > 0 ? {} : { ...NO_SETTINGS, order: given, requires });
    if (order.requests.length + order.items.length > 0 && !storedAlike(before, this.#settings))
      await this.#saveSettings((stored) => settingsFor(stored, order, this), saving);
    for (const request of changed) await this.#saved.save(request, { fsync: saving.fsync });
  }

  /** Drops these requests, and what is known of these items. */
  async forget(requests: readonly ItemRequest[], items: readonly string[], saving: Saving): Promise<void> {
    await this.#saved.remove(requests.map(({ id }) => fileNameOf(id)));
    if (!this.#stored || requests.length + items.length === 0) return;
    const [ids, removed] = [new Set(requests.map(({ id }) => id)), new Set(items)];
    const rest = <T>(byItem: Readonly<Record<string, T>>): Record<string, T> =>
      Object.fromEntries(Object.entries(byItem).filter(([id]) => !removed.has(id)));
    await this.#saveSettings(
      ({ order, names, requires, ...flags }) => ({
        order: order.filter((id) => !ids.has(id)),
        ...flags,
        names: rest(names),
        requires: rest(requires),
      }),
      saving,
    );
  }
}
