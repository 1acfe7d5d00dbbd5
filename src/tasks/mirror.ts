import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { abortable } from '../base/async.js';
import { withFolderLock } from '../base/folder-lock.js';
import { MirrorFolder, readBuilds } from '../mirror/folder.js';
import { KEY_FOLDER, withBuild } from '../mirror/format.js';
import { loadManifest, type Stored, storeDepots } from '../mirror/write.js';
import type { Skipped } from '../steam/apps/choose.js';
import type { Run } from './client.js';
import { gather, incomplete, skippedDepots } from './gather.js';
import { type Ending, forEachBuild, type Outcome, type Resolved } from './resolve.js';
import type { Target } from './target.js';

export interface MirrorResult extends Omit<Stored, 'depots'> {
  app: number;
  name: string;
  branch: string;
  build: number;
  out: string;
  changed: boolean;
  depots: { id: number; manifest: string }[];
  skipped: Skipped[];
}

async function mirrorBuild(run: Run, resolved: Resolved): Promise<Ending<MirrorResult>> {
  const { target, source, listed: catalog, out } = resolved;
  const { app, name, branch, build } = catalog;
  const folder = new MirrorFolder(out);
  const builds = await readBuilds(folder, app);
  const { granted: manifests, refused } = await gather(resolved, run.signal, (depot) =>
    loadManifest(folder, source, depot),
  );
  const services = { ...run, source, pipeline: run.client.pipeline };
  const { depots, ...amounts } = await storeDepots(
    folder,
    { target: String(app), manifests, builds },
    target,
    services,
  );
  if (target.withKeys) {
    for (const { depot } of manifests) await folder.saveKey(depot.id, await abortable(source.key(depot), run.signal));
    run.report({ type: 'warning', message: `${folder.at(KEY_FOLDER)} holds depot keys. Do not publish that folder.` });
  }
  // What was stored of an incomplete build waits for the next run, unlisted.
  if (refused.length > 0) return { error: incomplete(app, refused) };
  const next = withBuild(builds, { mirrored: new Date().toISOString(), catalog, depots });
  const relisted = !isDeepStrictEqual(JSON.parse(JSON.stringify(next)), builds);
  if (relisted) await folder.saveBuilds(app, next, target.fsync);
  const result: MirrorResult = {
    ...{ app, name, branch, build, out },
    changed: relisted || amounts.chunks.added > 0,
    depots: depots.map(({ id, manifest }) => ({ id, manifest })),
    skipped: skippedDepots(resolved, refused),
    ...amounts,
  };
  return { result };
}

export function mirror(run: Run, targets: Target[]): Promise<Outcome<MirrorResult>[]> {
  run.client.pipeline.workers.start();
  return forEachBuild(run, targets, (resolved) =>
    withFolderLock(resolve(resolved.out), run.signal, () => mirrorBuild(run, resolved)),
  );
}
