import { asSteamdlError, reasonOf } from '../../base/errors.js';
import { absolutePath } from '../../base/paths.js';
import { fingerprint } from '../../base/stamps.js';
import type { Services } from '../../transfer/pipeline.js';
import type { Journal } from '../commit/journal.js';
import { requireNoJournal } from '../commit/switch.js';
import { Abilities } from '../disk/abilities.js';
import { checkSpace, makeRoom, makeRoomForSwitch, stopCacheGrowing } from '../disk/room.js';
import { volumeOf } from '../disk/volumes.js';
import { adviseOnSpace, type Division, divide } from '../in-place/choose.js';
import { stagePatches } from '../in-place/patch.js';
import type { InstallOptions } from '../intent.js';
import { withOwnRecords } from '../mods/own-records.js';
import { changesContent, changesFiles, displacedBy } from '../plan/changes.js';
import { recordOf } from '../plan/facts.js';
import { withFiles } from '../plan/next-record.js';
import type { Plan } from '../plan/plan.js';
import type { Folder } from '../record/folder.js';
import { summarize } from '../result.js';
import { isUpdate } from '../rollback/data.js';
import { needsOf, neighboursFor } from './donors.js';
import { draftJournal } from './draft-journal.js';
import { reportLimits } from './limits.js';
import { basisOf, ownedFiles, type Prepared } from './prepared.js';
import { stageSharedFiles } from './shared-files.js';
import { Stage, type StageOptions } from './stage.js';

function actionOf({ previous, record, restores, changes }: Plan): string | undefined {
  if (!previous) return 'install';
  if (restores !== undefined) return 'rollback';
  if (isUpdate(previous, record) || changesContent(changes)) return 'update';
  return changesFiles(changes) ? 'repair' : undefined;
}

function rollbackStep({ previous, record, restores, changes }: Plan, options: InstallOptions): Journal['wayBack'] {
  // With no record, nothing says that earlier rollback data leads from the build that is there.
  if (options.rollback === false || options.record === false || record.keepBuilds === 0 || !previous) return 'drop';
  // History goes by content: a build that changes no selected file uses up no kept build.
  return restores !== undefined || (isUpdate(previous, record) && changesContent(changes)) ? 'begin' : 'extend';
}

function linkRootsOf({ link, peer, seed = [] }: InstallOptions): string[] | undefined {
  return link ? [...(peer?.roots ?? []), ...seed.map(absolutePath)] : undefined;
}

/** Builds the files. Where the disk is short of room, it gives up what steamdl can do without, and tries once more. */
async function stageFiles(
  folder: Folder,
  plan: Plan,
  { demand, patched }: Division,
  options: InstallOptions & StageOptions,
  services: Services,
): Promise<Stage> {
  const free = async (): Promise<boolean> => {
    const isOwned = await ownedFiles(folder, plan.key);
    const spares = (name: string): boolean => demand.spares(name) || isOwned?.(name) === true;
    return makeRoom(folder, { ...demand, spares }, services, plan.restores === undefined ? undefined : plan.key);
  };
  // With the patched files, as a target that has begun to fetch no longer waits for those that came after it.
  const changing = [...demand.files, ...patched.map(({ put }) => put.wanted)];
  const neighbours = await neighboursFor(changing, options, services.signal);
  const roots = [...neighbours.peers, ...neighbours.seeds];
  // Before the space is checked, as they take none.
  await stageSharedFiles(
    folder,
    plan,
    demand.files,
    { roots, links: options.link, keepIn: options.peer?.keepIn },
    services.report,
  );
  const fill = async (): Promise<Stage> => {
    for (const { manifest, unsaved } of plan.layers) if (manifest && unsaved) await folder.saveManifest(manifest);
    const stage = new Stage(folder, demand.files, options, services);
    if (demand.files.length === 0) return stage;
    await stage.open();
    const takenOver = await withOwnRecords(folder, plan.previous ? [] : plan.record.items);
    const seeds = [...takenOver.map(({ path }) => folder.at(path)), ...neighbours.seeds];
    const needs = await needsOf(
      folder,
      demand.files,
      plan,
      { ...neighbours, seeds },
      (index) => index in stage.finished,
    );
    services.report({ type: 'phase', phase: 'downloading', target: plan.key });
    await stage.fill(needs);
    await makeRoomForSwitch(folder, demand.paths, services.source);
    return stage;
  };
  if (options.spaceCheck !== false && demand.files.length + demand.growth.size > 0)
    await free().then(() => checkSpace(folder, demand));
  return fill().catch(async (error: unknown) => {
    const failure = asSteamdlError(error);
    if (failure.code !== 'disk') throw error;
    const sharedDisk = reasonOf(failure) === 'disk-full' && (await stopCacheGrowing(folder, demand, services.source));
    if (!(await free()) && !sharedDisk) throw error;
    return fill();
  });
}

/** Fetches and builds what a plan needs, inside `.steamdl`. It touches no live file. */
export async function prepare(
  folder: Folder,
  plan: Plan,
  options: InstallOptions,
  services: Services,
): Promise<Prepared> {
  requireNoJournal(folder);
  const { key, changes, volumes, folderLinks, staying, times, previous, restores } = plan;
  const { exec } = plan.record;
  const { fsync = true } = options;
  const abilities = new Abilities(folder);
  const hasModes = (path: string): boolean => abilities.has('modes', volumeOf(volumes, path));
  const division = divide(folder, plan, options);
  const { patched, rest } = division;
  const settings = { ...options, key, volumes, folderLinks, exec, fsync, hasModes };
  const stage = await stageFiles(folder, plan, division, settings, services).catch((error: unknown) =>
    adviseOnSpace(error, folder, plan, options),
  );
  reportLimits(folder, plan, stage.finished, hasModes, services.report);

  const patches = patched.map(({ put: { wanted, replaces }, found, growth }) => ({
    file: recordOf(wanted, exec, {}),
    seen: fingerprint(found.stamp, found.changed),
    size: found.size,
    isEdited: replaces?.save ?? false,
    growth: volumeOf(volumes, wanted.path).top === null ? growth : 0,
    hasModes: hasModes(wanted.path),
  }));
  const halfPatched = new Set(
    previous?.patching ? previous.files.flatMap(({ path, patching }) => (patching ? path : [])) : [],
  );
  const needsSwitch = restores !== undefined || changesFiles(changes);
  const record = withFiles({ ...plan.record, lacks: abilities.lacking(plan.record.lacks) }, stage.finished);
  const ahead =
    options.stage && patches.length > 0
      ? [await stagePatches(folder, { patches, record, keepsOld: false }, options, services)]
      : [];
  return {
    record,
    journal: needsSwitch
      ? draftJournal(rest, stage.finished, volumes, { key, restores, wayBack: rollbackStep(plan, options) })
      : undefined,
    action: actionOf(plan),
    basis: await basisOf(folder),
    time: new Date().toISOString(),
    patches,
    losesOldBuild: halfPatched.size > 0 && displacedBy(rest).some(({ path }) => halfPatched.has(path)),
    staying,
    times,
    linkRoots: options.linkRoots ?? linkRootsOf(options),
    result: summarize(plan, stage.meter, ...ahead),
  };
}
