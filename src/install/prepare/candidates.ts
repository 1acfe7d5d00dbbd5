import type { Stats } from 'node:fs';
import { lstat } from 'node:fs/promises';
import { join } from 'node:path';
import { namesIn } from '../../base/files.js';
import { hasStamp } from '../../base/stamps.js';
import { anyGlob } from '../../content/globs.js';
import type { Wanted } from '../plan/layout.js';
import { Folder } from '../record/folder.js';
import type { InstallRecord } from '../record/record.js';
import { loadPrepared } from './prepared.js';
import { stagedName } from './staged-files.js';

/** A file elsewhere that seems to have some wanted content. */
export interface Candidate {
  readonly path: string;
  readonly sha1: string;
  readonly stamp?: string;
  /** Its owner means to edit it. */
  readonly isPrivate?: boolean;
}

export function isBeingPatched({ records }: Folder): boolean {
  return [...records.values()].some(({ patching }) => patching);
}

/** The files of the folder `root` that may stand in for wanted ones, which are given by their SHA-1. */
export async function candidatesIn(
  root: string,
  wanted: ReadonlyMap<string, readonly Wanted[]>,
  alsoKept: readonly string[],
): Promise<Candidate[]> {
  const other = await new Folder(root).load();
  if (isBeingPatched(other)) return [];
  const listed = (
    { files, keep }: InstallRecord,
    pathOf: (file: InstallRecord['files'][number]) => string,
  ): Candidate[] => {
    const keeps = anyGlob([...keep, ...alsoKept]);
    return files
      .filter(({ sha1, edited }) => wanted.has(sha1) && !edited)
      .map((file) => ({ ...file, path: pathOf(file), isPrivate: file.userConfig || keeps(file.path) }));
  };
  const candidates = [...other.records.values()].flatMap((record) => listed(record, ({ path }) => other.at(path)));
  for (const key of await namesIn(other.paths.prepared())) {
    const stored = await loadPrepared(other, key);
    if (stored) candidates.push(...listed(stored.record, (file) => other.paths.staging(null, key, stagedName(file))));
  }
  if (other.records.size > 0) return candidates;
  const keeps = anyGlob(alsoKept);
  return candidates.concat(
    [...wanted.values()].flat().map(({ path, sha1 }) => ({ path: join(root, path), sha1, isPrivate: keeps(path) })),
  );
}

/** Nothing, unless it is a file of that size which has not changed since it was recorded. */
export async function statsIfUnchanged({ path, stamp }: Candidate, size: number): Promise<Stats | undefined> {
  const stats = await lstat(path).catch(() => undefined);
  return stats?.isFile() && stats.size === size && (!stamp || hasStamp(stats, stamp)) ? stats : undefined;
}
