import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { asSteamdlError, hasCode, systemCode } from '../base/errors.js';
import { decodeChunk } from '../formats/chunk.js';
import { sha1, sha256 } from '../formats/hashes.js';
import { inspectFile, readPlace, writeSlot } from './file-work.js';
import type { Outcome, Task, Tasks } from './tasks.js';

const tasks: Tasks = {
  async unpack({ body, key, chunk, slots }) {
    const content = await decodeChunk(body, key, chunk);
    for (const slot of slots) writeSlot(slot, content);
  },

  // Copied, as the content may be a view of a much larger buffer, all of which would be sent.
  decode: async ({ body, key, chunk }) => new Uint8Array(await decodeChunk(body, key, chunk)),

  async store({ body, key, chunk, path, temporary }) {
    await decodeChunk(body, key, chunk);
    try {
      writeFileSync(temporary, body);
    } catch (error) {
      throw Object.assign(error as Error, { path });
    }
    renameSync(temporary, path);
    return sha256(body);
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
      for (const slot of slots) if (slot.path !== place.path || slot.offset !== place.offset) writeSlot(slot, content);
      return true;
    }
    return false;
  },

  inspect({ path }) {
    const found = inspectFile(path);
    return found && { sha1: found.digest, size: found.size, mtimeMs: found.mtimeMs, runnable: found.runnable };
  },

  sha256: ({ path }) => inspectFile(path, 'sha256')?.digest,
};

export default async function runBatch(batch: Task[]): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const { kind, input } of batch) {
    try {
      outcomes.push({ value: await tasks[kind](input as never) });
    } catch (error) {
      const { code, message, hint } = asSteamdlError(error);
      outcomes.push({ failure: { code, message, hint } });
    }
  }
  return outcomes;
}
