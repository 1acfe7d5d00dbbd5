import { constants, statSync } from 'node:fs';
import { copyFile, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { inheritAccess } from '../../base/access.js';
import { withController } from '../../base/async.js';
import { batches, getOrCreate, sum } from '../../base/collections.js';
import { eachLimited } from '../../base/concurrency.js';
import { damaged, explained, SteamdlError } from '../../base/errors.js';
import { removeFile } from '../../base/remove.js';
import { stampOf } from '../../base/stamps.js';
import type { PathTest } from '../../content/globs.js';
import { FileReading } from '../../transfer/file-work.js';
import type { Inspection, Place, Slot, Written } from '../../transfer/jobs.js';
import { Meter } from '../../transfer/meter.js';
import type { ChunkJob, Services } from '../../transfer/pipeline.js';
import { RESERVED_FROM_BYTES, releaseUnused, reserve } from '../../transfer/reserve.js';
import { TRAILED_FROM_BYTES, TrailingHash } from '../../transfer/trailing-hash.js';
import { type Volume, volumeOf } from '../disk/volumes.js';
import { recordOf } from '../plan/facts.js';
import type { Wanted } from '../plan/layout.js';
import type { Plan } from '../plan/plan.js';
import type { Folder } from '../record/folder.js';
import type { ExecMode, RecordedFile } from '../record/record.js';
import { copiesOf } from './donors.js';
import type { Need, Use } from './needs.js';
import { PlainEntry } from './plain-entry.js';
import { hasRightMode } from './shared-files.js';
import { Area, setExecutable } from './staged-files.js';

const WHOLE_FILES_AT_ONCE = 8;
const CHECKS_AT_ONCE = 256;
/** One chunk may be all of a hundred thousand files. */
const SLOTS_AT_ONCE = 128;

/** A file that is under way. */
interface StagedFile {
  index: number;
  file: Wanted;
  area: Area;
  path: string;
  /** An earlier run began it. */
  resumed: boolean;
  /** It is also another folder's file, so it is taken as it is or not at all. */
  isLinked: boolean;
  /** Its chunks cover it exactly, so it is complete when this is 0. */
  unwrittenBytes: number;
  trailingHash?: TrailingHash;
}

export interface StageOptions extends Pick<Plan, 'key' | 'volumes' | 'folderLinks'> {
  readonly exec: ExecMode;
  readonly fsync: boolean;
  readonly hasModes: PathTest;
}

/** Builds new files in a staging area, and checks each as a whole. Nothing outside that area is touched. */
export class Stage {
  /** The record's entries for the files, in their order. */
  readonly finished: RecordedFile[];
  readonly meter: Meter;
  readonly #areas = new Map<Volume, Area>();
  readonly #underWay = new Map<number, StagedFile>();
  readonly #checks = new Set<Promise<void>>();

  constructor(
    private readonly folder: Folder,
    private readonly wanted: readonly Wanted[],
    private readonly options: StageOptions,
    private readonly services: Services,
  ) {
    this.finished = new Array(wanted.length);
    this.meter = new Meter(
      options.key,
      sum(wanted, ({ size }) => size),
      services.report,
    );
  }

  /** Opens the staging areas. A file that an earlier run finished is left as it is, as a stored update may own it. */
  async open(): Promise<void> {
    const { volumes, key, fsync, exec } = this.options;
    const begun: number[] = [];
    for (const [index, file] of this.wanted.entries()) {
      const volume = volumeOf(volumes, file.path);
      if (!this.#areas.has(volume)) this.#areas.set(volume, await Area.open(this.folder, volume, key, fsync));
      if (file.sha1 && this.#areas.get(volume)?.has(file)) begun.push(index);
    }
    await eachLimited(begun, CHECKS_AT_ONCE, async (index) => {
      this.services.signal.throwIfAborted();
      const wanted = this.wanted[index] as Wanted;
      await this.#areas.get(volumeOf(volumes, wanted.path))?.takeOver(wanted);
      const staged = this.#staged(index);
      const { path, file, resumed } = staged;
      if (staged.isLinked && !hasRightMode(path, statSync(path), file, exec)) {
        // Its content may be all that there is, as for `apply`.
        await copyFile(path, `${path}-copy`, constants.COPYFILE_FICLONE);
        await rename(`${path}-copy`, path);
        staged.isLinked = false;
      }
      const found = resumed ? await this.services.pipeline.workers.run('inspect', { path }, file.size) : undefined;
      const isRight = found?.sha1 === file.sha1;
      if (!isRight && staged.isLinked) {
        removeFile(path);
        Object.assign(staged, { resumed: false, isLinked: false });
      }
      if (!isRight) return;
      this.meter.add(file.size);
      await this.#check(staged, found);
    });
  }

  async fill(needs: Iterable<Need>): Promise<void> {
    const { source, pipeline, signal } = this.services;
    this.meter.add(0);
    const large = this.wanted.flatMap(({ size, layer }, index) =>
      size >= RESERVED_FROM_BYTES && layer.depot && !this.finished[index]
        ? { path: this.#staged(index).path, size }
        : [],
    );
    await withController([signal], async (stop) => {
      try {
        await reserve(large, signal);
        await pipeline.run(source, needs, (need) => this.#job(need, stop), stop.signal);
        await Promise.all(this.#checks);
        const rest = [...this.wanted.keys()].filter((index) => !this.finished[index]);
        await eachLimited(rest, WHOLE_FILES_AT_ONCE, (index) => this.#makeWhole(index, stop.signal));
      } finally {
        await Promise.allSettled(this.#checks);
        for (const { flusher } of this.#areas.values())
          await flusher.finish().catch((error: unknown) => stop.abort(error));
      }
      stop.signal.throwIfAborted();
    }).catch((error: unknown) => {
      if (large.length > 0) this.folder.assertHeld();
      releaseUnused(large);
      throw error;
    });
  }

  #staged(index: number): StagedFile {
    return getOrCreate(this.#underWay, index, () => {
      const file = this.wanted[index] as Wanted;
      const area = this.#areas.get(volumeOf(this.options.volumes, file.path)) as Area;
      const { path, resumed, isLinked } = area.placeFor(file);
      const isTrailed = file.size >= TRAILED_FROM_BYTES && file.layer.depot;
      const trailingHash = isTrailed ? new TrailingHash(this.services.pipeline.reader, path) : undefined;
      return { index, file, area, path, resumed, isLinked, unwrittenBytes: file.size, trailingHash };
    });
  }

  #job({ chunk: listed, depot, uses, places }: Need, stop: AbortController): ChunkJob {
    const { workers } = this.services.pipeline;
    const chunk = { sha1: listed.sha1, size: listed.size };
    const slotsOf = (some: Use[]): Slot[] => {
      this.folder.assertHeld();
      return some.map(({ file, offset }) => ({
        path: this.#staged(file).path,
        offset,
        fileSize: this.#staged(file).file.size,
      }));
    };
    const copy = (from: Place[], slots: Slot[]): Promise<Written | undefined> =>
      workers.run('copy', { chunk, places: from, slots }, chunk.size * slots.length);
    const [first = [], ...rest] = batches(uses, SLOTS_AT_ONCE);
    /** Fills the first slots by `fill`, and the others from them. */
    const spread = async (fill: (slots: Slot[]) => Promise<Written | undefined>): Promise<boolean> => {
      const slots = slotsOf(first);
      const written = await fill(slots);
      if (!written) return false;
      for (const some of rest) {
        const copied = await copy(slots.slice(0, 2), slotsOf(some));
        if (!copied) throw new SteamdlError('disk', `${slots[0]?.path} was changed while it was staged.`);
        this.#wrote(some, copied, chunk.size, stop);
      }
      this.#wrote(first, written, chunk.size, stop);
      return true;
    };
    return {
      depot,
      chunk: listed,
      file: this.wanted[first[0]?.file ?? 0]?.path ?? '',
      tryLocal: async () => places.length > 0 && spread((slots) => copy(places, slots)),
      consume: async (body, key) =>
        void (await spread((slots) => workers.run('unpack', { body, key, chunk, slots }, chunk.size * slots.length))),
      arriving: (share, bytes) => this.meter.arrive(share * chunk.size * uses.length, bytes),
      done: (downloaded) => this.meter.add(chunk.size * uses.length, downloaded, downloaded > 0 ? chunk.size : 0),
    };
  }

  /** A failure here is the file's and not the chunk's, so it stops the run and no other host is tried. */
  #wrote(uses: Use[], written: Written, bytes: number, stop: AbortController): void {
    for (const [at, { file, offset }] of uses.entries()) {
      const staged = this.#staged(file);
      staged.unwrittenBytes -= bytes;
      if (staged.unwrittenBytes > 0) {
        staged.trailingHash?.wrote(offset, bytes);
        staged.area.flusher.wrote(staged.path, bytes);
        continue;
      }
      const check: Promise<void> = this.#check(staged, written[at])
        .catch((error: unknown) => stop.abort(error))
        .finally(() => this.#checks.delete(check));
      this.#checks.add(check);
    }
  }

  /** For what has no chunks: links, empty files, and files that come whole. */
  async #makeWhole(index: number, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    this.folder.assertHeld();
    const staged = this.#staged(index);
    const { file, path, resumed } = staged;
    if (resumed) await rm(path, { force: true });
    if (file.linkTarget !== undefined) {
      await symlink(file.linkTarget, path, this.options.folderLinks.includes(file.path) ? 'dir' : 'file');
      return this.#finish(staged, recordOf(file, this.options.exec, {}));
    }
    const { hosted, saved } = file.layer;
    await (saved ? copyFile(saved.path, path) : writeFile(path, ''));
    if (hosted && !(await this.#copyLocal(staged))) {
      const { source, pipeline } = this.services;
      await source
        .file({
          file: hosted,
          writeTo: path,
          pace: (bytes) => pipeline.throttle?.pace(bytes, signal),
          onBytes: (count) => this.meter.add(count, count, count),
          signal,
        })
        .catch((error: unknown) => Promise.reject(explained(`The file ${file.path}`, error)));
    }
    await this.#check(staged, hosted || saved ? undefined : new FileReading(path).inspect());
  }

  /** Steam serves only the latest version of a hosted file, but the folder may still have an earlier one. */
  async #copyLocal({ file, path, area }: StagedFile): Promise<boolean> {
    for await (const from of file.sha1 ? copiesOf(this.folder, file.sha1, area.unhashedPlaceOf(file)) : []) {
      if ((await this.services.pipeline.workers.run('inspect', { path: from }, file.size))?.sha1 !== file.sha1)
        continue;
      await copyFile(from, path, constants.COPYFILE_FICLONE);
      this.meter.add(file.size);
      return true;
    }
    return false;
  }

  async #check(staged: StagedFile, known: Inspection | undefined): Promise<void> {
    const { file, path, resumed, trailingHash, area } = staged;
    const { workers } = this.services.pipeline;
    // Ahead of the waiting chunks, so that the disk flushes this file while they are decoded.
    const found = known ?? (await (trailingHash?.finish() ?? workers.run('inspect', { path }, file.size, 'first')));
    const expected = file.sha1;
    if (!found || (expected !== '' && (found.sha1 !== expected || found.size !== file.size))) {
      this.folder.assertHeld();
      removeFile(path);
      throw damaged(`The file ${file.path} fails its SHA-1 check.`);
    }
    const record = recordOf(file, this.options.exec, { ...found, stamp: stampOf(found) });
    if ((record.executable || resumed) && !staged.isLinked && this.options.hasModes(file.path))
      setExecutable(path, record.executable ?? false);
    area.flusher.flush(path, found.size);
    const isPlain = file.layer.depot && !record.executable && !record.runnable && !record.userConfig;
    this.#finish(staged, isPlain ? new PlainEntry(file, found.mtimeMs) : record);
  }

  #finish({ index, path, area, file, isLinked }: StagedFile, record: RecordedFile): void {
    // The user's own version of a file is to be no more readable than it was.
    if (area.needsFitting && !isLinked) inheritAccess(path, file.layer.saved !== undefined);
    this.finished[index] = record;
    this.#underWay.delete(index);
  }
}
