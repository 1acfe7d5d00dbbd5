import { lstatSync } from 'node:fs';
import { copyFile, link, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, relative } from 'node:path';
import { sum } from '../../base/collections.js';
import { asSteamdlError, SteamdlError } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { freeBytes, makeFolders, namesIn } from '../../base/files.js';
import { KiB } from '../../base/limits.js';
import { hasStamp } from '../../base/stamps.js';
import { ChunkIds } from '../../formats/manifest/chunk-ids.js';
import type { Chunk } from '../../formats/manifest/model.js';
import { withSlashes } from '../../formats/manifest/model.js';
import { readPlace } from '../../transfer/file-work.js';
import type { Journal } from '../commit/journal.js';
import { runSteps } from '../commit/journal.js';
import { lstatIfPresent } from '../disk/survey.js';
import { moveAcross } from '../disk/trees.js';
import { keepOverwritten } from '../in-place/pool.js';
import type { Folder } from '../record/folder.js';
import { readRecord } from '../record/read.js';
import { type InstallRecord, manifestsOf, type RecordedFile } from '../record/record.js';
import {
  ageRollbackData,
  dropKeptBuild,
  dropRollbackData,
  isContentName,
  keptBuilds,
  type RollbackData,
  readRollbackData,
  writeRollbackData,
} from './data.js';

/** A file this small is kept whole, which spares reading the manifests. */
const SMALL_FILE_BYTES = 8 * KiB;

/** A file of the old build that the switch has set aside. */
export interface OldFile {
  path: string;
  sha1: string;
  /** It is on another volume than the rollback data. */
  isElsewhere: boolean;
}

/** Keeps the record through the commit, which replaces it. */
export async function holdPriorRecord(folder: Folder, key: string): Promise<void> {
  const [record, prior] = [folder.paths.record(key), folder.paths.priorRecord];
  await rm(prior, { force: true });
  await link(record, prior).catch(() => copyFile(record, prior));
}

/** A narrow run does not look at every file, so the record may not know of an edit. */
function isUnedited(folder: Folder, { path, stamp, edited }: RecordedFile): boolean {
  const stats = edited ? undefined : lstatIfPresent(folder.at(path));
  return hasStamp(stats, stamp);
}

/** The old files whose content is installed no more, the chunks of the large ones, and which of those no file has. */
async function findLacking(
  folder: Folder,
  oldFiles: OldFile[],
  current: InstallRecord,
): Promise<{ gone: (OldFile & { size: number })[]; oldChunks: Map<string, Chunk[]>; lacking: Set<string> }> {
  const notInstalled = (contents: Iterable<string>): Set<string> => {
    const absent = new Set(contents);
    for (const file of absent.size > 0 ? current.files : [])
      if (absent.has(file.sha1) && isUnedited(folder, file)) absent.delete(file.sha1);
    return absent;
  };
  const absent = notInstalled(oldFiles.map(({ sha1 }) => sha1));
  const gone = oldFiles
    .filter(({ sha1 }) => absent.has(sha1))
    .map((file) => ({ ...file, size: lstatSync(file.path).size }));
  const large = new Set(gone.filter(({ size }) => size > SMALL_FILE_BYTES).map(({ sha1 }) => sha1));
  const oldChunks = new Map<string, Chunk[]>();
  const installed = new Set(manifestsOf({ ...current, earlierDepots: [] }));
  const keys = (await folder.manifestKeys()).filter((key) => large.size > 0 && !installed.has(key));
  for (const key of keys) {
    await folder.withManifest(key, (entries) => {
      for (const entry of entries)
        if (entry.size > SMALL_FILE_BYTES && large.delete(entry.sha1)) oldChunks.set(entry.sha1, entry.chunks);
    });
  }
  const lacking = new Set([...oldChunks.values()].flatMap((chunks) => chunks.map(({ sha1 }) => sha1)));
  const ids = new ChunkIds();
  for (const id of lacking) ids.add(id);
  const sharers = new Map<string, Chunk[]>();
  for (const key of lacking.size > 0 ? manifestsOf(current) : []) {
    await folder.withManifest(key, (entries) => {
      for (const { sha1, chunks } of entries.holding(ids)) sharers.set(sha1, chunks);
    });
  }
  for (const content of notInstalled(sharers.keys())) sharers.delete(content);
  for (const chunks of sharers.values()) for (const { sha1 } of chunks) lacking.delete(sha1);
  return { gone, oldChunks, lacking };
}

async function storeContent(folder: Folder, key: string, oldFiles: OldFile[], current: InstallRecord): Promise<void> {
  const at = (sha1: string): string => folder.paths.rollback(key, sha1);
  const { gone, oldChunks, lacking } = await findLacking(folder, oldFiles, current);
  // Which file gives which chunk is settled beforehand, as a step may be repeated.
  const shares = gone.map((file) => ({
    ...file,
    kept: oldChunks.get(file.sha1)?.filter((chunk) => lacking.delete(chunk.sha1)),
  }));
  // What comes from a large volume must not fill a small one.
  const incoming = sum(
    shares.filter(({ isElsewhere }) => isElsewhere),
    ({ size, kept }) => (kept ? sum(kept, (chunk) => chunk.size) : size),
  );
  if (incoming > (await freeBytes(folder.paths.state)) / 2)
    throw new SteamdlError('disk', `${folder.paths.state} has too little room for it.`);
  await runSteps(folder, shares, async ({ path, sha1, kept }) => {
    if (!kept || kept.length === oldChunks.get(sha1)?.length) return moveAcross(path, at(sha1));
    for (const chunk of kept) {
      const content = readPlace({ path, offset: chunk.offset }, chunk.size);
      if (!content) throw new SteamdlError('disk', `${path} cannot be read.`);
      const copy = Buffer.from(content);
      // What is there may be a link to another server's.
      await rm(at(chunk.sha1), { force: true });
      await writeFile(at(chunk.sha1), copy);
    }
    await rm(path);
  });
}

async function summaryOf(folder: Folder, { key, wayBack, event }: Journal): Promise<RollbackData | undefined> {
  if (wayBack !== 'begin') return readRollbackData(folder, key);
  const kept = folder.paths.rollbackRecord(key);
  if (lstatIfPresent(folder.paths.priorRecord)) {
    await ageRollbackData(folder, key);
    await makeFolders(dirname(kept));
    await rename(folder.paths.priorRecord, kept);
  }
  const record = await readRecord(kept, false);
  return (
    record && {
      build: record.target.kind === 'app' ? record.target.build : 0,
      manifests: manifestsOf(record),
      time: event?.time ?? '',
      edits: [],
    }
  );
}

/** Drops the kept build that is installed again, and what older ones share with the newest. */
async function dropNeedless(folder: Folder, { key, restores }: Journal): Promise<void> {
  const contents = new Set((await namesIn(folder.paths.rollback(key))).filter(isContentName));
  for (const { name, time } of (await keptBuilds(folder, key)).slice(1)) {
    if (time === restores) await dropKeptBuild(folder, name);
    for (const content of await namesIn(folder.paths.rollback(name)))
      if (contents.has(content)) await rm(folder.paths.rollback(name, content));
  }
}

/** Keeps what it takes to undo a switch that has committed. If that fails there is no rollback data, and no other harm. */
export async function keepRollbackData(
  folder: Folder,
  journal: Journal,
  oldFiles: OldFile[],
  saved: ReadonlyMap<string, string>,
  report: Report,
): Promise<void> {
  const { key } = journal;
  if (journal.wayBack === 'drop') return dropRollbackData(folder, key);
  try {
    const summary = await summaryOf(folder, journal);
    const current = summary && (folder.records.get(key) ?? (await readRecord(folder.paths.record(key))));
    if (!summary || !current) return;
    await storeContent(folder, key, oldFiles, current);
    await keepOverwritten(folder, key);
    const edits = [...saved].map(([path, place]) => ({ path, backup: withSlashes(relative(folder.root, place)) }));
    // The first version saved of a path is the one from before the update.
    const settled = new Set(summary.edits.map(({ path }) => path));
    // What a later repair takes away must not come back in place of the old build's file.
    if (journal.wayBack === 'extend') for (const { path, isRepair } of journal.puts) if (isRepair) settled.add(path);
    const added = edits.filter(({ path }) => !settled.has(path));
    await writeRollbackData(folder, key, { ...summary, edits: [...summary.edits, ...added] });
    await dropNeedless(folder, journal);
  } catch (error) {
    await dropRollbackData(folder, key);
    await rm(folder.paths.priorRecord, { force: true });
    report({ type: 'notice', message: `No rollback data is kept for this update. ${asSteamdlError(error).message}` });
  }
}
