import { rm } from 'node:fs/promises';
import { inheritAccess } from '../../base/access.js';
import { SteamdlError } from '../../base/errors.js';
import { makeFolders, namesIn } from '../../base/files.js';
import type { Slot } from '../../transfer/jobs.js';
import type { Meter } from '../../transfer/meter.js';
import type { ChunkJob, Services } from '../../transfer/pipeline.js';
import type { Folder } from '../record/folder.js';
import type { Piece } from './locate.js';
import type { Step } from './order.js';
import type { Pooled } from './pool.js';
import { isPooled, pooledPath } from './pool.js';

/** One chunk may be most of a file, and the lock is to be checked between writes. */
const SLOTS_AT_ONCE = 16;

/** Moves pieces between the network, the pool and the patched files. A piece's source follows it. */
export class ChunkMover {
  constructor(
    private readonly folder: Folder,
    private readonly key: string,
    private readonly meter: Meter,
    private readonly services: Services,
  ) {}

  poolSlot({ chunk }: Piece, kind: Pooled): Slot {
    return { path: pooledPath(this.folder, this.key, chunk.sha1, kind), offset: 0, fileSize: chunk.size };
  }

  /** Leaves nothing in the pool but the sources of these pieces. */
  async clearPool(except: readonly Piece[]): Promise<void> {
    const kept = new Set(except.map(({ source }) => source?.path));
    const area = this.folder.paths.staging(null, this.key);
    this.folder.assertHeld();
    await makeFolders(area);
    for (const name of (await namesIn(area)).filter(isPooled)) {
      const path = this.folder.paths.staging(null, this.key, name);
      if (!kept.has(path)) await rm(path, { force: true });
    }
  }

  /** Gives whether its source still held it. */
  async pool(piece: Piece, kind: Pooled): Promise<boolean> {
    const slot = this.poolSlot(piece, kind);
    const isCopied = await this.#copy(piece, [slot]);
    inheritAccess(slot.path);
    return isCopied;
  }

  prefetch(pieces: readonly Piece[]): Promise<void> {
    return this.#run(pieces, (piece) => ({
      tryLocal: async () => false,
      consume: async (body, key) => {
        const slot = this.poolSlot(piece, 'new');
        await this.#unpack(piece, body, key, slot);
        inheritAccess(slot.path);
      },
    }));
  }

  /** One at a time, as each may overwrite what the one before has read. What is lost on the way is left to `fill`. */
  async shift(steps: readonly Step<{ piece: Piece }>[]): Promise<void> {
    for (const { action, shift } of steps) {
      const { piece } = shift;
      if (action === 'spill') await this.pool(piece, 'new');
      if (action === 'move' || action === 'restore') await this.#fillSome(piece, 1);
      if (action === 'restore') await rm(this.poolSlot(piece, 'new').path, { force: true });
    }
  }

  /** Fills all slots that are left, from the network where the disk cannot. */
  fill(pieces: readonly Piece[]): Promise<void> {
    const fillAll = async (piece: Piece): Promise<boolean> => {
      while (piece.slots.length > 0) if (!(await this.#fillSome(piece, SLOTS_AT_ONCE))) return false;
      return true;
    };
    return this.#run(pieces, (piece) => ({
      tryLocal: () => fillAll(piece),
      consume: async (body, key) => {
        await this.#unpack(piece, body, key, piece.slots[0] as Slot);
        piece.slots.shift();
        this.meter.add(piece.chunk.size);
        if (!(await fillAll(piece))) throw new SteamdlError('disk', `${piece.file} was changed while it was patched.`);
      },
    }));
  }

  async #fillSome(piece: Piece, most: number): Promise<boolean> {
    if (!(await this.#copy(piece, piece.slots.slice(0, most)))) return false;
    this.meter.add(piece.slots.splice(0, most).length * piece.chunk.size);
    return true;
  }

  async #copy(piece: Piece, slots: Slot[]): Promise<boolean> {
    const { chunk, source } = piece;
    if (!source) return false;
    this.services.signal.throwIfAborted();
    this.folder.assertHeld();
    const job = { chunk, places: [source], slots };
    const written = await this.services.pipeline.workers.run('copy', job, chunk.size * slots.length);
    piece.source = written && slots[0];
    return written !== undefined;
  }

  async #unpack(piece: Piece, body: Buffer, key: Buffer, slot: Slot): Promise<void> {
    const chunk = { sha1: piece.chunk.sha1, size: piece.chunk.size };
    this.folder.assertHeld();
    await this.services.pipeline.workers.run('unpack', { body, key, chunk, slots: [slot] }, chunk.size);
    piece.source = slot;
  }

  #run(pieces: readonly Piece[], work: (piece: Piece) => Pick<ChunkJob, 'tryLocal' | 'consume'>): Promise<void> {
    const { source, pipeline, signal } = this.services;
    const jobFor = (piece: Piece): ChunkJob => {
      const { depot, chunk, file } = piece;
      const done = (downloaded: number): void => this.meter.add(0, downloaded, downloaded > 0 ? chunk.size : 0);
      return { depot, chunk, file, done, ...work(piece) };
    };
    return pipeline.run(source, pieces, jobFor, signal);
  }
}
