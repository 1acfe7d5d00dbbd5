import { join, sep } from 'node:path';
import { namesIn } from '../base/files.js';
import { hasJournal } from './commit/journal.js';
import type { Usage } from './disk/trees.js';
import { removeTree, usageOf } from './disk/trees.js';
import { clearStaging, stagingAreas } from './disk/work-folders.js';
import { dropPrepared, dropUnusedManifests } from './prepare/prepared.js';
import type { Folder } from './record/folder.js';
import { dropRollbackData } from './rollback/data.js';

export interface CleanOptions {
  backups?: boolean;
  rollback?: boolean;
  dryRun?: boolean;
}

/** The user has not yet seen the backups that come of finishing an interrupted update, so they are left out. */
async function withoutNew(folder: Folder, path: string): Promise<string[]> {
  if (folder.newBackups.has(path)) return [];
  if (![...folder.newBackups].some((place) => place.startsWith(path + sep))) return [path];
  return (await Promise.all((await namesIn(path)).map((name) => withoutNew(folder, join(path, name))))).flat();
}

/** Deletes what steamdl keeps beside a build and can do without. */
export async function cleanFolder(folder: Folder, { backups, rollback, dryRun }: CleanOptions): Promise<Usage> {
  const oldBackups = backups ? await withoutNew(folder, folder.paths.backup()) : [];
  const extras = [...oldBackups, ...(rollback ? [folder.paths.rollback()] : [])];
  const usage = await usageOf([...(await stagingAreas(folder)), ...extras]);
  if (dryRun) return usage;
  await dropPrepared(folder);
  await clearStaging(folder);
  for (const path of oldBackups) await removeTree(path);
  if (rollback) await dropRollbackData(folder);
  // A damaged record's manifests still tell where its chunks are.
  if (folder.damagedRecords.length === 0) await dropUnusedManifests(folder);
  return usage;
}

/** Leaves nothing of steamdl's in the folder but the user's backups, and what a journal still needs. */
export async function forget(folder: Folder): Promise<void> {
  if (hasJournal(folder)) return;
  await clearStaging(folder);
  const { state, backup, locks } = folder.paths;
  for (const path of (await namesIn(state)).map((name) => join(state, name)))
    if (path !== backup() && path !== locks()) await removeTree(path);
}
