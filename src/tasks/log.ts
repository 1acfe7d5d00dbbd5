import { createHash } from 'node:crypto';
import { abortable } from '../base/async.js';
import { hasCode, SteamdlError, usageError } from '../base/errors.js';
import { listSome } from '../base/text.js';
import { type Catalog, DEFAULT_BRANCH, type DepotRef, manifestKey } from '../content/catalog.js';
import { type Build, chooseBuild } from '../content/choice/choose.js';
import { type Selection, THIS_PLATFORM } from '../content/selection.js';
import { sha1 } from '../formats/hashes.js';
import { Entries } from '../formats/manifest/entries.js';
import type { ManifestEntry } from '../formats/manifest/model.js';
import { vpkDirectoryNames } from '../formats/vpk.js';
import { foldedPath } from '../install/paths.js';
import type { Layer } from '../install/plan/layout.js';
import { AppIndex } from '../mirror/index/app-index.js';
import { highestIdFirst, onBranch } from '../mirror/index/latest.js';
import { openStore } from '../mirror/store/open.js';
import type { Run } from '../run/client.js';
import { servicesOf } from '../run/folders.js';
import { findRequest } from '../run/requests/find-requests.js';
import { networkOf, openSource } from '../run/sources.js';
import type { ContentOptions } from '../targets/options.js';
import { BuildView } from '../view/build-view.js';
import { findFile, plainPath } from '../view/find.js';
import { Reader } from '../view/reader.js';
import { identityOf, type ViewFile } from '../view/view.js';

/** Left to itself, V8 lets tens of megabytes of used manifests pile up. */
const BUILDS_PER_COLLECTION = 25;

type KeptLayer = Layer & { entries: Entries };

export interface FileLog {
  app: number;
  branch: string;
  path: string;
  /** Oldest first. `size` and `sha1` are null for a build that has dropped the file. */
  changes: { build: number; size: number | null; sha1: string | null }[];
}

/** Whether a depot's file is the one at `path`, an archive on the way to it, or a part of such an archive. */
function bearsOn(path: string): (name: string) => boolean {
  const wanted = `${foldedPath(path)}/`;
  return (name) => [name, ...vpkDirectoryNames(name)].some((one) => wanted.startsWith(`${foldedPath(one)}/`));
}

/** A copy of the entries that bear on a path, so that the rest need not be held. */
function narrowed(whole: Entries, isRelevant: (name: string) => boolean): Entries {
  const relevant: ManifestEntry[] = [];
  for (const entry of whole) if (isRelevant(entry.path)) relevant.push(entry);
  // A link may lead to any other entry.
  return relevant.some(({ linkTarget }) => linkTarget !== '') ? whole : Entries.of(relevant);
}

function choose(catalog: Catalog, selection: Selection): Build | undefined {
  try {
    return chooseBuild(catalog, selection, THIS_PLATFORM);
  } catch (error) {
    if (hasCode(error, 'not-found', 'no-access')) return undefined;
    throw error;
  }
}

/** An archive gives only a CRC, so its entry has to be read. */
async function sha1Of(file: ViewFile, reader: Reader): Promise<string | null> {
  if (file.crc32 === undefined) return file.sha1 ?? null;
  const hash = createHash('sha1');
  for await (const bytes of reader.whole(file)) hash.update(bytes);
  return hash.digest('hex');
}

/** The builds of a mirror in which a file changed. Each manifest is fetched once, and held only until its last build. */
export async function log(
  run: Run,
  app: number | string,
  written: string,
  options: ContentOptions,
  collectGarbage?: () => Promise<void>,
): Promise<FileLog> {
  const { from, branch = DEFAULT_BRANCH } = options;
  if (from === undefined)
    throw usageError('log needs a mirror, as Steam keeps no list of earlier builds.', 'Give it with --from.');
  const request = await findRequest(run, app, options);
  const [source, store] = [await openSource(run, request), await openStore(from, networkOf(run))];
  const index = await AppIndex.open(store, request.app);
  const builds = highestIdFirst(onBranch(await index.all(), branch)).reverse();
  const lastUses = new Map(builds.flatMap((build) => build.depots.map((depot) => [manifestKey(depot), build])));
  const [path, reader, layers] = [
    plainPath(written),
    new Reader(servicesOf(run, source)),
    new Map<string, KeptLayer>(),
  ];
  const isRelevant = bearsOn(path);
  const layerOf = async (depot: DepotRef): Promise<KeptLayer> => {
    const known = layers.get(manifestKey(depot));
    if (known) return known;
    const { manifest } = await abortable(source.manifest(depot), run.signal);
    const layer = { origin: manifestKey(depot), depot, entries: narrowed(manifest.entries, isRelevant) };
    layers.set(manifestKey(depot), layer);
    return layer;
  };

  const [changes, unknown]: [FileLog['changes'], number[]] = [[], []];
  let last: string | undefined;
  let found: { among: string; file: ViewFile | undefined } | undefined;
  for (const [at, build] of builds.entries()) {
    if (at > 0 && at % BUILDS_PER_COLLECTION === 0) await collectGarbage?.().catch(() => {});
    const { depots = [], os = '' } = choose(await index.catalog(build), request.selection) ?? {};
    const stored: KeptLayer[] = [];
    for (const depot of depots)
      if (build.depots.map(manifestKey).includes(manifestKey(depot))) stored.push(await layerOf(depot));
    // While these entries stay the same, an archive among them is not read again.
    const among = [os, ...stored.map(({ entries }) => sha1(entries.payload))].join();
    if (found?.among !== among) found = { among, file: await findFile(new BuildView(stored, os), path, reader) };
    const { file } = found;
    const identity = file && (file.sha1 ?? identityOf(file));
    if (!file && (stored.length < depots.length || stored.length === 0)) unknown.push(build.catalog.build);
    else if (identity !== last) {
      changes.push({
        build: build.catalog.build,
        size: file?.size ?? null,
        sha1: file ? await sha1Of(file, reader) : null,
      });
      last = identity;
    }
    for (const key of layers.keys()) if (lastUses.get(key) === build) layers.delete(key);
  }
  const hint = 'Choose content with the same flags as the mirror was made with, such as --os.';
  if (changes.length === 0)
    throw new SteamdlError(
      'not-found',
      `No build of app ${request.app} on ${branch} in ${store.name} has "${written}".`,
      { hint: unknown.length > 0 ? hint : undefined },
    );
  if (unknown.length > 0)
    run.report({
      type: 'warning',
      message: `The mirror lacks depots of build ${listSome(unknown)}, which may have the file. ${hint}`,
    });
  return { app: request.app, branch, path, changes };
}
