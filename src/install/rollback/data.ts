import { rename, rm } from 'node:fs/promises';
import * as v from 'valibot';
import { type Frozen, unique } from '../../base/collections.js';
import { namesIn, writeWhole } from '../../base/files.js';
import { id32, StoredFormat } from '../../base/stored.js';
import type { DepotRef } from '../../content/catalog.js';
import { removeEmptyFolder, removeTree } from '../disk/trees.js';
import { folderPath } from '../paths.js';
import type { Folder } from '../record/folder.js';
import { versionsNotIn } from '../record/items.js';
import { type InstallRecord, type Intent, itemVersions } from '../record/record.js';

// Each update leaves a kept build for `rollback`: the record from before it, and the content that the new build lacks,
// in files named by their SHA-1. Each is a whole file or a chunk. An older kept build relies on the content of the
// newer ones, so they are dropped oldest first. The newest is in `<key>/`, and the others in `<key>.<number>/`.

export const DEFAULT_KEPT_BUILDS = 3;

const summary = v.object({
  build: id32,
  manifests: v.array(v.string()),
  /** When it was replaced. Release 0.2.0 did not write it. */
  time: v.optional(v.string(), ''),
  /** Where the user's versions went, relative to the folder. The build's own versions of those were not there to keep. */
  edits: v.array(v.object({ path: folderPath, backup: v.string() })),
});

export type RollbackData = Frozen<v.InferOutput<typeof summary>>;

export interface KeptBuild extends RollbackData {
  /** Of its folder. */
  readonly name: string;
}

const FORMAT = new StoredFormat<RollbackData>(1, summary);

/** The summary is written last, so rollback data that has one is complete. */
export function readRollbackData(folder: Folder, name: string): Promise<RollbackData | undefined> {
  return FORMAT.read(folder.paths.rollbackSummary(name));
}

export async function writeRollbackData(folder: Folder, key: string, data: RollbackData): Promise<void> {
  await writeWhole(folder.paths.rollbackSummary(key), FORMAT.stringify(data));
}

export function isContentName(name: string): boolean {
  return /^[\da-f]{40}$/.test(name);
}

export function keyOf(name: string): string {
  return name.split('.')[0] as string;
}

function numberOf(name: string): number {
  return Number(name.split('.')[1] ?? Number.MAX_SAFE_INTEGER);
}

/** The folders of one target's kept builds, or of all. Oldest first. */
export async function rollbackFolders(folder: Folder, key?: string): Promise<string[]> {
  const names = await namesIn(folder.paths.rollback());
  return names.filter((name) => (key ?? keyOf(name)) === keyOf(name)).sort((a, b) => numberOf(a) - numberOf(b));
}

/** Newest first. */
export async function keptBuilds(folder: Folder, key?: string): Promise<KeptBuild[]> {
  const builds: KeptBuild[] = [];
  for (const name of await rollbackFolders(folder, key)) {
    const data = await readRollbackData(folder, name);
    if (data) builds.unshift({ ...data, name });
  }
  return builds;
}

export async function dropKeptBuild(folder: Folder, name: string): Promise<void> {
  folder.assertHeld();
  await rm(folder.paths.rollbackSummary(name), { force: true });
  await removeTree(folder.paths.rollback(name));
  removeEmptyFolder(folder.paths.rollback());
}

/** Of one target or of all, but for the newest `kept` builds. */
export async function dropRollbackData(folder: Folder, key?: string, kept = 0): Promise<void> {
  for (const name of (await rollbackFolders(folder, key)).slice(0, -kept || undefined))
    await dropKeptBuild(folder, name);
}

/** Frees the place of the newest kept build for another. */
export async function ageRollbackData(folder: Folder, key: string): Promise<void> {
  if (!(await readRollbackData(folder, key))) return dropKeptBuild(folder, key);
  const older = (await rollbackFolders(folder, key)).at(-2);
  await rename(folder.paths.rollback(key), folder.paths.rollback(`${key}.${older ? numberOf(older) + 1 : 1}`));
}

/** Whether the app itself differs, and not just its selection or its items. */
export function isAnotherBuild(before: Intent, after: Intent): boolean {
  if (before.target.kind !== 'app' || after.target.kind !== 'app') return false;
  const isReplaced = ({ id, manifest }: DepotRef): boolean =>
    after.depots.some((depot) => depot.id === id && depot.manifest !== manifest);
  return before.target.build !== after.target.build || before.depots.some(isReplaced);
}

/** The ids of the items that come, go, move or change. */
export function changedItems(before: InstallRecord, after: InstallRecord): string[] {
  const [old, now] = [itemVersions(before), itemVersions(after)];
  const places = new Map(before.items?.map(({ id, path }) => [id, path]));
  const moved = after.items?.filter(({ id, path }) => path !== (places.get(id) ?? path)) ?? [];
  return unique([...versionsNotIn(old, now), ...moved, ...versionsNotIn(now, old)].map(({ id }) => id));
}

/** Whether going from one to the other is an update, and not a repair or another selection of the same content. */
export function isUpdate(before: InstallRecord, after: InstallRecord): boolean {
  return isAnotherBuild(before, after) || changedItems(before, after).length > 0;
}
