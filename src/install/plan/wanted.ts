import type { DepotRef } from '../../content/catalog.js';
import type { HostedFile } from '../../content/hosted.js';
import { sha1 } from '../../formats/hashes.js';
import type { Manifest } from '../../formats/manifest/model.js';
import {
  type Chunk,
  type EntryType,
  entryType,
  FileFlag,
  isExecutable,
  type ManifestEntry,
} from '../../formats/manifest/model.js';

const EMPTY_SHA1 = sha1('');
/** In a larger layer each path is decoded anew, as keeping them would take more memory than all the rest. */
const MOST_KEPT_PATHS = 150_000;

/** Files that come from one place. Later layers cover earlier ones. */
export interface Layer {
  /** Names the place in the record. For a depot it is the manifest's key. */
  readonly origin: string;
  readonly entries: Iterable<ManifestEntry> & Pick<readonly ManifestEntry[], 'length' | 'at'>;
  /** For a game's Workshop item: the folder that its entries go into. File filters do not apply to it. */
  readonly prefix?: string;
  readonly depot?: DepotRef;
  readonly manifest?: Manifest;
  /** The folder has no copy of the manifest yet. */
  readonly unsaved?: boolean;
  /** For a layer of one file that has no chunks, but a URL. */
  readonly hosted?: HostedFile;
  /** For a layer of one file that comes from the user's backup, and takes the place of the build's. */
  readonly saved?: { readonly path: string; readonly standsFor: { readonly size: number; readonly sha1: string } };
}

/** One path of the finished folder. It holds little itself, as there may be very many. */
export class Wanted {
  readonly type: EntryType;
  #path: string | undefined;

  /** `source` is its entry, or that entry's index in the layer. A folder that manifests leave out has none. */
  constructor(
    path: string | undefined,
    readonly layer: Layer,
    private readonly source?: ManifestEntry | number,
  ) {
    const { entry } = this;
    this.#path = path;
    this.type = entry ? entryType(entry) : 'directory';
  }

  private get entry(): ManifestEntry | undefined {
    return typeof this.source === 'number' ? this.layer.entries.at(this.source) : this.source;
  }

  /** By default, its entry's. */
  get path(): string {
    const path = this.#path ?? this.entry?.path ?? '';
    if (this.layer.entries.length < MOST_KEPT_PATHS) this.#path = path;
    return path;
  }

  get file(): ManifestEntry | undefined {
    return this.type === 'file' ? this.entry : undefined;
  }

  get size(): number {
    return this.file?.size ?? 0;
  }

  /** Empty for a folder or a link, and where it cannot be known before the file is fetched. */
  get sha1(): string {
    const { file } = this;
    return file?.size === 0 && !this.layer.hosted ? EMPTY_SHA1 : (file?.sha1 ?? '');
  }

  get linkTarget(): string | undefined {
    return this.type === 'symlink' ? this.entry?.linkTarget : undefined;
  }

  get flaggedExecutable(): boolean {
    const { file } = this;
    return file !== undefined && isExecutable(file);
  }

  get userConfig(): boolean {
    return ((this.file?.flags ?? 0) & FileFlag.userConfig) !== 0;
  }

  /** Decoded anew each time. */
  get chunks(): readonly Chunk[] {
    return this.size > 0 ? (this.file?.chunks ?? []) : [];
  }

  copyAt(path: string): Wanted {
    return new Wanted(path, this.layer, this.source);
  }
}
