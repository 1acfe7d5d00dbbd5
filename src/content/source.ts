import type { Chunk, Manifest } from '../formats/manifest/model.js';
import type { Catalog, DepotRef } from './catalog.js';
import type { HostedFile } from './hosted.js';
import type { ItemLookUp } from './items.js';
import type { Selection } from './selection.js';

export interface BuildQuery {
  branch?: string;
  branchPassword?: string;
  /** Only a mirror knows builds other than a branch's latest. */
  build?: number;
  /** A mirror's latest build is the newest that it holds whole for this. */
  selection?: Selection;
  /** Nothing may change, the account's licences included. */
  dryRun?: boolean;
}

export interface Branch {
  name: string;
  build: number;
  passwordRequired: boolean;
  description?: string;
  /** Unix seconds. */
  updated?: number;
}

export interface FetchedManifest {
  /** With clear names. */
  manifest: Manifest;
  /** As the CDN serves it. */
  body: Buffer;
}

/** Saves a body in two steps, as checking it uses it up. Neither fails. */
export interface Keeper {
  write(body: Buffer): Promise<void>;
  /** The body that was last written has passed its check. */
  keep(): void;
}

/** The run's bounds, for a source that has some chunks without the network. */
export interface Flow<T> {
  /** Waits for memory and a place in the request window. Gives the function that returns them unused. */
  admit(): Promise<() => void>;
  /** Waits for the rate limit. The request must follow at once. */
  pace(): Promise<void>;
  /** Waits for memory for a body from the disk. Gives the function that returns it. */
  holdCached(bytes: number): Promise<() => void>;
  /** As the request's `use`, for a body that was not downloaded. */
  useCached(body: Buffer): Promise<T>;
}

export interface ChunkRequest<T> {
  depot: DepotRef;
  chunk: Chunk;
  /** Takes the body as the CDN serves it. If it throws a `content` error, the source looks elsewhere. */
  use(body: Buffer, keeper?: Keeper): Promise<T>;
  flow?: Flow<T>;
  /** Called when a server asks for less load, or goes silent. */
  onPushback?(): void;
  /** Called with how much of the body one try has received. */
  onProgress?(received: number): void;
  signal: AbortSignal;
}

export interface FileRequest {
  file: HostedFile;
  /** The caller checks what is written there against the file's SHA-1, where that is known. */
  writeTo: string;
  /** Called with each piece as it arrives. The transfer waits for it. */
  pace?(bytes: number): Promise<void> | undefined;
  onBytes(count: number): void;
  signal: AbortSignal;
}

/** Room that a cache takes on a disk, and gives up to whatever else the run writes there. */
export interface CacheRoom {
  size(): Promise<number>;
  /** Deletes at least that many bytes if it has them, and adds none for the rest of the run. */
  shrink(bytes: number): Promise<void>;
}

/** Where builds come from: Steam, or a mirror. */
export interface Source {
  /** `chunk` calls the request's `flow` itself. For any other source, the caller has done so. */
  readonly controlsFlow?: boolean;
  catalog(app: number, query: BuildQuery): Promise<Catalog>;
  /** The app's branches, as far as the source knows more of them than that of `catalog`. */
  branches(catalog: Catalog): Promise<Branch[]>;
  /** Prepares for a build that is known from elsewhere: Steam serves a locked branch only once it has had the password. */
  unlock(catalog: Catalog, query: BuildQuery): Promise<void>;
  manifest(depot: DepotRef): Promise<FetchedManifest>;
  key(depot: DepotRef): Promise<Buffer>;
  chunk<T>(request: ChunkRequest<T>): Promise<T>;
  items: ItemLookUp;
  file(request: FileRequest): Promise<void>;
  /** The source's cache, if that is on the same disk as `path`. */
  cacheOn?(path: string): CacheRoom | undefined;
}

/** A source that does some things its own way, and leaves the rest to `inner`. */
export function wrapSource(inner: Source, own: Partial<Source>): Source {
  return {
    controlsFlow: inner.controlsFlow,
    catalog: (app, query) => inner.catalog(app, query),
    branches: (catalog) => inner.branches(catalog),
    unlock: (catalog, query) => inner.unlock(catalog, query),
    manifest: (depot) => inner.manifest(depot),
    key: (depot) => inner.key(depot),
    chunk: (request) => inner.chunk(request),
    items: (ids) => inner.items(ids),
    file: (request) => inner.file(request),
    cacheOn: (path) => inner.cacheOn?.(path),
    ...own,
  };
}
