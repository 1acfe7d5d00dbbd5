import { lstatSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { eachYielding } from '../../base/async.js';
import { groupBy, sum } from '../../base/collections.js';
import { eachLimited } from '../../base/concurrency.js';
import type { Report } from '../../base/events.js';
import { isAbsent } from '../../base/files.js';
import { type FileId, fileIdOf, stampOf } from '../../base/stamps.js';
import { type EntryType, withSlashes } from '../../formats/manifest/model.js';
import { Meter } from '../../transfer/meter.js';
import type { WorkerPool } from '../../transfer/worker-pool.js';
import { foldedPath, parentOf } from '../paths.js';
import type { Folder } from '../record/folder.js';
import { isBuildsLink } from '../record/record.js';

const HASHES_AT_ONCE = 512;
/** 0 for root, and none on Windows. */
const USER = process.geteuid?.();

export function isOwned({ uid }: Stats): boolean {
  return !USER || uid === USER;
}

/** What stands at a path. Its `node` is 0 if it has hard links, which may differ in the build. */
export interface Found extends FileId {
  readonly type: EntryType | 'other';
  readonly size: number;
  readonly stamp: string;
  /** The time of its inode. */
  readonly changed: number;
  /** This user may change its mode. */
  readonly isOwned: boolean;
  readonly executable: boolean;
  /** Files can go under it: it is a folder, or the user's own link to one. */
  readonly enterable: boolean;
  readonly linkTarget?: string;
  /** For a link: it leads to a file. */
  readonly leadsToFile?: boolean;
  /** Known once the file has been read, or else from its stamp. */
  readonly sha1?: string;
  readonly runnable?: boolean;
  readonly isUnread?: boolean;
}

export type Disk = ReadonlyMap<string, Found>;

export function lstatIfPresent(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}

export function statIfReachable(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** A file with no other hard link, whose mode is nobody else's. */
export function isLoneFile(stats: Stats | undefined): stats is Stats {
  return stats?.isFile() === true && stats.nlink <= 1;
}

function typeOf(stats: Stats): Found['type'] {
  if (stats.isFile()) return 'file';
  if (stats.isDirectory()) return 'directory';
  return stats.isSymbolicLink() ? 'symlink' : 'other';
}

function look(absolute: string, isDepotLink: (linkTarget: string) => boolean): Found | undefined {
  const stats = lstatIfPresent(absolute);
  if (!stats) return undefined;
  const type = typeOf(stats);
  const executable = (stats.mode & 0o100) !== 0;
  const { device, node } = fileIdOf(absolute, stats);
  const found: Found = {
    type,
    size: stats.size,
    stamp: stampOf(stats),
    changed: stats.ctimeMs,
    device,
    node: type === 'directory' || stats.nlink === 1 ? node : 0,
    isOwned: isOwned(stats),
    executable,
    enterable: type === 'directory',
  };
  if (type !== 'symlink') return found;
  const linkTarget = withSlashes(readlinkSync(absolute));
  const destination = isDepotLink(linkTarget) ? undefined : statIfReachable(absolute);
  const enterable = destination?.isDirectory() ?? false;
  return {
    ...found,
    linkTarget,
    ...(enterable && destination && fileIdOf(absolute, destination)),
    enterable,
    leadsToFile: destination !== undefined && !enterable,
  };
}

/** Looks at paths without reading them. A link that came from a depot is never followed: nothing is under it. */
export async function survey(folder: Folder, paths: Iterable<string>, known: Disk = new Map()): Promise<Disk> {
  const disk = new Map(known);
  const absent = new Set<string>();
  const recorded = [...folder.records.values()].flatMap(({ files }) => files.filter(({ type }) => type === 'symlink'));
  const depotLinks = groupBy(recorded, ({ path }) => foldedPath(path));
  const visit = (path: string, isParent = true): Found | undefined => {
    if (disk.has(path) || absent.has(path)) return disk.get(path);
    const parent = parentOf(path);
    if (parent !== '' && !visit(parent)?.enterable) return undefined;
    const found = look(
      folder.at(path),
      (linkTarget) => depotLinks.get(foldedPath(path))?.some((file) => isBuildsLink(file, linkTarget)) ?? false,
    );
    if (found) disk.set(path, found);
    else if (isParent) absent.add(path);
    return found;
  };
  await eachYielding(paths, (path) => visit(path, false));
  return disk;
}

export interface Reading {
  workers: WorkerPool;
  target: string;
  report: Report;
  signal: AbortSignal;
}

/** Reads files on all cores, and gives the disk with their hashes. */
export async function hashFiles(
  folder: Folder,
  known: Disk,
  paths: readonly string[],
  reading: Reading,
): Promise<Disk> {
  if (paths.length === 0) return known;
  const disk = new Map(known);
  const { workers, target, report, signal } = reading;
  const sizeOf = (path: string): number => disk.get(path)?.size ?? 0;
  report({ type: 'phase', phase: 'checking', target });
  const meter = new Meter(target, sum(paths, sizeOf), report);
  // Largest first, so that no core is left with a long file at the end.
  await eachLimited(
    paths.toSorted((a, b) => sizeOf(b) - sizeOf(a)),
    HASHES_AT_ONCE,
    async (path) => {
      signal.throwIfAborted();
      const found = disk.get(path) as Found;
      const read = await workers.run('inspect', { path: folder.at(path) }, found.size);
      meter.add(found.size);
      if (read)
        disk.set(path, { ...found, size: read.size, stamp: stampOf(read), sha1: read.sha1, runnable: read.runnable });
      else disk.delete(path);
    },
  );
  return disk;
}
