import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { eachYielding } from '../../base/async.js';
import { getOrCreate, sum, unique } from '../../base/collections.js';
import { eachLimited } from '../../base/concurrency.js';
import { hasCode, SteamdlError } from '../../base/errors.js';
import { removeFile } from '../../base/remove.js';
import type { DepotRef } from '../../content/catalog.js';
import type { Chunk } from '../../formats/manifest/model.js';
import { parentOf } from '../../install/paths.js';
import { shouldBeExecutable } from '../../install/plan/facts.js';
import { setExecutable } from '../../install/prepare/staged-files.js';
import { isRunnable, readPlace, writeSlot } from '../../transfer/file-work.js';
import { Flusher } from '../../transfer/flusher.js';
import type { Inspection, Place, Slot, Written } from '../../transfer/jobs.js';
import { Meter } from '../../transfer/meter.js';
import type { ChunkJob } from '../../transfer/pipeline.js';
import { reserve } from '../../transfer/reserve.js';
import { chunksUnder, failsCheck, type Reader } from '../reader.js';
import { lengthOf, pathOf, type Span } from '../view.js';
import { holds, type Output } from './plan.js';

const CHECKS_AT_ONCE = 256;

/** One distinct chunk, and the files that have some of it. */
interface Need {
  readonly chunk: Chunk;
  readonly depot: DepotRef;
  readonly uses: { readonly output: Output; readonly offset: number; readonly part: Slot['part'] }[];
}

export interface Fetched {
  readonly downloaded: number;
  /** The files that fail their check. None of them is left in the staging folder. */
  readonly failures: ReadonlyMap<Output, SteamdlError>;
}

/** Writes what is at hand of a file, and notes which chunks hold the rest. */
function begin(output: Output, path: string, needs: Map<string, Need>): void {
  const { file } = output;
  const pieces = file.pieces();
  if (pieces.length === 0) writeSlot({ path, offset: 0, fileSize: 0 }, Buffer.alloc(0));
  let offset = 0;
  for (const piece of pieces) {
    if (Buffer.isBuffer(piece)) writeSlot({ path, offset, fileSize: file.size }, piece);
    let at = offset;
    for (const { chunk, depot, start, end } of Buffer.isBuffer(piece) ? [] : chunksUnder(piece)) {
      const part = file.crc32 === undefined ? undefined : ([start, end] as const);
      getOrCreate(needs, chunk.sha1, () => ({ chunk, depot, uses: [] })).uses.push({ output, offset: at, part });
      at += end - start;
    }
    offset += lengthOf(piece);
  }
}

function setMode({ file }: Output, path: string): void {
  const wanted = file.crc32 === undefined ? (file.pieces()[0] as Span | undefined)?.file : undefined;
  const runnable = (): boolean => isRunnable(readPlace({ path, offset: 0 }, 8) ?? Buffer.alloc(0));
  if (wanted && shouldBeExecutable(wanted, runnable(), 'auto')) setExecutable(path, true);
}

/** Builds the files under `staging`, fetching each chunk once. Their earlier versions under `root` may hold some. */
export async function fetchOutputs(
  outputs: readonly Output[],
  { root, staging, target, fsync }: { root: string; staging: string; target: string; fsync: boolean },
  { services, kept }: Reader,
): Promise<Fetched> {
  const { pipeline, source, signal, report } = services;
  const at = ({ path }: Output): string => `${staging}/${path}`;
  const [needs, failures] = [new Map<string, Need>(), new Map<Output, SteamdlError>()];
  for (const folder of unique(outputs.map(({ path }) => parentOf(path))))
    mkdirSync(join(staging, folder), { recursive: true });
  await reserve(
    outputs.map((output) => ({ path: at(output), size: output.file.size })),
    signal,
  );
  await eachYielding(outputs, (output) => begin(output, at(output), needs));

  const meter = new Meter(
    target,
    sum(outputs, ({ file }) => file.size),
    report,
  );
  const verdicts = new Map<Output, boolean>();
  const jobFor = ({ chunk: listed, depot, uses }: Need): ChunkJob => {
    const chunk = { sha1: listed.sha1, size: listed.size };
    const slots = uses.map(
      ({ output, offset, part }): Slot => ({ path: at(output), offset, fileSize: output.file.size, part }),
    );
    const bytes = chunk.size + sum(slots, ({ part }) => (part ? part[1] - part[0] : chunk.size));
    const places = uses
      .slice(0, 1)
      .flatMap(({ output, offset, part }): Place[] => (part ? [] : [{ path: join(root, output.path), offset }]));
    const note = (written: Written | undefined): boolean => {
      for (const [index, found] of written?.entries() ?? []) {
        const { output } = uses[index] as Need['uses'][number];
        if (found) verdicts.set(output, isRight(found, output));
      }
      return written !== undefined;
    };
    const content = kept.get(chunk.sha1);
    return {
      depot,
      chunk: listed,
      file: uses[0] ? pathOf(uses[0].output.file) : '',
      tryLocal: async () =>
        content
          ? note(await pipeline.workers.run('fill', { chunk, content, slots }, bytes))
          : places.length > 0 && note(await pipeline.workers.run('copy', { chunk, places, slots }, bytes)),
      consume: async (body, key) => void note(await pipeline.workers.run('unpack', { body, key, chunk, slots }, bytes)),
      done: (downloaded) => meter.add(bytes - chunk.size, downloaded),
    };
  };
  report({ type: 'phase', phase: 'downloading', target });
  await pipeline.run(source, needs.values(), jobFor, signal).catch((error: unknown) => {
    if (!hasCode(error, 'network')) throw error;
    // The pipeline's own hint says that what was downloaded is kept.
    const hint = (error.cause as SteamdlError).hint ?? 'Nothing was changed. Run the command again.';
    throw new SteamdlError('network', error.message, { hint, cause: error.cause });
  });

  const flusher = new Flusher(fsync);
  await eachLimited(outputs, CHECKS_AT_ONCE, async (output) => {
    signal.throwIfAborted();
    if (failures.has(output)) return;
    if (verdicts.get(output) ?? (await holds(at(output), output.file, services))) {
      setMode(output, at(output));
      return flusher.flush(at(output), output.file.size);
    }
    removeFile(at(output));
    failures.set(output, failsCheck(output.file));
  });
  await flusher.finish();
  return { downloaded: meter.downloaded, failures };
}

function isRight({ sha1, crc32 }: Inspection, { file }: Output): boolean {
  return file.crc32 === undefined ? sha1 === file.sha1 : crc32 === file.crc32;
}
