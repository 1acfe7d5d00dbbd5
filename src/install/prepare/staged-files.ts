import { chmodSync, constants, renameSync, statSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { sep } from 'node:path';
import { makeFolders, namesIn } from '../../base/files.js';
import { removeFile } from '../../base/remove.js';
import { sha1 } from '../../formats/hashes.js';
import { Flusher } from '../../transfer/flusher.js';
import { isOwned, lstatIfPresent } from '../disk/survey.js';
import type { Volume } from '../disk/volumes.js';
import { noteVolume } from '../disk/work-folders.js';
import type { Wanted } from '../plan/layout.js';
import type { Folder } from '../record/folder.js';

/** Content first, so that a later run can tell what a staged file was to be. Short, whatever the real name. */
export function stagedName({ sha1: content, type, path }: Pick<Wanted, 'sha1' | 'type' | 'path'>): string {
  return `${content || type}-${sha1(path).slice(0, 20)}`;
}

export function stagedContent(name: string): string {
  return name.slice(0, name.indexOf('-'));
}

/** Whoever may read the file may run it, which follows the umask that it was made under. */
export function setExecutable(path: string, executable: boolean): void {
  const { mode } = statSync(path);
  chmodSync(path, executable ? mode | ((mode & 0o444) >> 2) : mode & ~0o111);
}

/** One volume's staged files. */
export class Area {
  private constructor(
    private readonly path: string,
    private readonly earlier: Set<string>,
    readonly flusher: Flusher,
    /** Whether files made here need another owner or mode to be as usable as the folder. */
    readonly needsFitting: boolean,
  ) {}

  static async open(folder: Folder, { top }: Volume, target: string, fsync: boolean): Promise<Area> {
    const path = folder.paths.staging(top, target);
    folder.assertHeld();
    await noteVolume(folder, top);
    await makeFolders(path);
    const { uid, mode } = statSync(path);
    return new Area(
      path,
      new Set(await namesIn(path)),
      new Flusher(fsync),
      uid !== process.geteuid?.() || (mode & 0o2000) !== 0,
    );
  }

  has(file: Wanted): boolean {
    return this.earlier.size > 0 && this.earlier.has(stagedName(file));
  }

  /** Where an earlier run has put a file whose hash it did not know beforehand. */
  unhashedPlaceOf({ type, path }: Wanted): string {
    return [this.path, stagedName({ sha1: '', type, path })].join(sep);
  }

  /** Puts a copy in the place of what another user has staged, as only its owner can set a file's mode. */
  async takeOver(file: Wanted): Promise<void> {
    const path = [this.path, stagedName(file)].join(sep);
    const stats = lstatIfPresent(path);
    if (!stats?.isFile() || isOwned(stats)) return;
    const copy = `${path}.copy`;
    removeFile(copy);
    await copyFile(path, copy, constants.COPYFILE_FICLONE).then(
      () => renameSync(copy, path),
      () => removeFile(copy),
    );
  }

  /** Where a file is built, and whether an earlier run began it. Another user's beginning cannot be carried on. */
  placeFor(file: Wanted): { path: string; resumed: boolean; isLinked: boolean } {
    const name = stagedName(file);
    const path = [this.path, name].join(sep);
    if (!this.earlier.has(name)) return { path, resumed: false, isLinked: false };
    const user = process.geteuid?.();
    const stats = lstatIfPresent(path);
    const resumed = !user || stats?.uid === user;
    if (!resumed) removeFile(path);
    return { path, resumed, isLinked: resumed && (stats?.nlink ?? 1) > 1 };
  }
}
