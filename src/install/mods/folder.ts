import { existsSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { unique } from '../../base/collections.js';
import { hasCode } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { namesIn, writeWhole } from '../../base/files.js';
import { storedAlike } from '../../base/stored.js';
import { itemKey } from '../../content/target.js';
import { Folder } from '../record/folder.js';
import type { InstallRecord } from '../record/record.js';
import { ITEM_REQUEST, type ItemRequest, newRequest } from './request.js';

/** A folder of Workshop items, each in a folder named by its id. Every ask is a file, so that runs need no lock. */
export class ModsFolder {
  /** As they are stored. */
  readonly requests: ItemRequest[] = [];
  /** The items that have a folder with a record. */
  readonly held: string[] = [];
  readonly #folder: Folder;

  private constructor(readonly root: string) {
    this.#folder = new Folder(root);
  }

  static async open(root: string, report?: Report): Promise<ModsFolder> {
    const mods = new ModsFolder(root);
    for (const id of (await namesIn(mods.#folder.root)).filter((name) => /^\d+$/.test(name)).sort())
      if (existsSync(new Folder(mods.pathOf(id)).paths.record(itemKey(id)))) mods.held.push(id);
    for (const name of (await namesIn(mods.#folder.paths.items())).filter((one) => /^\d+\.json$/.test(one)).sort()) {
      const path = mods.#folder.paths.items(name);
      try {
        mods.requests.push(ITEM_REQUEST.parse(await readFile(path, 'utf8'), path));
      } catch (error) {
        if (!hasCode(error, 'content')) throw error;
        report?.({ type: 'warning', message: `${error.message} It is taken as a plain request for that id.` });
        mods.requests.push(newRequest(name.slice(0, -'.json'.length)));
      }
    }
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

  /** An item that is here though no ask accounts for it stands for itself, as its record describes it. */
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
    await writeWhole(this.#folder.paths.items(`${request.id}.json`), ITEM_REQUEST.stringify(request), { fsync });
  }

  async forget({ id }: ItemRequest): Promise<void> {
    await rm(this.#folder.paths.items(`${id}.json`), { force: true });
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
