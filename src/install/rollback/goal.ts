import { damaged } from '../../base/errors.js';
import { manifestKey } from '../../content/catalog.js';
import { type AppTarget, targetKey } from '../../content/target.js';
import type { Services } from '../../transfer/pipeline.js';
import { type Goal, goalOfRecord } from '../goal.js';
import { sameContent } from '../plan/facts.js';
import { completed } from '../record/complete.js';
import type { Folder } from '../record/folder.js';
import { readRecord } from '../record/read.js';
import type { InstallRecord, Intent } from '../record/record.js';
import { isAnotherBuild, type KeptBuild, keptBuilds, keyOf, type RollbackData } from './data.js';
import { isSameBuild, type Rejected, storedContentOf, withRejected } from './rejected.js';
import { redoesItems, rejectedItemsAfter } from './rejected-items.js';
import { savedLayers } from './saved-files.js';

const buildOf = ({ target }: Intent): number => (target as AppTarget).build;

async function recordOfKept(folder: Folder, { name }: KeptBuild, withFiles = true): Promise<InstallRecord> {
  const record = await readRecord(folder.paths.rollbackRecord(name), withFiles);
  if (record && targetKey(record.target) === keyOf(name)) return withFiles ? completed(folder, record) : record;
  throw damaged(`The rollback data in ${folder.paths.rollback(name)} is damaged.`);
}

/** The user's versions from before each update since `record`. A later one counts if its file had not changed till then. */
async function editsSince(
  folder: Folder,
  record: InstallRecord,
  kept: KeptBuild,
  later: KeptBuild[],
): Promise<RollbackData['edits']> {
  const edits = new Map(kept.edits.map((edit) => [edit.path, edit]));
  for (const build of later.toReversed().filter((one) => one.edits.length > 0)) {
    const { files } = await recordOfKept(folder, build);
    for (const edit of build.edits.filter(({ path }) => !edits.has(path))) {
      const [first, then] = [record.files, files].map((some) => some.find(({ path }) => path === edit.path));
      if (first && then ? sameContent(first, then) : first === then) edits.set(edit.path, edit);
    }
  }
  return [...edits.values()];
}

async function rejectionOf(folder: Folder, record: InstallRecord): Promise<Rejected> {
  const manifests = record.depots.map(manifestKey);
  const content = await storedContentOf(folder, record);
  return { build: buildOf(record), manifests, content, time: new Date().toISOString() };
}

/** Going back rejects each build and each version of an item that is left behind. Going forward again rejects none. */
async function rejectedAfter(
  folder: Folder,
  current: InstallRecord,
  to: InstallRecord,
  later: KeptBuild[],
): Promise<Pick<Intent, 'rejected' | 'rejectedItems'>> {
  const { rejected = [] } = current;
  const others = rejected.filter((one) => !isSameBuild(one, buildOf(to), to.depots.map(manifestKey)));
  const wasRejected = others.length < rejected.length || redoesItems(current, to);
  const isForward = wasRejected && (later.length === 0 || buildOf(to) > buildOf(current));
  const passed = await Promise.all((wasRejected ? [] : later).map((build) => recordOfKept(folder, build, false)));
  const left = isForward ? [] : [...passed.toReversed(), current];
  const added: Rejected[] = [];
  // Steps of mods alone share a build, of which the last record speaks.
  const builds = new Map(left.map((record) => [buildOf(record), record]));
  for (const record of builds.values())
    if (record === current ? isAnotherBuild(record, to) : buildOf(record) !== buildOf(to))
      added.push(await rejectionOf(folder, record));
  return {
    rejected: withRejected(others, added),
    rejectedItems: await rejectedItemsAfter(folder, current, to, left),
  };
}

/** The goal of holding a kept build: the one with the id `to`, or else the newest. Nothing, if none is kept. */
export async function goalOfRollback(
  folder: Folder,
  current: InstallRecord,
  services: Services,
  to?: number,
): Promise<Goal | undefined> {
  const builds = await keptBuilds(folder, targetKey(current.target));
  const kept = builds.find(({ build }) => (to ?? build) === build);
  if (!kept) return undefined;
  const later = builds.slice(0, builds.indexOf(kept));
  const record = await recordOfKept(folder, kept);
  const edits = await editsSince(folder, record, kept, later);
  const goal = goalOfRecord(folder, record, services);
  return {
    ...goal,
    ...(await rejectedAfter(folder, current, record, later)),
    // The folder stays in lower case, also if it was not then.
    ...(current.lowercase && { items: record.items?.map((item) => ({ ...item, path: item.path.toLowerCase() })) }),
    restores: kept.time,
    layers: async () => [...(await goal.layers()), ...savedLayers(folder, record, edits)],
    spares: () => false,
  };
}
