import { readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { targetKey } from '../../content/target.js';
import { withSlashes } from '../../formats/manifest/model.js';
import { hashOf } from '../commit/backup.js';
import { lstatIfPresent, statIfReachable } from '../disk/survey.js';
import { entryOf } from '../goal.js';
import { ancestorsOf, foldedPath, isSafePath } from '../paths.js';
import { foldsCase, type Layer, USERS_ORIGIN } from '../plan/layout.js';
import type { Folder } from '../record/folder.js';
import { type InstallRecord, isBuildsLink, type RecordedFile } from '../record/record.js';
import type { RollbackData } from './data.js';

interface Saved {
  path: string;
  from: string;
  size: number;
}

/** A backup is a file, or a whole folder that had to make way. */
function* filesOf(path: string, from: string): Generator<Saved> {
  const stats = lstatIfPresent(from);
  if (stats?.isFile() && isSafePath(path)) yield { path, from, size: stats.size };
  if (stats?.isDirectory()) for (const name of readdirSync(from)) yield* filesOf(`${path}/${name}`, join(from, name));
}

/**
 * What the user had before an update moved it to the backups, as far as it is still there: edits of the files in
 * `record`, and the user's own files at paths that the update needed.
 */
export function savedLayers(folder: Folder, record: InstallRecord, edits: RollbackData['edits']): Layer[] {
  const saved = edits
    .filter(({ backup }) => !backup.split('/').includes('..'))
    .flatMap(({ path, backup }) => [...filesOf(path, folder.at(backup))]);
  const key = targetKey(record.target);
  const foldCase = folder.records.get(key)?.lowercase || foldsCase(record.selection.os);
  const fold = (path: string): string => (foldCase ? foldedPath(path) : path);
  const paths = new Set(saved.flatMap(({ path }) => [path, ...ancestorsOf(path)]).map(fold));
  const listedIn = ({ files }: InstallRecord): [string, RecordedFile][] =>
    files.filter(({ path }) => paths.has(fold(path))).map((file) => [fold(file.path), file]);
  const own = new Map(listedIn(record));
  const all = new Map([...[...folder.records].flatMap(([other, one]) => (other === key ? [] : listedIn(one))), ...own]);
  const current = new Map([...folder.records.values()].flatMap(listedIn));
  // The user may have put a link there since, and the rollback is not to fail over that.
  const isUsersLink = (path: string): boolean =>
    lstatIfPresent(folder.at(path))?.isSymbolicLink() === true &&
    !(
      current.has(fold(path)) &&
      isBuildsLink(current.get(fold(path)) as RecordedFile, withSlashes(readlinkSync(folder.at(path))))
    );
  const isBlocked = (path: string): boolean =>
    isUsersLink(path) ||
    [...ancestorsOf(path)].some((parent) => isUsersLink(parent) && !statIfReachable(folder.at(parent))?.isDirectory());
  const isFree = (path: string): boolean =>
    !isBlocked(path) &&
    !all.has(fold(path)) &&
    [...ancestorsOf(path)].every((parent) => (all.get(fold(parent))?.type ?? 'directory') === 'directory');

  return saved.flatMap(({ path, from, size }): Layer[] => {
    const file = own.get(fold(path));
    const sha1 = file?.type === 'file' || isFree(path) ? hashOf(from) : undefined;
    if (!sha1) return [];
    const { origin, ...builds } = file ?? { path, type: 'file', origin: USERS_ORIGIN, size, sha1 };
    const entries = [{ ...entryOf({ origin, ...builds }, []), size, sha1 }];
    return [{ origin, entries, saved: { path: from, standsFor: { size: builds.size, sha1: builds.sha1 } } }];
  });
}
