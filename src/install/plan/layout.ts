import { damaged, explained } from '../../base/errors.js';
import type { DepotRef } from '../../content/catalog.js';
import type { PathTest } from '../../content/globs.js';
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
import { allowedPath, ancestorsOf, containedPath, linkLeaves, parentOf, Spellings, safePath } from '../paths.js';

const EMPTY_SHA1 = sha1('');

/** The origin of the user's own files, which no record lists. */
export const USERS_ORIGIN = 'user';

/** Files that come from one place. Later layers cover earlier ones. */
export interface Layer {
  /** Names the place in the record. For a depot it is the manifest's key. */
  readonly origin: string;
  readonly entries: Iterable<ManifestEntry> & { readonly length: number };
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

  /** A folder that manifests leave out has no entry. */
  constructor(
    readonly path: string,
    readonly layer: Layer,
    private readonly entry?: ManifestEntry,
  ) {
    this.type = entry ? entryType(entry) : 'directory';
  }

  get file(): ManifestEntry | undefined {
    return this.type === 'file' ? this.entry : undefined;
  }

  get size(): number {
    return this.file?.size ?? 0;
  }

  /** Empty for a folder or a link, and where it cannot be known before the file is fetched. */
  get sha1(): string {
    return this.file?.size === 0 && !this.layer.hosted ? EMPTY_SHA1 : (this.file?.sha1 ?? '');
  }

  get linkTarget(): string | undefined {
    return this.type === 'symlink' ? this.entry?.linkTarget : undefined;
  }

  get flaggedExecutable(): boolean {
    return this.file !== undefined && isExecutable(this.file);
  }

  get userConfig(): boolean {
    return ((this.file?.flags ?? 0) & FileFlag.userConfig) !== 0;
  }

  /** Decoded anew each time. */
  get chunks(): readonly Chunk[] {
    return this.size > 0 ? (this.file?.chunks ?? []) : [];
  }

  copyAt(path: string): Wanted {
    return new Wanted(path, this.layer, this.entry);
  }
}

export type Layout = ReadonlyMap<string, Wanted>;

export interface LayoutOptions {
  wants?: PathTest;
  /** Paths that differ only in case are one path, spelled as in `installed` if it is there. */
  foldCase?: boolean;
  installed?: Iterable<string>;
  lowercase?: boolean;
  /** Hears of each path that a later layer takes from an earlier. */
  onCovered?(earlier: Wanted, later: Wanted): void;
}

function checkedLink(path: string, { flags, linkTarget }: ManifestEntry, lowercase = false): ManifestEntry {
  if (linkTarget.includes('\0')) throw damaged(`The link "${path}" has a NUL in its target.`);
  const target = lowercase && !linkTarget.startsWith('/') ? linkTarget.toLowerCase() : linkTarget;
  return { path, size: 0, flags, sha1: '', chunks: [], linkTarget: target };
}

/** Adds the folders that manifests leave out, and settles paths that are a file in one layer and a folder in another. */
function addParents(layout: Map<string, Wanted>, layers: readonly Layer[]): void {
  const settled = new Set(['']);
  for (const child of layout.values()) {
    if (settled.has(parentOf(child.path))) continue;
    const missing: string[] = [];
    let covered = false;
    for (const path of ancestorsOf(child.path)) {
      const parent = layout.get(path);
      if (parent?.type === 'directory') continue;
      if (parent?.type === 'symlink')
        throw damaged(`The path "${child.path}" is unsafe: it lies under the link "${path}".`);
      if (parent?.layer === child.layer) throw damaged(`The path "${child.path}" lies under the file "${path}".`);
      covered ||= parent !== undefined && layers.indexOf(parent.layer) > layers.indexOf(child.layer);
      missing.push(path);
    }
    if (covered) layout.delete(child.path);
    else {
      for (const path of missing) layout.set(path, new Wanted(path, child.layer));
      settled.add(parentOf(child.path));
    }
  }
}

/** Settles what belongs at every path. It refuses anything unsafe, selected or not, before a byte is written. */
export function layOut(layers: readonly Layer[], options: LayoutOptions = {}): Layout {
  const { wants, foldCase, installed = [], lowercase, onCovered } = options;
  const spellings = foldCase ? new Spellings() : undefined;
  if (spellings) for (const path of installed) spellings.of(path);
  const layout = new Map<string, Wanted>();
  for (const layer of layers) {
    const { prefix } = layer;
    try {
      const top = prefix && (spellings?.of(prefix) ?? prefix);
      if (top) layout.set(top, new Wanted(top, layer));
      for (const entry of layer.entries) {
        const own = containedPath(entry.path);
        if (own === '' && entryType(entry) !== 'directory') throw damaged('A file has no name.');
        if (own === '' || (wants && !prefix && !wants(own))) continue;
        const safe = prefix ? `${prefix}/${own}` : own;
        const isLowered = lowercase && layer.origin !== USERS_ORIGIN;
        const cased = isLowered ? safePath(safe.toLowerCase()) : allowedPath(safe);
        const path = spellings?.of(cased) ?? cased;
        const wanted = new Wanted(
          path,
          layer,
          entryType(entry) === 'symlink' ? checkedLink(path, entry, isLowered) : entry,
        );
        const earlier = onCovered && layout.get(path);
        if (earlier) onCovered(earlier, wanted);
        layout.set(path, wanted);
      }
    } catch (error) {
      if (prefix) throw explained(`The item for ${prefix}`, error);
      throw layer.depot ? explained(`Depot ${layer.depot.id}`, error) : error;
    }
  }
  addParents(layout, layers);
  return layout;
}

export function filtered(layout: Layout, keeps: (wanted: Wanted) => boolean): Layout {
  const kept = new Map<string, Wanted>();
  for (const wanted of layout.values()) if (keeps(wanted)) kept.set(wanted.path, wanted);
  return kept;
}

export function linksOf(layout: Layout): Wanted[] {
  const links: Wanted[] = [];
  for (const wanted of layout.values()) if (wanted.type === 'symlink') links.push(wanted);
  return links;
}

/** Those that may lead out of the folder, or out of their item's. */
export function leavingLinks(layout: Layout): Wanted[] {
  const links = linksOf(layout);
  const paths = new Set(links.map(({ path }) => path.toLowerCase()));
  return links.filter(({ path, linkTarget = '', layer: { prefix } }) => {
    const [top, own] = prefix ? [`${prefix}/`, path.split('/').slice(prefix.split('/').length).join('/')] : ['', path];
    return linkLeaves(own, linkTarget, (other) => paths.has((top + other).toLowerCase()));
  });
}

/** Windows and macOS ignore case, whether it is the files or this machine that they describe. */
export function foldsCase(os?: string): boolean {
  return os === 'windows' || os === 'macos' || process.platform === 'win32' || process.platform === 'darwin';
}
