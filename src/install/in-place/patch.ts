import { truncate } from 'node:fs/promises';
import { sum, unique } from '../../base/collections.js';
import { eachLimited } from '../../base/concurrency.js';
import { SteamdlError } from '../../base/errors.js';
import { flushFile, makeFolders } from '../../base/files.js';
import { KiB } from '../../base/limits.js';
import { stampOf } from '../../base/stamps.js';
import { targetKey } from '../../content/target.js';
import { Meter } from '../../transfer/meter.js';
import type { Services } from '../../transfer/pipeline.js';
import { spareRoom } from '../disk/room.js';
import { lstatIfPresent } from '../disk/survey.js';
import type { InstallOptions } from '../intent.js';
import { recordOf } from '../plan/facts.js';
import type { Wanted } from '../plan/layout.js';
import { needsOf, neighboursFor } from '../prepare/donors.js';
import { setExecutable } from '../prepare/staged-files.js';
import type { Folder } from '../record/folder.js';
import type { InstallRecord, RecordedFile } from '../record/record.js';
import { isLiveFile } from '../state-paths.js';
import type { Patch } from './choose.js';
import { type Located, locate, type Piece, withChunks } from './locate.js';
import { markPatches } from './mark.js';
import { ChunkMover } from './mover.js';
import { orderShifts, type Step } from './order.js';

const FILES_AT_ONCE = 8;
/** What a file in the pool may take beyond its content. */
const OVERHEAD_BYTES = 4 * KiB;

export interface Patching {
  readonly patches: readonly Patch[];
  /** The next record. */
  readonly record: InstallRecord;
  /** Whether to save what is overwritten, for a rollback. */
  readonly keepsOld: boolean;
}

export interface Patched {
  /** The record's entries for the files. */
  readonly files: readonly RecordedFile[];
  readonly meter: Pick<Meter, 'downloaded' | 'fetched'>;
  /** All that was overwritten is in the pool. */
  readonly isOldKept: boolean;
}

interface Gathered extends Omit<Located, 'shifts'> {
  files: Wanted[];
  olds?: Wanted[];
  steps: Step<{ piece: Piece }>[];
  mover: ChunkMover;
  meter: Meter;
  /** What is left to spare. */
  room: number;
  /** Nothing more has to be fetched. */
  isComplete: boolean;
}

const footprint = ({ chunk }: Piece): number => chunk.size + OVERHEAD_BYTES;

async function finishFile(
  folder: Folder,
  wanted: Wanted,
  { size, hasModes, exec, fsync }: Patch & Pick<InstallRecord, 'exec'> & { fsync: boolean },
  { pipeline, signal }: Services,
): Promise<RecordedFile> {
  const path = folder.at(wanted.path);
  signal.throwIfAborted();
  folder.assertHeld();
  if (size > wanted.size) await truncate(path, wanted.size);
  if (fsync) await flushFile(path);
  const read = await pipeline.workers.run('inspect', { path }, wanted.size);
  if (read?.sha1 !== wanted.sha1) {
    throw new SteamdlError('content', `The file ${wanted.path} fails its SHA-1 check after it was patched.`, {
      hint: `Run the command again, or restore the build that was installed: steamdl verify ${folder.root} --repair`,
    });
  }
  const file = recordOf(wanted, exec, { ...read, stamp: stampOf(read) });
  const executable = file.executable ?? false;
  folder.assertHeld();
  if (hasModes && executable !== Boolean((lstatIfPresent(path)?.mode ?? 0) & 0o100)) setExecutable(path, executable);
  return file;
}

/** Pools what is about to be overwritten, if all of it is there and fits. Gives whether it did. */
async function saveLeaving(mover: ChunkMover, leaving: readonly Piece[], room: number): Promise<boolean> {
  const unsaved = leaving.filter((piece) => piece.source?.path !== mover.poolSlot(piece, 'old').path);
  if (sum(unsaved, footprint) > Math.max(room, 0)) return false;
  for (const piece of unsaved) if (!(await mover.pool(piece, 'old'))) return false;
  return true;
}

/** The patched files as they are to be, and as the folder's record has them. */
async function versionsOf(
  folder: Folder,
  { patches, record, keepsOld }: Patching,
): Promise<{ files: Wanted[]; olds?: Wanted[] }> {
  const files = await withChunks(
    folder,
    patches.map(({ file }) => file),
    record,
  );
  if (!files)
    throw new SteamdlError('disk', `A manifest in ${folder.paths.manifests()} is missing or damaged.`, {
      hint: 'Run the update again.',
    });
  const previous = keepsOld ? folder.records.get(targetKey(record.target)) : undefined;
  const unedited = new Set(patches.flatMap(({ file, isEdited }) => (isEdited ? [] : file.path)));
  return {
    files,
    olds:
      previous &&
      (await withChunks(
        folder,
        previous.files.filter(({ path }) => unedited.has(path)),
        previous,
      )),
  };
}

/** Finds the chunks, orders their moves, and fetches ahead those that there is room for. It touches no live file. */
async function gatherPieces(
  folder: Folder,
  patching: Patching,
  options: InstallOptions,
  services: Services,
): Promise<Gathered> {
  const { patches, record } = patching;
  const key = targetKey(record.target);
  services.report({ type: 'phase', phase: 'checking', target: key });
  const { files, olds } = await versionsOf(folder, patching);
  const neighbours = await neighboursFor(files, options, services.signal);
  const needs = await needsOf(folder, [...files, ...(olds ?? [])], { present: files, layers: [] }, neighbours);
  const { pieces, shifts, leaving } = await locate(folder, patches, needs, services);

  services.report({ type: 'phase', phase: 'downloading', target: key });
  const meter = new Meter(
    key,
    sum(pieces, ({ chunk, slots }) => chunk.size * slots.length),
    services.report,
  );
  const mover = new ChunkMover(folder, key, meter, services);
  // The pool may belong to a stored update, which a stage that fails is to leave whole.
  await (options.stage ? makeFolders(folder.paths.staging(null, key)) : mover.clearPool([...pieces, ...leaving]));
  const lacking = pieces.filter(({ source }) => !source);
  const demand = {
    growth: sum(patches, ({ growth }) => growth),
    paths: record.files.length + patches.length,
    // A cache that goes on growing takes each fetched chunk too.
    wanted: 2 * sum(lacking, footprint) + sum(leaving, footprint),
  };
  let room = await spareRoom(folder, demand, services.source);
  const { steps, peak } = orderShifts(shifts, room);
  room -= peak;
  const forgone = steps.flatMap(({ action, shift }) => (action === 'forgo' ? shift.piece : []));
  // A source that will give nothing is to say so while the files are whole.
  for (const depot of unique([...lacking, ...forgone].map(({ depot }) => depot))) await services.source.key(depot);
  const early: Piece[] = [];
  for (const piece of lacking) {
    if (footprint(piece) > room) break;
    room -= footprint(piece);
    early.push(piece);
  }
  await mover.prefetch(early);
  const isComplete = early.length === lacking.length && forgone.length === 0;
  return { files, olds, pieces, leaving, steps, mover, meter, room, isComplete };
}

/** Fetches what the patches need, so that they can be made later with no network. */
export async function stagePatches(
  folder: Folder,
  patching: Patching,
  options: InstallOptions,
  services: Services,
): Promise<Patched['meter']> {
  const { meter, isComplete, pieces, mover } = await gatherPieces(folder, patching, options, services);
  // By then a seed may be gone, and so may rollback data or what an earlier stage built.
  for (const piece of pieces) {
    const path = piece.source?.path;
    if (path && !isLiveFile(folder.root, path) && path !== mover.poolSlot(piece, 'new').path)
      await mover.pool(piece, 'new');
  }
  if (isComplete || options.thenApply) return meter;
  throw new SteamdlError('disk', `${folder.root} has no room for all the chunks that the update needs.`, {
    hint: 'Free some space, or update with --in-place and without --stage.',
    reason: 'disk-full',
  });
}

/**
 * Rewrites large files where they lie, just before the switch. Spare room goes first to chunks that must wait their
 * turn, then to those that are fetched, and last to rollback data.
 */
export async function patchInPlace(
  folder: Folder,
  patching: Patching,
  options: InstallOptions,
  services: Services,
): Promise<Patched> {
  const { patches, record } = patching;
  const { fsync = true } = options;
  const { files, olds, pieces, leaving, steps, mover, meter, room } = await gatherPieces(
    folder,
    patching,
    options,
    services,
  );
  const isOldKept = olds !== undefined && (await saveLeaving(mover, leaving, room));

  await markPatches(folder, record, patches, fsync);
  await mover.shift(steps);
  await mover.fill(pieces);
  const finished: RecordedFile[] = [];
  await eachLimited(patches.entries(), FILES_AT_ONCE, async ([index, patch]) => {
    finished.push(await finishFile(folder, files[index] as Wanted, { ...patch, exec: record.exec, fsync }, services));
  });
  await mover.clearPool(isOldKept ? leaving : []);
  return { files: finished, meter, isOldKept };
}
