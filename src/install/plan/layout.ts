import { damaged, explained, hasCode } from '../../base/errors.js';
import type { PathFilter } from '../../content/filter.js';
import { entryType, type ManifestEntry } from '../../formats/manifest/model.js';
import {
  allowedPath,
  ancestorsOf,
  containedPath,
  linkLeaves,
  parentOf,
  Spellings,
  safePath,
  slashedPath,
} from '../paths.js';
import { PathTable } from './path-table.js';
import { refusal } from './refusal.js';
import { type Layer, Wanted } from './wanted.js';

export { type Layer, Wanted };

/** The origin of the user's own files, which no record lists. */
export const USERS_ORIGIN = 'user';

/** Two looks at a path may give two objects. */
export interface Layout extends Iterable<[string, Wanted]> {
  readonly size: number;
  get(path: string): Wanted | undefined;
  has(path: string): boolean;
  keys(): Iterable<string>;
  values(): Iterable<Wanted>;
}

export interface LayoutOptions {
  /** Of a game's items, it only excludes. */
  filter?: Pick<PathFilter, 'wants' | 'excludes'>;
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
function addParents(layout: PathTable, layers: readonly Layer[]): void {
  const settled = new Set(['']);
  for (const child of layout.values()) {
    if (settled.has(parentOf(child.path))) continue;
    const missing: string[] = [];
    let covered = false;
    for (const path of ancestorsOf(child.path)) {
      const parent = layout.get(path);
      if (parent?.type === 'directory') continue;
      if (parent?.type === 'symlink')
        throw refusal(damaged(`The path "${child.path}" is unsafe: it lies under the link "${path}".`), [path]);
      if (parent?.layer === child.layer)
        throw refusal(damaged(`The path "${child.path}" lies under the file "${path}".`), [path]);
      covered ||= parent !== undefined && layers.indexOf(parent.layer) > layers.indexOf(child.layer);
      missing.push(path);
    }
    if (covered) layout.delete(child.path);
    else {
      for (const path of missing) layout.set(new Wanted(path, child.layer));
      settled.add(parentOf(child.path));
    }
  }
}

/** Settles what belongs at every path. It refuses anything unsafe that is not excluded, before a byte is written. */
export function layOut(layers: readonly Layer[], options: LayoutOptions = {}): Layout {
  const { filter, foldCase, installed = [], lowercase, onCovered } = options;
  const spellings = foldCase ? new Spellings() : undefined;
  if (spellings) for (const path of installed) spellings.of(path);
  const layout = new PathTable(layers);
  for (const [number, layer] of layers.entries()) {
    const { prefix, entries } = layer;
    let current = '';
    try {
      const top = prefix && (spellings?.of(prefix) ?? prefix);
      if (top) layout.set(new Wanted(top, layer));
      for (let index = 0; index < entries.length; index++) {
        const entry = entries.at(index) as ManifestEntry;
        const listed = entry.path;
        const slashed = slashedPath(listed);
        current = prefix ? `${prefix}/${slashed}` : slashed;
        // `wants` goes first, as it notes the patterns that match.
        const isWanted = prefix || slashed === '' || (filter?.wants(slashed) ?? true);
        if ((prefix || !isWanted) && filter?.excludes(current)) continue;
        const own = containedPath(listed);
        if (own === '' && entryType(entry) !== 'directory') throw damaged('A file has no name.');
        if (own === '' || !isWanted) continue;
        const isLowered = lowercase && layer.origin !== USERS_ORIGIN;
        const cased = isLowered ? safePath(current.toLowerCase()) : allowedPath(current);
        const path = spellings?.of(cased) ?? cased;
        const isLink = entryType(entry) === 'symlink';
        const wanted = new Wanted(path, layer, isLink ? checkedLink(path, entry, isLowered) : index);
        const earlier = onCovered && layout.get(path);
        if (earlier) onCovered(earlier, wanted);
        if (path === listed && !isLink) layout.setListed(path, number, index);
        else layout.set(wanted);
      }
    } catch (thrown) {
      const error = current && hasCode(thrown, 'content') ? refusal(thrown, [current]) : thrown;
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
  for (const wanted of layout instanceof PathTable ? layout.objects() : layout.values())
    if (wanted.type === 'symlink') links.push(wanted);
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
