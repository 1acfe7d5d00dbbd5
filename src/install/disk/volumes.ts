import { existsSync, realpathSync, statSync } from 'node:fs';
import { getOrCreate } from '../../base/collections.js';
import { parentOf } from '../paths.js';
import type { Folder } from '../record/folder.js';
import type { VolumeTop } from '../state-paths.js';
import type { Mount } from './mounts.js';
import { mountOf, readMounts } from './mounts.js';
import type { Disk } from './survey.js';

/** A part of the folder within which a rename works. Files are staged and set aside on the volume that they are for. */
export interface Volume {
  readonly top: VolumeTop;
  readonly noexec: boolean;
}

/** The volumes of some folders. */
export type VolumeMap = ReadonlyMap<string, Volume>;

export function volumeOf(volumes: VolumeMap, path: string): Volume {
  return volumes.get(parentOf(path)) as Volume;
}

/** Tells which volume a path is on, where the user has linked or mounted folders from elsewhere. */
export class Volumes {
  readonly mounts: Mount[] = readMounts();
  readonly #byDevice = new Map<string, Volume>();
  readonly #byFolder = new Map<string, Volume>();

  /** `disk` must hold the folders above any path that is asked about. */
  constructor(
    private readonly folder: Folder,
    private readonly disk: Disk,
  ) {
    if (existsSync(folder.paths.state)) this.#at(folder.paths.state, null);
  }

  of(path: string): Volume {
    return this.#inside(parentOf(path));
  }

  mapFor(paths: Iterable<string>): VolumeMap {
    for (const path of paths) this.of(path);
    return new Map(this.#byFolder);
  }

  #inside(path: string): Volume {
    return getOrCreate(this.#byFolder, path, () =>
      path === '' || this.disk.get(path)?.enterable ? this.#at(this.folder.at(path), path) : this.of(path),
    );
  }

  #at(absolute: string, top: VolumeTop): Volume {
    if (!existsSync(absolute)) return { top: null, noexec: false };
    // A bind mount has its source's device, and yet nothing can be renamed into it.
    const mount = this.mounts.length > 0 ? mountOf(this.mounts, realpathSync.native(absolute)) : undefined;
    const device = `${statSync(absolute).dev} ${mount?.point}`;
    return getOrCreate(this.#byDevice, device, () => ({ top, noexec: mount?.noexec ?? false }));
  }
}
