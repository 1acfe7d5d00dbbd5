import type { Context } from '../../base/events.js';
import { FileMap } from '../file-map.js';
import { indexKey, type StoredCatalog } from '../index/format.js';
import type { Store } from '../store/store.js';
import { forEachLogged, logPaths } from './intent-log.js';

export interface Waiting extends Context {
  /** How long to wait for a running prune. */
  waitMs?: number | undefined;
}

export interface Writer<T> {
  /** The files and builds that no prune may remove while it works. */
  claim(): Iterable<string>;
  /** Whether it will probably find nothing to write. */
  seemsIdle(): Promise<boolean>;
  /** Is run again, with `leaseExpired`, if a prune may have removed what it claimed. */
  run(store: Store, leaseExpired: boolean): Promise<T>;
}

/** The writers that run beside a prune. */
export interface Peers {
  forEachClaim(visit: (line: string) => void): Promise<void>;
  /** Tells them what the prune means to remove, and then calls `readAgain`. Does neither if there can be no writer. */
  announce<T>(claim: Iterable<string>, readAgain: () => Promise<T>): Promise<T | undefined>;
}

/** How runs share a store. Each store names its own, so callers work alike with one writer and with many. */
export interface Coordination {
  asWriter<T>(store: Store, waiting: Waiting, writer: Writer<T>): Promise<T>;
  asPruner<T extends object>(
    store: Store,
    waiting: Waiting,
    work: (store: Store, peers: Peers) => Promise<T>,
  ): Promise<T>;
  /** For a dry run, which writes nothing. */
  observePeers(store: Store): Peers;
  /** Makes sure that the intent log holds these paths. Gives its new files. */
  logIntent(store: Store, paths: Iterable<string>, fsync?: boolean): Promise<string[]>;
}

/** Besides files, a claim names one build, so that it stays listed. */
export function buildClaim(catalog: Pick<StoredCatalog, 'app' | 'item' | 'build'>): string {
  return `${appClaim(catalog)}/${catalog.build}`;
}

/** Or all the builds of its app. */
export function appClaim(catalog: Pick<StoredCatalog, 'app' | 'item'>): string {
  return `build/${indexKey(catalog)}`;
}

const NO_PEERS: Peers = { forEachClaim: async () => {}, announce: async () => undefined };

function* notIn(logged: FileMap, paths: Iterable<string>): Generator<string> {
  for (const path of paths) if (!logged.has(path)) yield path;
}

/** The caller holds the store's lock, which keeps all others out. */
export const SINGLE_WRITER: Coordination = {
  asWriter: (store, _waiting, writer) => writer.run(store, false),
  asPruner: (store, _waiting, work) => work(store, NO_PEERS),
  observePeers: () => NO_PEERS,
  // No path is logged twice, so a run that fails again and again does not fill the disk.
  async logIntent(store, paths, fsync) {
    const logged = new FileMap();
    await forEachLogged(store, (path) => logged.set(path));
    return logPaths(store, notIn(logged, paths), fsync);
  },
};
