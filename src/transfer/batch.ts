import { readFileSync, renameSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { inheritAccess } from '../base/access.js';
import { getOrCreate } from '../base/collections.js';
import { asSteamdlError, hasCode, reasonOf, systemCode } from '../base/errors.js';
import { discard, keepFreedMemory } from '../base/memory.js';
import { checkStamps } from '../base/stamps.js';
import type { ChunkIdentity } from '../formats/chunk.js';
import { decodeChunk } from '../formats/chunk.js';
import { sha1, sha256 } from '../formats/hashes.js';
import { warmUpLzma } from '../formats/lzma/decoder.js';
import { loadZstd } from '../formats/zstd.js';
import { crc32Of, FileReading, isRunnable, readPlace, writeSlot } from './file-work.js';
import type { Inspection, Job, JobOutcome, Jobs, Slot } from './jobs.js';

keepFreedMemory();

const readings = new Map<number, FileReading>();

/** A slot that is a whole file needs no reading back. */
function fillSlot(slot: Slot, { sha1, size }: ChunkIdentity, whole: Uint8Array): Inspection | undefined {
  const content = slot.part ? whole.subarray(...slot.part) : whole;
  const mtimeMs = writeSlot(slot, content);
  if (mtimeMs === undefined) return undefined;
  if (slot.part) return { sha1: '', crc32: crc32(content), size: content.length, mtimeMs, runnable: false };
  return { sha1, size, mtimeMs, runnable: isRunnable(content) };
}

const jobs: Jobs = {
  async warmUp() {
    warmUpLzma();
    await loadZstd();
  },

  async unpack({ body, key, chunk, slots }) {
    const content = await decodeChunk(body, key, chunk);
    const inspections = slots.map((slot) => fillSlot(slot, chunk, content));
    discard(content, body);
    return inspections;
  },

  // Copied, as the content may be a view of a much larger buffer, all of which would be sent.
  decode: async ({ body, key, chunk }) => new Uint8Array(await decodeChunk(body, key, chunk)),

  async check({ body, key, chunk }) {
    const digest = sha256(body);
    discard(await decodeChunk(body, key, chunk), body);
    return digest;
  },

  async store({ body, key, chunk, path, temporary }) {
    discard(await decodeChunk(body, key, chunk));
    try {
      writeSlot({ path: temporary, offset: 0, fileSize: body.length }, body);
    } catch (error) {
      throw Object.assign(error as Error, { path });
    }
    inheritAccess(temporary);
    renameSync(temporary, path);
    const digest = sha256(body);
    discard(body);
    return digest;
  },

  async checkStored({ key, chunk, path }) {
    try {
      const body = readFileSync(path);
      await decodeChunk(body, key, chunk);
      return sha256(body);
    } catch (error) {
      if (hasCode(error, 'content') || systemCode(error) === 'ENOENT') return undefined;
      throw error;
    }
  },

  copy({ chunk, places, slots }) {
    for (const place of places) {
      const content = readPlace(place, chunk.size);
      if (content?.length !== chunk.size || sha1(content) !== chunk.sha1) continue;
      const isThere = ({ path, offset }: Slot): boolean => path === place.path && offset === place.offset;
      return slots.map((slot) => (isThere(slot) ? undefined : fillSlot(slot, chunk, content)));
    }
    return undefined;
  },

  readAhead({ path, reading, upTo }) {
    getOrCreate(readings, reading, () => new FileReading(path)).readTo(upTo);
  },

  inspect({ path, reading = 0 }) {
    const found = (readings.get(reading) ?? new FileReading(path)).inspect();
    readings.delete(reading);
    return found;
  },

  fill: ({ chunk, content, slots }) => slots.map((slot) => fillSlot(slot, chunk, content)),

  crc32: ({ path }) => crc32Of(path),

  checkStamps,

  sha256: ({ path }) => new FileReading(path, 'sha256').finish()?.digest,
};

export async function runBatch(batch: Job[]): Promise<JobOutcome[]> {
  const outcomes: JobOutcome[] = [];
  for (const { kind, input } of batch) {
    try {
      outcomes.push({ value: await jobs[kind](input as never) });
    } catch (error) {
      const failure = asSteamdlError(error);
      const { code, message, hint } = failure;
      outcomes.push({ failure: { code, message, hint, reason: reasonOf(failure) } });
    }
  }
  return outcomes;
}
