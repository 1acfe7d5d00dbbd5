import type { Stats } from 'node:fs';
import { eachLimited } from '../../base/concurrency.js';
import { unlessFails } from '../../base/errors.js';
import { hasFingerprint } from '../../base/stamps.js';
import { type AppTarget, targetKey } from '../../content/target.js';
import type { Services } from '../../transfer/pipeline.js';
import type { Installed } from '../commit/commit.js';
import { type Move, stagedNameOf } from '../commit/journal.js';
import { isLoneFile, isOwned, lstatIfPresent } from '../disk/survey.js';
import { goalOfRecord } from '../goal.js';
import type { InstallOptions } from '../intent.js';
import { holds } from '../plan/facts.js';
import { withFiles } from '../plan/next-record.js';
import { type Plan, plan } from '../plan/plan.js';
import { scanStamps } from '../plan/unchanged.js';
import type { Folder } from '../record/folder.js';
import { addToHistory, changeEvent } from '../record/history.js';
import { itemFinder } from '../record/items.js';
import { itemVersions, type RecordedFile, sameRecord } from '../record/record.js';
import { isAnotherBuild } from '../rollback/data.js';
import { rejectedAfterUpdate } from '../rollback/rejected.js';
import { stillRejected } from '../rollback/rejected-items.js';
import { basisOf, clearUnowned, dropUnusedManifests, loadPrepared, type Prepared, savePrepared } from './prepared.js';

// A prepared update may wait for days, or for a server to stop. If the folder has changed by then, it is planned again.

const CHECKS_AT_ONCE = 512;

/** When the same update was first staged, if it is still stored. A cron job stages it again at each run. */
async function firstStaged(folder: Folder, { record, basis }: Prepared): Promise<string | undefined> {
  const stored = await unlessFails(loadPrepared(folder, targetKey(record.target), false), 'content');
  return stored?.basis === basis && sameRecord(stored.record, { ...record, files: [] }) ? stored.time : undefined;
}

/** Stores it, in the place of any earlier one. */
export async function store(
  folder: Folder,
  prepared: Prepared,
  { fsync = true, thenApply }: InstallOptions,
): Promise<Installed> {
  const { record, result } = prepared;
  const key = targetKey(record.target);
  const earlier = await firstStaged(folder, prepared);
  await savePrepared(folder, { ...prepared, time: earlier ?? prepared.time }, fsync);
  await clearUnowned(folder, key);
  await dropUnusedManifests(folder);
  if (!thenApply && !earlier) await addToHistory(folder, changeEvent('stage', record, folder.records.get(key)));
  return { record, result: { ...result, modified: [...result.modified], backedUp: [], replaced: [], staged: true } };
}

/** Whether all that the switch would touch is as it was planned. This takes one look at each such path. */
export async function isAsPlanned(folder: Folder, { basis, journal, patches }: Prepared): Promise<boolean> {
  const isAsSeen = (path: string, seen?: string): boolean => {
    const stats = lstatIfPresent(folder.at(path));
    return seen === undefined ? stats === undefined : hasFingerprint(stats, seen);
  };
  // Another member of the folder's group may have staged it.
  const canSetMode = (stats: Stats | undefined): boolean => isLoneFile(stats) && isOwned(stats);
  const { removals = [], puts = [], folders = [], modes = [] } = journal ?? {};
  const cleared = new Set(removals.map(({ path }) => path));
  return (
    basis === (await basisOf(folder)) &&
    removals.every(({ path, old }) => isAsSeen(path, old?.seen)) &&
    puts.every(({ path, old }) => cleared.has(path) || isAsSeen(path, old?.seen)) &&
    folders.every((path) => cleared.has(path) || isAsSeen(path)) &&
    modes.every(({ path }) => canSetMode(lstatIfPresent(folder.at(path)))) &&
    patches.every(({ file, seen }) => isAsSeen(file.path, seen))
  );
}

/** Each is read, as no stamp shows a failing disk. */
async function areStagedFilesWhole(
  folder: Folder,
  { journal }: Prepared,
  { pipeline, signal }: Services,
): Promise<boolean> {
  let areWhole = true;
  await eachLimited<Move>(journal?.puts ?? [], CHECKS_AT_ONCE, async (move) => {
    signal.throwIfAborted();
    const path = folder.paths.staging(move.volume ?? null, journal?.key ?? '', stagedNameOf(move));
    const stats = lstatIfPresent(path);
    if (move.sha1 === undefined) areWhole &&= stats?.isSymbolicLink() ?? false;
    else if (!stats?.isFile() || (await pipeline.workers.run('inspect', { path }, stats.size))?.sha1 !== move.sha1)
      areWhole = false;
  });
  return areWhole;
}

async function areOtherFilesAsRecorded(
  folder: Folder,
  { record, journal, staying }: Prepared,
  { pipeline }: Services,
): Promise<boolean> {
  const { puts = [], modes = [], folders = [] } = journal ?? {};
  const ignored = new Set([...[...puts, ...modes].map(({ path }) => path), ...folders, ...staying.spared]);
  const { disk, asRecorded } = await scanStamps(folder, record, pipeline.workers);
  const stamps = await asRecorded;
  return record.files.every((file, index) => {
    const found = file.type === 'file' ? undefined : disk.get(file.path);
    return (found ? holds(found, file) : stamps[index] === 1) || ignored.has(file.path);
  });
}

/** Whether a stored update can be committed as it is. */
export async function isStillRight(folder: Folder, prepared: Prepared, services: Services): Promise<boolean> {
  if (!(await isAsPlanned(folder, prepared))) return false;
  const checks = [areOtherFilesAsRecorded, areStagedFilesWhole].map((check) => check(folder, prepared, services));
  return (await Promise.all(checks)).every(Boolean);
}

/** The options that it was staged with. */
export function optionsOf({ record, journal, patches, linkRoots }: Prepared): InstallOptions {
  const { keep, exec, appmanifest, inLibrary = false, lowercase = false, keepBuilds } = record;
  return {
    keep,
    forgetKeep: true,
    exec,
    appmanifest,
    inLibrary,
    lowercase,
    keepBuilds,
    linkRoots,
    inPlace: patches.length > 0,
    rollback: journal?.wayBack !== 'drop',
  };
}

/** The edited or damaged files that `--verify` was to put right, which a plain update would leave as they are. */
function repairsOf({ journal, patches }: Prepared): Set<string> {
  const replaced = journal?.puts.filter(({ isRepair, old }) => isRepair && old?.save) ?? [];
  const patched = patches.flatMap(({ file, isEdited }) => (isEdited ? file : []));
  return new Set([...replaced, ...patched].map(({ path }) => path));
}

/** Plans the same update for the folder as it is now. Its staged files and its manifests are all that this needs. */
export function planAgain(
  folder: Folder,
  prepared: Prepared,
  options: InstallOptions,
  services: Services,
): Promise<Plan> {
  const spared = new Set(prepared.staying.spared);
  // The build has dropped those, so they must not come back from the folder's record.
  for (const { path, released } of prepared.record.files) if (released) spared.delete(path);
  const next = withFiles(
    prepared.record,
    prepared.patches.map(({ file }) => file),
  );
  const goal = goalOfRecord(folder, { ...next, files: next.files.filter(({ path }) => !spared.has(path)) }, services);
  const current = folder.records.get(targetKey(next.target));
  const isNewBuild = current && isAnotherBuild(current, next);
  const rejected = isNewBuild
    ? rejectedAfterUpdate(current.rejected, (next.target as AppTarget).build, next.depots)
    : current?.rejected;
  const rejectedItems = isNewBuild ? undefined : stillRejected(current?.rejectedItems, itemVersions(next));
  // An item whose files were to be left alone is whatever the folder has of it by now.
  const isSpared = new Map(next.items?.map(({ id, path }) => [id, spared.has(path)]));
  const installed = new Map(current?.items?.map((item) => [item.id, item]));
  const items = next.items?.flatMap((item) => {
    const now = installed.get(item.id);
    return isSpared.get(item.id) ? (now ? { ...now, isLeft: item.isLeft } : []) : item;
  });
  const itemOf = itemFinder(current?.items);
  const spares = ({ path }: RecordedFile): boolean => isSpared.get(itemOf(path)?.id ?? '') ?? spared.has(path);
  return plan(
    folder,
    { ...goal, rejected, items, rejectedItems, spares, repairs: repairsOf(prepared) },
    options,
    services,
  );
}
