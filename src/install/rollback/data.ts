import { rm } from 'node:fs/promises';
import * as v from 'valibot';
import { unlessFails } from '../../base/errors.js';
import { namesIn, readIfPresent, writeWhole } from '../../base/files.js';
import { id32, StoredFormat } from '../../base/stored.js';
import type { DepotRef } from '../../content/catalog.js';
import { hasJournal } from '../commit/journal.js';
import { removeEmptyFolder, removeTree } from '../disk/trees.js';
import type { Folder } from '../record/folder.js';
import type { Intent } from '../record/record.js';
import { folderPath } from '../record/record.js';

// Rollback data is what an update leaves for `rollback`: the record from before it, and the content that the new
// build lacks, in files named by their SHA-1. Each is a whole file or a chunk.

const summary = v.object({
  build: id32,
  manifests: v.array(v.string()),
  /** Where the user's versions went, relative to the folder. The build's own versions of those were not there to keep. */
  edits: v.array(v.object({ path: folderPath, backup: v.string() })),
});

export type RollbackData = v.InferOutput<typeof summary>;

const FORMAT = new StoredFormat<RollbackData>(1, summary);

/** The summary is written last, so rollback data that has one is complete. */
export async function readRollbackData(folder: Folder, key: string): Promise<RollbackData | undefined> {
  const path = folder.paths.rollbackSummary(key);
  const read = async (): Promise<RollbackData | undefined> => {
    const text = await readIfPresent(path);
    return text && FORMAT.parse(text.toString(), path);
  };
  return unlessFails(read(), 'content');
}

export async function writeRollbackData(folder: Folder, key: string, data: RollbackData): Promise<void> {
  await writeWhole(folder.paths.rollbackSummary(key), FORMAT.stringify(data));
}

export async function dropRollbackData(folder: Folder, key: string): Promise<void> {
  folder.assertHeld();
  await rm(folder.paths.rollbackSummary(key), { force: true });
  await removeTree(folder.paths.rollback(key));
  removeEmptyFolder(folder.paths.rollback());
}

export async function dropUnusedManifests(folder: Folder): Promise<void> {
  // A switch that has not been tidied up has yet to say which its rollback data needs.
  if (hasJournal(folder)) return;
  const summaries = await Promise.all(
    (await namesIn(folder.paths.rollback())).map((key) => readRollbackData(folder, key)),
  );
  await folder.dropManifestsExcept(summaries.flatMap((data) => data?.manifests ?? []));
}

/** Whether going from one to the other is an update, and not a repair or another selection of the same build. */
export function isAnotherBuild(before: Intent, after: Intent): boolean {
  if (before.target.kind !== 'app' || after.target.kind !== 'app') return false;
  const isReplaced = ({ id, manifest }: DepotRef): boolean =>
    after.depots.some((depot) => depot.id === id && depot.manifest !== manifest);
  return before.target.build !== after.target.build || before.depots.some(isReplaced);
}
