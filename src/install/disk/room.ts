import { statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { sum } from '../../base/collections.js';
import type { Report } from '../../base/events.js';
import { namesIn, requireSpace } from '../../base/files.js';
import { KiB } from '../../base/limits.js';
import type { Wanted } from '../plan/layout.js';
import { stagedName } from '../prepare/staged-files.js';
import type { Folder } from '../record/folder.js';
import { dropKeptBuild, keyOf, readRollbackData, rollbackFolders } from '../rollback/data.js';
import { lstatIfPresent } from './survey.js';
import { removeTree, usageOf } from './trees.js';
import { type Volume, type VolumeMap, volumeOf } from './volumes.js';
import { stagingAreas } from './work-folders.js';

const BLOCK_BYTES = 4 * KiB;
/** A generous guess at what a path takes in the record, the journal and a manifest together. */
const STATE_BYTES_PER_PATH = 600;

/** What an update is about to write. */
export interface Demand {
  key: string;
  files: readonly Wanted[];
  /** How many paths the record will list. */
  paths: number;
  volumes: VolumeMap;
  /** What the files that are patched in place will take more than now. */
  growth: ReadonlyMap<Volume, number>;
  /** Whether something in the staging area is of use although it is none of `files`. */
  spares(name: string): boolean;
}

/** What the files take on each volume, less what an interrupted run has already written of them. */
export async function spaceNeeded(
  folder: Folder,
  { key, files, volumes, growth }: Demand,
): Promise<Map<Volume, number>> {
  const needed = new Map(growth);
  const used = new Set<Volume>();
  for (const { path } of files) used.add(volumeOf(volumes, path));
  for (const volume of used) {
    const area = folder.paths.staging(volume.top, key);
    const earlier = new Set(await namesIn(area));
    const unwritten = (file: Wanted): number => {
      if (used.size > 1 && volumeOf(volumes, file.path) !== volume) return 0;
      const begun = earlier.size > 0 && earlier.has(stagedName(file));
      return Math.max(file.size - (begun ? (lstatIfPresent(join(area, stagedName(file)))?.blocks ?? 0) * 512 : 0), 0);
    };
    needed.set(volume, sum(files, unwritten) + (growth.get(volume) ?? 0));
  }
  return needed;
}

export async function freeBytes(path: string): Promise<number> {
  const volume = await statfs(path).catch(() => undefined);
  // Some network file systems report no size at all.
  return volume?.blocks ? volume.bavail * volume.bsize : Number.POSITIVE_INFINITY;
}

/** What `.steamdl` can take once the files are staged, and still leave room for the rest of the update. */
export async function spareRoom(folder: Folder, growth: number, paths: number): Promise<number> {
  return (await freeBytes(folder.paths.state)) - growth - paths * STATE_BYTES_PER_PATH - 16 * BLOCK_BYTES;
}

/** Drops what was staged for a build that is no longer wanted. It was kept only for the chunks that it might share. */
async function dropStale(folder: Folder, { key, files, spares }: Demand): Promise<boolean> {
  const wanted = new Set(files.map(stagedName));
  let dropped = false;
  for (const area of await stagingAreas(folder, key)) {
    for (const name of (await namesIn(area)).filter((name) => !wanted.has(name) && !spares(name))) {
      await removeTree(join(area, name));
      dropped = true;
    }
  }
  return dropped;
}

/** Where space is tight, gives up what steamdl can do without. Gives whether that freed any. */
export async function makeRoom(folder: Folder, demand: Demand, report: Report, spared?: string): Promise<boolean> {
  const needed = await spaceNeeded(folder, demand);
  const slack = demand.files.length * BLOCK_BYTES + demand.paths * STATE_BYTES_PER_PATH + 16 * BLOCK_BYTES;
  const shortfall = async (top: string | null, bytes: number): Promise<number> =>
    bytes + slack - (await freeBytes(top === null ? folder.paths.state : folder.at(top)));
  const atHome = [...needed].find(([{ top }]) => top === null)?.[1] ?? 0;
  const shortfalls = [shortfall(null, atHome), ...[...needed].map(([{ top }, bytes]) => shortfall(top, bytes))];
  if ((await Promise.all(shortfalls)).every((bytes) => bytes <= 0)) return false;
  folder.assertHeld();
  let freed = await dropStale(folder, demand);
  for (const name of (await rollbackFolders(folder)).filter((name) => keyOf(name) !== spared)) {
    const short = await shortfall(null, atHome);
    // It is not given up for an update that would still not fit.
    if (short <= 0 || short - slack > (await usageOf([folder.paths.rollback()])).bytes) break;
    const build = (await readRollbackData(folder, name))?.build;
    await dropKeptBuild(folder, name);
    report({
      type: 'notice',
      message: `The rollback data of build ${build ?? name} was dropped, to make room for the update.`,
    });
    freed = true;
  }
  return freed;
}

export async function checkSpace(folder: Folder, demand: Demand): Promise<void> {
  for (const [{ top }, bytes] of await spaceNeeded(folder, demand))
    await requireSpace(top ? folder.at(top) : folder.root, bytes);
}
