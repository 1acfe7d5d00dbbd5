import pLimit from 'p-limit';
import { abortable } from '../base/async.js';
import { groupBy } from '../base/collections.js';
import { discard, fillsItsBuffer } from '../base/memory.js';
import type { DepotRef } from '../content/catalog.js';
import { manifestKey } from '../content/catalog.js';
import type { PathFilter } from '../content/filter.js';
import { revisionIn } from '../content/hosted.js';
import type { Source } from '../content/source.js';
import type { Chunk, Manifest, ManifestEntry } from '../formats/manifest/model.js';
import { FileFlag } from '../formats/manifest/model.js';
import type { Services } from '../transfer/pipeline.js';
import type { Layer } from './plan/layout.js';
import type { Folder } from './record/folder.js';
import { itemFinder } from './record/items.js';
import { depotsOf, type InstallRecord, type Intent, manifestsOf, type RecordedFile } from './record/record.js';

export const MANIFESTS_AT_ONCE = 6;

/** What a folder should come to hold. */
export interface Goal
  extends Pick<Intent, 'target' | 'selection' | 'partial' | 'rejected' | 'workshop' | 'items' | 'rejectedItems'> {
  /** The depots that the layers come from, so that a folder that has them needs no manifest. */
  readonly depots: readonly DepotRef[];
  layers(): Promise<Layer[]>;
  /** Which of the layers' files are wanted. By default, all. */
  readonly filter?: PathFilter;
  /** Whether an installed file stays although no layer has it. */
  spares(file: RecordedFile): boolean;
  /** For a partial update: whether an installed file covers a layer's. */
  overlays?(file: RecordedFile, layer: Layer): boolean;
  /** The flag that has brought together two depots which are not meant to share a folder, if one has. */
  joinedBy?(a: Layer, b: Layer): string | undefined;
  /** The depots that Steam withholds. Known once the layers are. */
  refused?(): readonly number[];
  /** Paths that keep their case, whichever the layers give them. */
  readonly spellings?: readonly string[];
  /** The layers give paths as they are on disk. A run with `--lowercase` may have left some in their own case. */
  readonly keepsCase?: boolean;
  /** Files that are put right as by `--verify`, even without it. */
  readonly repairs?: ReadonlySet<string>;
  /** What the filter leaves out is removed. */
  readonly narrows?: boolean;
  /** It is no update, so it does not take the place of a staged one. */
  readonly isOfRecord?: boolean;
  /** For a rollback: the `time` of the kept build that it returns to. */
  readonly restores?: string;
}

async function fetchManifest(source: Source, depot: DepotRef): Promise<Manifest> {
  const { manifest, body } = await source.manifest(depot);
  // The collector would come for a large zip only after the planning, which is when memory is scarcest.
  if (body.buffer !== manifest.entries.payload.buffer && fillsItsBuffer(body)) discard(body);
  manifest.entries.shrink();
  return manifest;
}

/** A depot's files, by the folder's own copy of the manifest if it has one. */
export async function depotLayer(
  folder: Folder,
  source: Source,
  depot: DepotRef,
): Promise<Layer & { manifest: Manifest }> {
  const origin = manifestKey(depot);
  const local = await folder.readManifest(origin);
  const unsaved = local?.depot !== depot.id || local.id !== depot.manifest;
  const manifest = unsaved ? await fetchManifest(source, depot) : local;
  return { origin, depot, manifest, unsaved, entries: manifest.entries };
}

export function entryOf(
  { path, type, size, sha1, linkTarget = '', executable, userConfig }: RecordedFile,
  chunks: Chunk[],
): ManifestEntry {
  const flags =
    (type === 'directory' ? FileFlag.directory : 0) |
    (executable ? FileFlag.executable : 0) |
    (userConfig ? FileFlag.userConfig : 0);
  return { path, size, sha1, flags, linkTarget, chunks };
}

/** A hosted file that a record lists. Its URL is not on record, so a source has to find it by its item. */
export function recordedHostedLayer(file: RecordedFile, item: string | undefined): Layer {
  const { path: name, origin, size, sha1, type } = file;
  const hosted = { name, item, size, sha1, revision: revisionIn(origin) ?? '' };
  return { origin, entries: [entryOf(file, [])], hosted: type === 'file' ? hosted : undefined };
}

/** The goal of holding just what a record lists, which need not be the latest build. With `lowercase`, its files move. */
export function goalOfRecord(
  folder: Folder,
  record: InstallRecord,
  { source, signal }: Services,
  lowercase = false,
): Goal {
  const { target, selection, depots, files, partial, rejected, workshop, items, rejectedItems } = record;
  const layers = async (): Promise<Layer[]> => {
    const listed = new Set(['', ...manifestsOf(record)]);
    const byOrigin = groupBy(files, ({ origin }) =>
      listed.has(origin) ? origin : revisionIn(origin) === undefined ? 'unlisted' : 'hosted',
    );
    // Manifests give only the chunks: a recorded path may be in another case, or a copy that stands in for a link.
    const recordedPart = async (depot: DepotRef): Promise<Layer> => {
      const layer: Layer & { manifest: Manifest } = await abortable(depotLayer(folder, source, depot), signal);
      const byContent = new Map<string, ManifestEntry>();
      for (const entry of layer.manifest.entries) byContent.set(entry.sha1, entry);
      // No file may be left out for naming a manifest that the record does not list: it would be deleted.
      const strays = byOrigin.get('unlisted')?.filter(({ sha1, size }) => size === 0 || byContent.has(sha1));
      const own = (byOrigin.get(layer.origin) ?? []).concat(strays ?? []);
      return { ...layer, entries: own.map((file) => entryOf(file, byContent.get(file.sha1)?.chunks ?? [])) };
    };
    const itemOf = itemFinder(items);
    const hosted = (byOrigin.get('hosted') ?? []).map((file) =>
      recordedHostedLayer(file, target.kind === 'workshop' ? target.item : itemOf(file.path)?.id),
    );
    return [...(await pLimit(MANIFESTS_AT_ONCE).map(depotsOf(record), recordedPart)), ...hosted];
  };
  return {
    ...{ target, selection, depots, partial, rejected, workshop, items, rejectedItems },
    layers,
    isOfRecord: true,
    spares: ({ path }) => !lowercase || path === path.toLowerCase(),
    refused: () => record.refused ?? [],
  };
}
