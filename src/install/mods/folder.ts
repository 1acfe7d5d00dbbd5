import { existsSync } from 'node:fs';
import { unique } from '../../base/collections.js';
import type { Report } from '../../base/events.js';
import { namesIn } from '../../base/files.js';
import { localFiles, SavedRequests } from '../../base/saved-requests.js';
import { storedAlike } from '../../base/stored.js';
import { itemKey } from '../../content/target.js';
import { Folder } from '../record/folder.js';
import type { InstallRecord } from '../record/record.js';
import { ITEM_REQUEST, type ItemRequest, newRequest } from './request.js';

const isId = (name: string): boolean => /^\d+$/.test(name);

/** A folder of Workshop items, each in a folder named by its id. */
export class ModsFolder {
  /** As they are stored. */
  readonly requests: ItemRequest[] = [];
  /** The items that have a folder with a record. */
  readonly held: string[] = [];
  readonly #folder: Folder;
  readonly #saved: SavedRequests<ItemRequest>;

  private constructor(readonly root: string) {
    this.#folder = new Folder(root);
    this.#saved = new SavedRequests(localFiles(this.#folder.paths.items), {
      nameOf: ({ id }) => id,
      stringify: (request) => ITEM_REQUEST.stringify(request),
      parse: (text, path) => ITEM_REQUEST.parse(text, path),
    });
  }

  static async open(root: string, report?: Report): Promise<ModsFolder> {
    const mods = new ModsFolder(root);
    for (const id of (await namesIn(mods.#folder.root)).filter(isId))
      if (existsSync(new Folder(mods.pathOf(id)).paths.record(itemKey(id)))) mods.held.push(id);
    const withoutOptions = (damage: string, id: string): ItemRequest => {
      report?.({ type: 'warning', message: `${damage} It is taken as a plain request for that id, with no options.` });
      return newRequest(id);
    };
    mods.requests.push(...(await mods.#saved.load(isId, withoutOptions)).values());
    return mods;
  }

  get isEmpty(): boolean {
    return this.requests.length + this.held.length === 0;
  }

  pathOf(id: string): string {
    return `${this.root.replace(/\/$/, '')}/${id}`;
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
    for (const id of this.held.filter((one) => !known.has(one))) {
      const { selection = {}, exec, lowercase } = (await this.recordOf(id)) ?? {};
      implied.push({ ...newRequest(id), selection, exec, lowercase, items: [id] });
    }
    return implied;
  }

  async save(request: ItemRequest, fsync: boolean | undefined): Promise<void> {
    if (this.requests.some((stored) => storedAlike(stored, request))) return;
    await this.#saved.save(request, { fsync });
  }

  async forget({ id }: ItemRequest): Promise<void> {
    await this.#saved.remove([id]);
  }
}

/** The folders that exist and that an absolute path could mean, whatever its `{app}` stands for. */
export async function foldersNamed(template: string): Promise<string[]> {
  const [, parent, before = ''] = /^(.*?\/)([^/]*?)\{app\}/.exec(template) ?? [];
  if (parent === undefined) return [template];
  const apps = (await namesIn(parent)).flatMap((name) => /^\d+/.exec(name.slice(before.length))?.[0] ?? []);
  return unique(apps)
    .map((app) => template.replaceAll('{app}', app))
    .filter((path) => existsSync(path))
    .sort();
}
