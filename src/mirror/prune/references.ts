import { SteamdlError } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { discard } from '../../base/memory.js';
import { plural } from '../../base/text.js';
import { manifestKey } from '../../content/catalog.js';
import { manifestPath } from '../../content/cdn-paths.js';
import { sha256 } from '../../formats/hashes.js';
import type { FileMap } from '../file-map.js';
import type { MirroredBuild, MirroredDepot } from '../index/format.js';
import { hostedFiles } from '../index/items.js';
import type { Store } from '../store/store.js';
import { distinctDepots, readSums, sumsPath } from '../sums.js';

// What is known of a stored file, as bits. One with none is unindexed.
export const KEPT = 1;
const REMOVED = 2;
export const LOGGED = 4;

/** Marks each of a mirror's files with what it is there for, holding one list of sums at a time. */
export class References {
  readonly #keptManifests = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly files: FileMap,
  ) {}

  /** False if there is no such file. */
  mark(path: string, bit: number): boolean {
    const marks = this.files.get(path);
    if (marks !== undefined && !(marks & bit)) this.files.set(path, marks | bit);
    return marks !== undefined;
  }

  /** For builds that were listed before the files were. */
  async prove(kept: MirroredBuild[], removed: MirroredBuild[]): Promise<void> {
    for (const depot of distinctDepots(kept)) {
      await this.#prove(depot, true);
      this.#keptManifests.add(manifestKey(depot));
    }
    for (const depot of distinctDepots(removed))
      if (!this.#keptManifests.has(manifestKey(depot))) await this.#prove(depot, false);
    for (const [path] of hostedFiles(kept)) if (!this.mark(path, KEPT)) throw this.#unsound(path, true);
    for (const [path] of hostedFiles(removed)) this.mark(path, REMOVED);
  }

  /** For builds that may have come since, and have files that are not known here. */
  async keep(builds: MirroredBuild[]): Promise<void> {
    for (const [path] of hostedFiles(builds)) this.mark(path, KEPT);
    for (const depot of distinctDepots(builds)) {
      if (this.#keptManifests.has(manifestKey(depot))) continue;
      const sums = await readSums(this.store, depot);
      if (!sums) throw this.#unsound(sumsPath(depot), true);
      this.mark(sumsPath(depot), KEPT);
      for (const [path] of sums) this.mark(path, KEPT);
      this.#keptManifests.add(manifestKey(depot));
    }
  }

  refuseUnindexed(isExcused: (path: string) => boolean): void {
    let [count, first] = [0, ''];
    for (const path of this.files.where((marks) => marks === 0))
      if (!isExcused(path) && (count++ === 0 || path < first)) first = path;
    if (count === 0) return;
    const what = `${plural(count, 'file')} that no index lists, such as ${first}`;
    throw new SteamdlError('content', `${this.store.name} holds ${what}, so nothing was pruned.`, {
      hint: 'If the mirror is being copied, let that finish, or restore apps/. To delete those files, give --force.',
    });
  }

  /**
   * Marks the files of a listed manifest, by a list and a manifest that are as the index says.
   * A kept build must have all its files, or an older one may be the last that is whole.
   */
  async #prove(depot: MirroredDepot, kept: boolean): Promise<void> {
    const sums = await readSums(this.store, depot);
    if (!sums) throw this.#unsound(sumsPath(depot), kept);
    const [manifest, use] = [manifestPath(depot), kept ? KEPT : REMOVED];
    let absent = this.mark(sumsPath(depot), use) ? undefined : sumsPath(depot);
    let expected: string | undefined;
    for (const [path, digest] of sums) {
      if (path === manifest) expected = digest;
      if (!this.mark(path, use)) absent ??= path;
    }
    const body = await this.store.read(manifest, LIMITS.manifestBytes);
    if (!body || sha256(body) !== expected) throw this.#unsound(manifest, kept);
    discard(body);
    if (kept && absent) throw this.#unsound(absent, kept);
  }

  #unsound(path: string, kept: boolean): SteamdlError {
    const otherwise = kept ? '' : 'To remove the damaged build, give --force. ';
    return new SteamdlError('content', `${this.store.at(path)} is missing or damaged, so nothing was pruned.`, {
      hint: `If the mirror is being copied, let that finish. ${otherwise}To repair it: steamdl mirror <app> --verify -o <dir>`,
    });
  }
}
