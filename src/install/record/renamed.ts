// Panels rename a mod's files to lower case, as games on Linux need. Putting the old names back would make a second copy.

import { posix } from 'node:path';
import { getOrCreate, groupBy } from '../../base/collections.js';
import { namesIn } from '../../base/files.js';
import { sameStamp } from '../../base/stamps.js';
import { targetKey } from '../../content/target.js';
import { lstatIfPresent, survey } from '../disk/survey.js';
import type { Goal } from '../goal.js';
import type { InstallOptions } from '../intent.js';
import { containedPath, foldedPath, parentOf } from '../paths.js';
import type { Folder } from './folder.js';
import type { InstallRecord } from './record.js';

/** Each of the paths that the disk has only in another case, with that spelling. */
async function renamedAmong(folder: Folder, paths: readonly string[]): Promise<Map<string, string>> {
  const listings = new Map<string, Promise<Map<string, string[]>>>();
  const list = async (path: string): Promise<Map<string, string[]>> =>
    groupBy(
      path === '' || lstatIfPresent(folder.at(path))?.isDirectory() ? await namesIn(folder.at(path)) : [],
      foldedPath,
    );
  const onDisk = async (path: string): Promise<string> => {
    if (path === '') return path;
    const [parent, name] = [await onDisk(parentOf(path)), posix.basename(path)];
    const alike = (await getOrCreate(listings, parent, () => list(parent))).get(foldedPath(name)) ?? [];
    return posix.join(parent, alike.includes(name) ? name : (alike.at(-1) ?? name));
  };
  const taken = new Set([...paths, ...folder.recordedPaths()]);
  const renamed = new Map<string, string>();
  for (const path of paths) {
    const found = await onDisk(path);
    if (!taken.has(found)) renamed.set(path, found);
    taken.add(found);
  }
  return renamed;
}

async function withNewNames(
  folder: Folder,
  record: InstallRecord,
  renamed: Map<string, string>,
): Promise<InstallRecord> {
  const disk = await survey(folder, [...renamed.values()]);
  const written = lstatIfPresent(folder.paths.record(targetKey(record.target)))?.mtimeMs ?? 0;
  const files = record.files.map((file) => {
    const path = renamed.get(file.path);
    if (path === undefined) return file;
    const found = disk.get(path);
    // What differs and is older than the record is no edit, but the copy of an earlier version.
    const isStale =
      found?.type === 'file' && !sameStamp(found, file) && (lstatIfPresent(folder.at(path))?.mtimeMs ?? 0) < written;
    return isStale ? { ...file, path, sha1: '', stamp: undefined } : { ...file, path };
  });
  return { ...record, files, lowercase: true };
}

/** Brings the record in line with names whose case has changed. The folder then takes new files in lower case. */
export async function recordRenames(
  folder: Folder,
  key: string,
  { fsync = true, dryRun, record: records }: InstallOptions,
): Promise<void> {
  const record = folder.records.get(key);
  const renamed = await renamedAmong(folder, record?.files.map(({ path }) => path) ?? []);
  if (!record || renamed.size === 0) return;
  const renewed = await withNewNames(folder, record, renamed);
  if (dryRun || records === false) folder.records.set(key, renewed);
  else await folder.saveRecord(renewed, fsync);
}

/** Whether the record has files with capitals in their paths, and the disk has none of them. */
export function hasLostCapitals(folder: Folder, { files }: InstallRecord): boolean {
  const hasCapital = ({ path }: { path: string }): boolean => /[A-Z]/.test(path);
  return files.some(hasCapital) && !files.some((file) => hasCapital(file) && lstatIfPresent(folder.at(file.path)));
}

/** The goal with the names that the folder has. It has `spellings` only if they were changed. */
export async function underPresentNames(folder: Folder, goal: Goal): Promise<Goal> {
  const record = folder.records.get(targetKey(goal.target));
  if (record) return record.lowercase ? { ...goal, spellings: record.files.map(({ path }) => path) } : goal;
  const layers = await goal.layers();
  const paths = layers.flatMap(({ entries }) => Array.from(entries, ({ path }) => containedPath(path)));
  const renamed = await renamedAmong(folder, paths);
  const present = paths
    .map((path) => renamed.get(path) ?? path)
    .filter((path) => renamed.size > 0 && lstatIfPresent(folder.at(path)));
  return { ...goal, layers: async () => layers, spellings: renamed.size > 0 ? present : undefined };
}
