import { writeFile } from 'node:fs/promises';
import pLimit from 'p-limit';
import { SharedLookups } from '../base/async.js';
import { unique } from '../base/collections.js';
import { damaged, explained, hasCode, SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { LIMITS } from '../base/limits.js';
import { listSome } from '../base/text.js';
import { type Catalog, DEFAULT_BRANCH, type DepotRef } from '../content/catalog.js';
import { manifestPath } from '../content/cdn-paths.js';
import type { ItemDetails, ItemLookUp } from '../content/items.js';
import type { Branch, BuildQuery, ChunkRequest, FetchedManifest, FileRequest, Source } from '../content/source.js';
import { decryptNames, parseExpectedManifest } from '../formats/manifest/codec.js';
import { readHosted } from './hosted.js';
import { AppIndex } from './index/app-index.js';
import { INDEXES_AT_ONCE, lookUp } from './index/builds.js';
import { type Game, latestVersion, listedVersion, lookUpItem, versionKey } from './index/items.js';
import { readKey } from './keys.js';
import { chunksIn, type ReadableStore } from './store/store.js';

/** A mirror as a source. It is as untrusted as any other: what it serves is checked the same way. */
export class MirrorSource implements Source {
  readonly #keys = new SharedLookups<number, Buffer>();
  /** The build that was last asked for, which the items must match. */
  #game: Game | undefined;

  /** `steam` is asked for the keys that the mirror does not hold. */
  constructor(
    private readonly store: ReadableStore,
    private readonly steam: Source | undefined,
    private readonly report: Report,
  ) {}

  async catalog(app: number, query: BuildQuery): Promise<Catalog> {
    const found = await lookUp(this.store, app, query);
    if (found) {
      const newest = found.newest.catalog.build;
      if (newest !== found.catalog.build) {
        const message = `Taking build ${found.catalog.build} of app ${app}: the mirror has only part of build ${newest} for your selection.`;
        this.report({ type: 'notice', message });
      }
      await this.unlock(found.catalog, query);
      this.#game = found.catalog;
      return found.catalog;
    }
    const wanted = query.build === undefined ? `branch "${query.branch ?? DEFAULT_BRANCH}"` : `build ${query.build}`;
    const index = await AppIndex.open(this.store, app);
    const builds = query.build === undefined ? index.recent.builds : await index.all();
    const held = listSome(unique(builds.map(({ catalog }) => `${catalog.branch} ${catalog.build}`).reverse()));
    throw new SteamdlError('not-found', `The mirror ${this.store.name} lacks ${wanted} of app ${app}.`, {
      hint: held ? `It has: ${held}.` : undefined,
    });
  }

  async branches({ branch, build }: Catalog): Promise<Branch[]> {
    return [{ name: branch, build, passwordRequired: false }];
  }

  async unlock(catalog: Catalog, query: BuildQuery): Promise<void> {
    await this.steam?.unlock(catalog, query);
  }

  async manifest(depot: DepotRef): Promise<FetchedManifest> {
    const subject = `manifest ${depot.manifest} of depot ${depot.id}`;
    const body = await this.store.read(manifestPath(depot), LIMITS.manifestBytes);
    if (!body) {
      throw new SteamdlError('not-found', `The mirror ${this.store.name} lacks ${subject}.`, {
        hint: 'Choose content with the same flags as the mirror was made with.',
      });
    }
    const key = await this.key(depot);
    try {
      return { body, manifest: decryptNames(parseExpectedManifest(body, depot.id, depot.manifest), key) };
    } catch (error) {
      throw explained(`The mirror's ${subject}`, error);
    }
  }

  key(depot: DepotRef): Promise<Buffer> {
    return this.#keys.get(depot.id, async () => {
      const key = (await readKey(this.store, depot.id)) ?? (await this.steam?.key(depot));
      if (key) return key;
      throw new SteamdlError('no-access', `The mirror ${this.store.name} gives no key for depot ${depot.id}.`, {
        hint: 'Leave out --offline, so that Steam is asked. Only a folder or a private bucket made --with-keys works offline.',
      });
    });
  }

  async chunk<T>({ depot, chunk, use, signal, onProgress }: ChunkRequest<T>): Promise<T> {
    const body = await chunksIn(this.store).get(depot.id, chunk, { signal, onProgress });
    if (!body) throw damaged(`The mirror ${this.store.name} does not have this chunk.`);
    return use(body);
  }

  items(ids: readonly string[]): Promise<ItemDetails[]> {
    return pLimit(INDEXES_AT_ONCE).map(ids, async (id): Promise<ItemDetails> => {
      try {
        const found = await lookUpItem(this.store, id, (builds) => latestVersion(builds, this.#game));
        const error = new SteamdlError('not-found', `The mirror ${this.store.name} lacks item ${id}.`);
        return found?.details ?? { id, error };
      } catch (error) {
        if (!hasCode(error, 'content')) throw error;
        return { id, error };
      }
    });
  }

  async file({ file, writeTo, pace, onBytes, signal }: FileRequest): Promise<void> {
    const { item: id } = file;
    const build =
      id && (await listedVersion(this.store, id, versionKey({ id, title: '', app: 0, requires: [], content: file })));
    if (!build)
      throw new SteamdlError('not-found', `The mirror ${this.store.name} lacks this version of ${file.name}.`);
    const body = await readHosted(this.store, build, { signal });
    await pace?.(body.length);
    await writeFile(writeTo, body);
    onBytes(body.length);
  }
}

/** What the mirror lacks, or holds damaged, comes from Steam. A mirror that cannot be reached is a failure. */
export function withFallback(mirror: Source, steam: Source, report: Report): Source {
  let told = false;
  const tell = ({ code, message }: SteamdlError): void => {
    const reason = code === 'content' ? 'Some of it is missing or damaged.' : message;
    if (!told) report({ type: 'notice', message: `Asking Steam for what the mirror cannot give. ${reason}` });
    told = true;
  };
  const either = async <T>(fetch: (source: Source) => Promise<T>): Promise<T> => {
    try {
      return await fetch(mirror);
    } catch (error) {
      if (!hasCode(error, 'not-found', 'content')) throw error;
      tell(error);
      return fetch(steam);
    }
  };
  const items: ItemLookUp = async (ids) => {
    const own = await mirror.items(ids);
    const lacking = own.filter((one) => 'error' in one);
    if (!lacking[0]) return own;
    tell(lacking[0].error);
    const answers = new Map((await steam.items(lacking.map(({ id }) => id))).map((one) => [one.id, one]));
    return own.map((one) => answers.get(one.id) ?? one);
  };
  return {
    // Steam cannot name the manifests of an earlier build.
    catalog: (app, query) =>
      query.build === undefined ? either((source) => source.catalog(app, query)) : mirror.catalog(app, query),
    branches: (catalog) => mirror.branches(catalog),
    unlock: (catalog, query) => mirror.unlock(catalog, query),
    manifest: (depot) => either((source) => source.manifest(depot)),
    key: (depot) => mirror.key(depot),
    chunk: (request) => either((source) => source.chunk(request)),
    items,
    file: (request) => either((source) => source.file(request)),
  };
}
