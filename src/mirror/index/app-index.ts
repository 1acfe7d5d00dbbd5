import { damaged, hasCode } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import type { Catalog } from '../../content/catalog.js';
import { sha256 } from '../../formats/hashes.js';
import type { ReadableStore } from '../store/store.js';
import { catalogPath, readCatalog } from './catalogs.js';
import { BuildList } from './entries.js';
import {
  type Entry,
  HINT,
  type IndexKey,
  type MirroredBuild,
  type Recent,
  type StoredCatalog,
  VERSION_1,
  type Version1Build,
} from './format.js';
import { entriesTo, hintPath, lastEntry } from './log.js';
import { recentOf } from './recent.js';
import { convert } from './version-1.js';

/** Version 1 wrote the build that took an index past the limit, and only then could not read it. */
const VERSION_1_BYTES = 2 * LIMITS.mirrorIndexBytes;
const READS_BESIDE_PRUNES = 5;

interface Top {
  hint?: number;
  old?: { builds: Version1Build[]; sha256: string };
}

/** The entry that would take a version 1 index into the log, and the catalogs that it needs stored, by path. */
interface Import {
  entry: Entry;
  catalogs: Map<string, Catalog>;
}

async function readTop(store: ReadableStore, app: IndexKey): Promise<Top> {
  const name = store.at(hintPath(app));
  const body = await store.read(hintPath(app), VERSION_1_BYTES);
  if (!body) return {};
  const text = body.toString();
  if (!VERSION_1.isVersionOf(text)) return { hint: HINT.parse(text, name).last };
  const { builds } = VERSION_1.parse(text, name);
  if (builds.some(({ catalog }) => catalog.app !== app)) throw damaged(`${name} lists builds of another app.`);
  return { old: { builds, sha256: sha256(body) } };
}

async function fold(store: ReadableStore, app: IndexKey, last: Entry | undefined): Promise<MirroredBuild[]> {
  const list = new BuildList();
  if (last) for await (const entry of entriesTo(store, app, last)) list.apply(entry);
  return list.builds();
}

/**
 * An older release may have changed the index after a run imported it and was killed: then the index is right.
 * A log that has moved on since keeps its builds, and gains those that only the index has.
 */
function importOf(old: NonNullable<Top['old']>, last: Entry | undefined, logged: MirroredBuild[]): Import {
  const number = (last?.number ?? 0) + 1;
  const { builds: converted, catalogs } = convert(old.builds, number);
  const builds = new BuildList().apply({ builds: [...converted, ...logged], depots: [] }).builds();
  const imported = { sha256: old.sha256, number: logged.length > 0 ? 0 : number };
  return { entry: { number, since: number, imported, builds, depots: [], recent: recentOf(builds, []) }, catalogs };
}

/** An app's builds as they were listed at one moment. It reads no more of the log than is asked for. */
export class AppIndex {
  #all: Promise<MirroredBuild[]> | undefined;

  private constructor(
    private readonly store: ReadableStore,
    readonly app: IndexKey,
    readonly last: Entry | undefined,
    /** Whether a release that knows no log refuses this app. */
    readonly hasHint: boolean,
    /** Given if `last` is not stored yet. */
    readonly pending?: Import,
  ) {}

  static async open(store: ReadableStore, app: IndexKey): Promise<AppIndex> {
    const { hint, old } = await readTop(store, app);
    const last = await lastEntry(store, app, hint ?? 0);
    if (!old || old.sha256 === last?.imported?.sha256) return new AppIndex(store, app, last, hint !== undefined);
    const hasMovedOn = last?.imported?.number !== last?.number;
    const pending = importOf(old, last, hasMovedOn ? await fold(store, app, last) : []);
    return new AppIndex(store, app, pending.entry, false, pending);
  }

  /** Runs `read` again if a prune has deleted a catalog from under it. */
  static async reading<T>(store: ReadableStore, app: IndexKey, read: (index: AppIndex) => Promise<T>): Promise<T> {
    let index = await AppIndex.open(store, app);
    for (let tries = 1; ; tries++) {
      try {
        return await read(index);
      } catch (error) {
        if (!hasCode(error, 'content') || tries === READS_BESIDE_PRUNES) throw error;
        const { since } = index;
        index = await AppIndex.open(store, app);
        if (index.since === since) throw error;
      }
    }
  }

  get since(): number {
    return this.last?.since ?? 1;
  }

  get recent(): Recent {
    return this.last?.recent ?? { builds: [], omitted: [] };
  }

  all(): Promise<MirroredBuild[]> {
    this.#all ??= fold(this.store, this.app, this.last);
    return this.#all;
  }

  async catalog({ catalog }: MirroredBuild): Promise<StoredCatalog> {
    return this.pending?.catalogs.get(catalogPath(catalog)) ?? readCatalog(this.store, catalog);
  }
}
