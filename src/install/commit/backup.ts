import { lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { rm, rmdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { systemCode } from '../../base/errors.js';
import { flushFolder, makeFolders, namesIn } from '../../base/files.js';
import { FileReading } from '../../transfer/file-work.js';
import { lstatIfPresent } from '../disk/survey.js';
import { moveAcross } from '../disk/trees.js';
import type { Folder } from '../record/folder.js';

/** Of a whole file, or nothing if it is absent. */
export function hashOf(path: string): string | undefined {
  return new FileReading(path).finish()?.digest;
}

/** An earlier backup of this path with the same content. */
async function identicalBackup(folder: Folder, from: string, path: string): Promise<string | undefined> {
  const stats = lstatSync(from);
  let content: string | undefined;
  for (const time of (await namesIn(folder.paths.backup())).reverse()) {
    const earlier = folder.paths.backup(time, path);
    try {
      const other = lstatSync(earlier);
      if (stats.isSymbolicLink() && other.isSymbolicLink() && readlinkSync(from) === readlinkSync(earlier))
        return earlier;
      if (!stats.isFile() || !other.isFile() || other.size !== stats.size) continue;
      // A link among the backups may lead back to the very file.
      if (realpathSync(earlier) !== join(realpathSync(folder.paths.backup()), time, path)) continue;
      content ??= hashOf(from);
      if (hashOf(earlier) === content) return earlier;
    } catch {
      // There is none, or it is another user's.
    }
  }
  return undefined;
}

/** The first of `path`, `path.2` and so on that is free, or if `forFolder`, a real folder. */
function freeName(path: string, forFolder: boolean): string {
  for (let copy = 1; ; copy++) {
    const name = copy === 1 ? path : `${path}.${copy}`;
    const stats = lstatIfPresent(name);
    if (!stats || (forFolder && stats.isDirectory())) return name;
  }
}

/** It overwrites nothing and follows no link. Only its owner can enter a backup, whatever used to hide its files. */
async function moveInto(backup: string, from: string, path: string): Promise<string> {
  await makeFolders(dirname(backup));
  await makeFolders(backup, 0o700);
  const parent = path
    .split('/')
    .slice(0, -1)
    .reduce((above, name) => freeName(join(above, name), true), backup);
  await makeFolders(parent);
  const to = freeName(join(parent, basename(path)), lstatSync(from).isDirectory());
  if (lstatIfPresent(to)) {
    for (const name of await namesIn(from)) await moveInto(backup, join(from, name), `${path}/${name}`);
    await rmdir(from);
  } else await moveAcross(from, to);
  for (let made = parent; made.length >= dirname(backup).length; made = dirname(made))
    await flushFolder(made).catch(() => {});
  return to;
}

async function save(folder: Folder, time: string, from: string, path: string, volume?: string): Promise<string> {
  const identical = await identicalBackup(folder, from, path);
  folder.assertHeld();
  if (identical) return rm(from).then(() => identical);
  try {
    return await moveInto(folder.paths.backup(time), from, path);
  } catch (error) {
    if (systemCode(error) === 'ENAMETOOLONG') return moveInto(folder.paths.backup(time), from, basename(path));
    if (volume === undefined || !lstatIfPresent(from)) throw error;
    // What the folder's own volume has no room for stays on the one where it is.
    return moveInto(folder.paths.backupOnVolume(volume, time), from, path);
  }
}

/** Moves something of the user's, which stood at `path`, among the backups. Gives where its content now is. */
export async function saveToBackup(
  folder: Folder,
  time: string,
  from: string,
  path: string,
  volume?: string,
): Promise<string> {
  const place = await save(folder, time, from, path, volume);
  folder.newBackups.add(place);
  return place;
}
