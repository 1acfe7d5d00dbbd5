// Work on a build depot by depot. The folder may hold `{depot}`.

import pLimit from 'p-limit';
import { type SteamdlError, usageError } from '../base/errors.js';
import type { DepotRef } from '../content/catalog.js';
import { checkFilter, PathFilter } from '../content/filter.js';
import { filtersFiles } from '../content/narrowing.js';
import type { Selection } from '../content/selection.js';
import type { Manifest } from '../formats/manifest/model.js';
import { depotLayer } from '../install/goal.js';
import { checkSeeds } from '../install/prepare/donors.js';
import { Folder } from '../install/record/folder.js';
import { downloadInto } from '../run/apps/download-into.js';
import { gather, incomplete } from '../run/apps/gather.js';
import type { DownloadResult } from '../run/apps/result.js';
import type { Run } from '../run/client.js';
import { openFolder } from '../run/folders.js';
import { type AppOutcome, settle } from '../run/outcome.js';
import { findRequest } from '../run/requests/find-requests.js';
import { FOLDERS_AT_ONCE, type Resolved, resolveRequest } from '../run/requests/resolve.js';
import type { TargetOptions } from '../targets/options.js';

export type { Manifest };

function folderOf({ out }: Resolved, { id }: DepotRef): string {
  return out.replaceAll('{depot}', String(id));
}

/** Hands `use` the manifest of each depot that a download would take. `error` names those that Steam withholds. */
export async function eachManifest<T>(
  run: Run,
  app: number | string,
  options: TargetOptions,
  use: (manifest: Manifest, folder: string) => Promise<T>,
): Promise<{ branch: string; results: T[]; error?: SteamdlError }> {
  const whole = await resolveRequest(run, await findRequest(run, app, options));
  const { granted, refused } = await gather(whole, run.signal, async (depot) => ({
    result: await use((await whole.source.manifest(depot)).manifest, folderOf(whole, depot)),
  }));
  const results = granted.map(({ result }) => result);
  return { branch: whole.build.catalog.branch, results, error: incomplete(whole.request.app, refused) };
}

/** The selection, less the patterns that match nothing of this depot; or none, if it takes no file of it. */
async function selectionIn(whole: Resolved, depot: DepotRef, overall: PathFilter): Promise<Selection | undefined> {
  const { selection } = whole.request;
  const own = { ...selection, depots: [selection.depots?.find(({ id }) => id === depot.id) ?? { id: depot.id }] };
  const hasContent = whole.build.catalog.depots.some(({ id, size }) => id === depot.id && size);
  if (hasContent && !filtersFiles(selection)) return own;
  const filter = new PathFilter(selection);
  let isWanted = false;
  for (const { path } of (await depotLayer(new Folder(folderOf(whole, depot)), whole.source, depot)).entries)
    if (filter.wants(path) && overall.wants(path)) isWanted = true;
  const unmatched = new Set(filter.unmatched);
  const matched = (patterns?: readonly string[]): string[] | undefined =>
    patterns?.filter((one) => !unmatched.has(one));
  return isWanted ? { ...own, include: matched(own.include), fileList: matched(own.fileList) } : undefined;
}

/** Installs each depot in a folder of its own. One that fails does not stop the others. */
export async function downloadDepots(
  run: Run,
  name: number | string,
  options: TargetOptions,
): Promise<AppOutcome<DownloadResult>[]> {
  if (options.archive) throw usageError('--archive packs one folder, and here each depot has its own.');
  await checkSeeds(options.seed ?? []);
  const whole = await resolveRequest(run, await findRequest(run, name, options));
  const { request, build } = whole;
  const overall = new PathFilter(request.selection);
  const { granted, refused } = await gather(whole, run.signal, async (depot) => ({
    selection: await selectionIn(whole, depot, overall),
  }));
  const parts = granted.flatMap(({ depot, selection }): Resolved[] => {
    const alone = { ...build, depots: [depot], skipped: [], unavailable: [], unlicensed: [] };
    return selection
      ? [{ ...whole, out: folderOf(whole, depot), request: { ...request, selection }, build: alone }]
      : [];
  });
  checkFilter(overall, parts.length > 0, run.report);
  const outcomes = await pLimit(FOLDERS_AT_ONCE).map(parts, (part) =>
    settle(run, () => openFolder(run, part.out, request, (folder) => downloadInto(run, part, folder))),
  );
  const error = incomplete(request.app, refused);
  return [...outcomes, ...(error ? [{ error }] : [])].map((outcome) => ({ app: request.app, ...outcome }));
}
