import { usageError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { listSome, sameName } from '../base/text.js';
import { writeAppManifest } from '../install/appmanifest.js';
import { archiveType, findSevenZip, writeArchive } from '../install/archive.js';
import { checkSeeds } from '../install/donors.js';
import { checkFilter, PathFilter } from '../install/filter.js';
import type { Folder } from '../install/folder.js';
import { type Goal, type InstallResult, install } from '../install/install.js';
import { foldsCase, type Layout, layOut, leavingLinks } from '../install/layout.js';
import type { InstallRecord, RecordedFile } from '../install/record.js';
import type { Skipped } from '../steam/apps/choose.js';
import { DEFAULT_LANGUAGE } from '../steam/apps/selection.js';
import { type DepotRef, manifestKey } from '../steam/catalog.js';
import type { Run } from './client.js';
import { keepPatterns, type LoadedManifest, loadManifest, openFolder } from './folders.js';
import { gather, incomplete, skippedDepots } from './gather.js';
import { type Ending, expandPath, forEachBuild, type Outcome, type Resolved } from './resolve.js';
import type { Target } from './target.js';

export interface DownloadResult extends InstallResult {
  app: number;
  name: string;
  branch: string;
  build: number;
  out: string;
  depots: { id: number; manifest: string }[];
  skipped: Skipped[];
  archive?: string;
}

function noteChanges(previous: InstallRecord | undefined, next: Goal['about'], out: string, report: Report): void {
  if (!previous) return;
  const settings = ({ branch, selection }: Goal['about']): Record<string, string> => ({
    branch,
    OS: selection.os ?? '',
    language: selection.language ?? DEFAULT_LANGUAGE,
  });
  for (const [setting, before] of Object.entries(settings(previous))) {
    const after = settings(next)[setting] ?? '';
    if (!sameName(before, after))
      report({ type: 'notice', message: `The ${setting} of ${out} changes from ${before} to ${after}.` });
  }
}

function layOutBuild(
  { build }: Resolved,
  folder: Folder,
  manifests: (LoadedManifest & { depot: DepotRef })[],
  filter: PathFilter,
  report: Report,
): Layout {
  const layout = layOut(
    manifests.map(({ depot, manifest }) => ({ origin: manifestKey(depot), depot, entries: manifest.entries })),
    {
      wants: (path) => filter.wants(path),
      foldCase: foldsCase(build.os),
      installed: [...folder.records.values()].flatMap(({ files }) => files.map(({ path }) => path)),
    },
  );
  checkFilter(filter, layout.size > 0, report);
  const leaving = leavingLinks(layout).map(({ path, linkTarget }) => `${path} -> ${linkTarget}`);
  if (leaving.length > 0) report({ type: 'warning', message: `Links lead outside the folder: ${listSome(leaving)}.` });
  return layout;
}

/** An installed file that is not selected stays, unless the run is wide enough to know that it no longer belongs. */
function sparing(
  { build }: Resolved,
  previous: InstallRecord | undefined,
  refused: Skipped[],
  filter: PathFilter,
): Goal['spares'] {
  const earlier = [...(previous?.depots ?? []), ...(previous?.earlierDepots ?? [])];
  const spared = earlier.filter((depot) => build.spares(depot) || refused.some(({ id }) => id === depot.id));
  const origins = new Set(spared.map(manifestKey));
  return (file: RecordedFile) => origins.has(file.origin) || !filter.wants(file.path);
}

function archivePath({ target, build }: Resolved): string | undefined {
  return target.archive && expandPath(target.archive, build.catalog);
}

async function pack(
  { report, signal }: Run,
  resolved: Resolved,
  folder: Folder,
  layout: Layout,
  modified: string[],
): Promise<string | undefined> {
  const path = archivePath(resolved);
  if (!path) return undefined;
  if (modified.length > 0)
    report({ type: 'warning', message: `The archive holds your edits of ${listSome(modified)}.` });
  await writeArchive(folder, [...layout.values()], path, signal);
  return path;
}

async function downloadInto(run: Run, resolved: Resolved, folder: Folder): Promise<Ending<DownloadResult>> {
  const { target, source, build, out } = resolved;
  const { app, name, branch, build: buildId } = build.catalog;
  const previous = folder.records.get(String(app));
  const { granted, refused } = await gather(resolved, run.signal, (depot) => loadManifest(folder, source, depot));
  const filter = new PathFilter(target.selection);
  const layout = layOutBuild(resolved, folder, granted, filter, run.report);
  const about: Goal['about'] = {
    kind: 'app',
    ...{ app, name, branch, build: buildId },
    selection: { ...target.selection, os: build.os },
    keep: keepPatterns(target, previous),
    exec: target.exec ?? 'auto',
    appmanifest: target.appmanifest ?? previous?.appmanifest ?? false,
    depots: granted.map(({ depot }) => depot),
  };
  noteChanges(previous, about, out, run.report);
  if (!target.dryRun) for (const { manifest, fresh } of granted) if (fresh) await folder.saveManifest(manifest);
  const goal = { about, layout, spares: sparing(resolved, previous, refused, filter) };
  const { result: installed } = await install(folder, goal, target, { ...run, source, pipeline: run.client.pipeline });
  const result: DownloadResult = {
    ...{ app, name, branch, build: buildId, out },
    ...installed,
    changed: installed.changed || (previous !== undefined && previous.build !== buildId),
    depots: about.depots.map(({ id, manifest }) => ({ id, manifest })),
    skipped: skippedDepots(resolved, refused),
  };
  if (refused.length > 0 || target.dryRun) return { result, error: incomplete(app, refused) };
  if (about.appmanifest) {
    // A build id would be untrue of manifests that the user picked.
    const picked = build.depots.some(
      ({ id, manifest }) => resolved.listed.depots.find((depot) => depot.id === id)?.manifest !== manifest,
    );
    const depots = granted.map(({ depot, manifest }) => ({
      ...depot,
      size: manifest.size,
      downloadSize: manifest.downloadSize,
    }));
    await writeAppManifest(
      folder,
      { ...build.catalog, build: picked ? 0 : buildId, language: target.selection.language, depots },
      result.changed,
    );
  }
  return { result: { ...result, archive: await pack(run, resolved, folder, layout, result.modified) } };
}

/** Throws if two targets would overwrite each other. */
function refuseClashes(resolved: Resolved[]): void {
  const claimed = new Set<string>();
  for (const one of resolved) {
    const archive = archivePath(one);
    for (const claim of [
      `of app ${one.target.app} would share the folder ${one.out}`,
      ...(archive ? [`would share the archive ${archive}`] : []),
    ]) {
      if (claimed.has(claim))
        throw usageError(`Two targets ${claim}.`, 'Give each its own, as with {app} or {branch} in the path.');
      claimed.add(claim);
    }
  }
}

export async function download(run: Run, targets: Target[]): Promise<Outcome<DownloadResult>[]> {
  await checkSeeds(targets.flatMap(({ seed = [] }) => seed));
  if (targets.map(({ archive }) => archive && archiveType(archive)).some(Boolean)) await findSevenZip();
  run.client.pipeline.workers.start();
  const work = (resolved: Resolved): Promise<Ending<DownloadResult>> =>
    openFolder(run, resolved.out, resolved.target.dryRun, (folder) => downloadInto(run, resolved, folder));
  return forEachBuild(run, targets, work, refuseClashes);
}
