import { sum } from '../../base/collections.js';
import { eachLimited } from '../../base/concurrency.js';
import type { Chunk } from '../../formats/manifest/model.js';
import type { Services } from '../../transfer/pipeline.js';
import { spaceNeeded } from '../disk/room.js';
import { divide } from '../in-place/choose.js';
import type { InstallOptions } from '../intent.js';
import { needsOf, neighboursFor } from '../prepare/donors.js';
import type { Folder } from '../record/folder.js';
import { changedPaths, type InstallResult, summarize } from '../result.js';
import { displacedBy } from './changes.js';
import type { Plan } from './plan.js';

const PROBES_AT_ONCE = 256;

/** The result of a dry run. It hashes the chunks that seem to be on disk, so that the download size is the real one. */
export async function preview(
  folder: Folder,
  plan: Plan,
  options: InstallOptions,
  { pipeline, signal }: Services,
): Promise<InstallResult> {
  const { backup = true } = options;
  const files = plan.changes.puts.map(({ wanted }) => wanted);
  const chunks: Chunk[] = [];
  const needs = await needsOf(folder, files, plan, await neighboursFor(files, options, signal));
  await eachLimited(needs, PROBES_AT_ONCE, async ({ chunk, places }) => {
    const isOnDisk =
      places.length > 0 && (await pipeline.workers.run('copy', { chunk, places, slots: [] }, chunk.size));
    if (!isOnDisk) chunks.push(chunk);
  });
  const hosted = sum(files, ({ layer, size }) => (layer.hosted ? size : 0));
  const downloadSize = hosted + sum(chunks, (chunk) => chunk.downloadSize || chunk.size);
  const diskSpace = sum((await spaceNeeded(folder, divide(folder, plan, options).demand)).values(), (bytes) => bytes);
  const edited = displacedBy(plan.changes)
    .flatMap(({ path, type, save }) => (save && type !== 'directory' ? path : []))
    .sort();
  return {
    ...summarize(plan, { downloaded: 0, fetched: hosted + sum(chunks, ({ size }) => size) }),
    backedUp: backup ? edited : [],
    replaced: backup ? [] : edited,
    plan: { ...changedPaths(plan.changes), downloadSize, diskSpace },
  };
}
