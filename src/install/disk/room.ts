import { join } from 'node:path';
import { sum, unique } from '../../base/collections.js';
import { freeBytes, namesIn, requireSpace } from '../../base/files.js';
import { KiB } from '../../base/limits.js';
import type { Source } from '../../content/source.js';
import { shrinkCache } from '../../transfer/cache-room.js';
import type { Services } from '../../transfer/pipeline.js';
import type { Wanted } from '../plan/layout.js';
import { stagedName } from '../prepare/staged-files.js';
import type { Folder } from '../record/folder.js';
import { dropKeptBuild, keyOf, readRollbackData, rollbackFolders } from '../rollback/data.js';
import type { VolumeTop } from '../state-paths.js';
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

/** What the record, the journal and the manifests take. */
function stateBytes(paths: number): number {
  return paths * STATE_BYTES_PER_PATH + 16 * BLOCK_BYTES;
}

/**
 * What `.steamdl` can take once the files are staged, and still leave room for the rest of the update.
 * A cache on its disk shrinks first, if that is less than `wanted`.
 */
export async function spareRoom(
  folder: Folder,
  { growth, paths, wanted }: { growth: number; paths: number; wanted: number },
  source: Source,
): Promise<number> {
  const promised = growth + stateBytes(paths);
  await shrinkCache(source, folder.paths.state, promised + wanted, Number.POSITIVE_INFINITY);
  return (await freeBytes(folder.paths.state)) - promised;
}

function placeOn(folder: Folder, top: VolumeTop): string {
  return top === null ? folder.paths.state : folder.at(top);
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

/** A cache on the same disk has grown beside the staged files, and the switch must still fit. */
export async function makeRoomForSwitch(folder: Folder, paths: number, source: Source): Promise<void> {
  await shrinkCache(source, folder.paths.state, stateBytes(paths), Number.POSITIVE_INFINITY);
}

/** After a full disk, keeps a cache there from taking what has come free. Gives whether there is one. */
export async function stopCacheGrowing(folder: Folder, { volumes }: Demand, source: Source): Promise<boolean> {
  const tops = unique([...volumes.values()].map(({ top }) => top));
  const [cache] = tops.flatMap((top) => source.cacheOn?.(placeOn(folder, top)) ?? []);
  await cache?.shrink(0);
  return cache !== undefined;
}

/** Where space is tight, gives up what steamdl can do without. Gives whether that freed any. */
export async function makeRoom(
  folder: Folder,
  demand: Demand,
  { source, report }: Pick<Services, 'source' | 'report'>,
  spared?: string,
): Promise<boolean> {
  const needed = new Map([...(await spaceNeeded(folder, demand))].map(([{ top }, bytes]) => [top, bytes]));
  const tops = unique([null, ...needed.keys()]);
  const slack = demand.files.length * BLOCK_BYTES + stateBytes(demand.paths);
  const wanted = (top: VolumeTop): number => (needed.get(top) ?? 0) + slack;
  const shortfall = async (top: VolumeTop): Promise<number> => wanted(top) - (await freeBytes(placeOn(folder, top)));
  if ((await Promise.all(tops.map(shortfall))).every((bytes) => bytes <= 0)) return false;
  folder.assertHeld();
  let freed = await dropStale(folder, demand);
  const rollbackBytes = async (): Promise<number> => (await usageOf([folder.paths.rollback()])).bytes;
  for (const top of tops) {
    const spare = slack + (top === null ? await rollbackBytes() : 0);
    if (await shrinkCache(source, placeOn(folder, top), wanted(top), spare)) freed = true;
  }
  for (const name of (await rollbackFolders(folder)).filter((name) => keyOf(name) !== spared)) {
    const short = await shortfall(null);
    // It is not given up for an update that would still not fit.
    if (short <= 0 || short - slack > (await rollbackBytes())) break;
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
