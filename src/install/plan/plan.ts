import { posix } from 'node:path';
import { sum } from '../../base/collections.js';
import { expectFiles } from '../../base/engine.js';
import { targetKey } from '../../content/target.js';
import type { Services } from '../../transfer/pipeline.js';
import { Abilities } from '../disk/abilities.js';
import type { VolumeMap } from '../disk/volumes.js';
import type { Goal } from '../goal.js';
import { type Patchable, patchableFiles } from '../in-place/choose.js';
import { type InstallOptions, intentOf } from '../intent.js';
import { filesTakenOver } from '../mods/own-records.js';
import { parentOf } from '../paths.js';
import { withOrdinaryEntries } from '../prepare/plain-entry.js';
import type { Folder } from '../record/folder.js';
import type { InstallRecord, Intent } from '../record/record.js';
import { type Changes, changesFiles, pathsChangedBy, planInstall } from './changes.js';
import type { Facts } from './facts.js';
import { layOutGoal } from './goal-layout.js';
import { fitLinks, inspect } from './inspect.js';
import { type Layer, type Layout, linksOf, type Wanted } from './layout.js';
import { nextRecord } from './next-record.js';
import { checkSwitchable } from './preflight.js';
import { isAllUnchanged, type Remainder, type Scan, scanStamps, skippedFiles, skipUnchanged } from './unchanged.js';

/** With so many files, the other threads start while the plan is made. */
const ALL_THREADS_FROM = 500;

/** What is to stay, so that the commit can make sure that it has. */
export interface Staying {
  /** The folders that exist, each with the time of its inode. That is 0 where it tells nothing. */
  readonly folders: readonly (readonly [path: string, changed: number])[];
  /** Files on record that this run does not select, and so does not vouch for. */
  readonly spared: readonly string[];
}

/** All that an install is to do. */
export interface Plan {
  readonly key: string;
  readonly previous: InstallRecord | undefined;
  /** The next record, less the files that `changes` puts. */
  readonly record: InstallRecord;
  readonly changes: Changes;
  readonly restores: Goal['restores'];
  /** The size of all the selected files. */
  readonly total: number;
  readonly layers: readonly Layer[];
  readonly volumes: VolumeMap;
  readonly staying: Staying;
  readonly patchable: readonly Patchable[];
  /** Files whose path is taken, perhaps by a version with the same chunks. */
  readonly present: readonly Wanted[];
  /** Links that lead to a folder, which Windows must be told. */
  readonly folderLinks: readonly string[];
  /** Links that become copies, as the disk has none. */
  readonly copiedLinks: readonly string[];
  /** The times that files are to have, in Unix seconds. */
  readonly times: readonly (readonly [path: string, time: number])[];
}

type Outline = Remainder & Pick<Plan, 'total' | 'layers' | 'folderLinks' | 'copiedLinks' | 'times'>;

function folderLinksIn(layout: Layout): string[] {
  const leadsToFolder = ({ path, linkTarget = '' }: Wanted): boolean =>
    layout.get(posix.join(parentOf(path), linkTarget))?.type === 'directory';
  return linksOf(layout)
    .filter(leadsToFolder)
    .map(({ path }) => path);
}

function timesIn(layout: Layout): Plan['times'] {
  const times: [string, number][] = [];
  for (const { path, type, layer } of layout.values())
    if (type === 'file' && layer.hosted?.modified) times.push([path, layer.hosted.modified]);
  return times;
}

/** Lays the goal out, and leaves out of that what needs nothing. If nothing does, no manifest is read. */
async function outline(
  folder: Folder,
  goal: Goal,
  { intent, scan, abilities }: { intent: Intent; scan: Scan | undefined; abilities: Abilities },
  { pipeline, report }: Services,
): Promise<Outline> {
  const files = folder.records.get(targetKey(goal.target))?.files ?? (await filesTakenOver(folder, goal));
  if (scan && !goal.overlays && (await isAllUnchanged(folder, intent, scan))) {
    const none = { layout: new Map(), recorded: [], layers: [], folderLinks: [], copiedLinks: [], times: [] };
    return { ...none, origins: files.map(({ origin }) => origin), total: sum(files, ({ size }) => size) };
  }
  pipeline.workers.start();
  const layers = await goal.layers();
  const count = sum(layers, ({ entries }) => entries.length);
  const threads = count >= ALL_THREADS_FROM && pipeline.workers.ready();
  if (expectFiles(count)) await threads;
  const whole = layOutGoal(folder, goal, layers, intent.lowercase ?? false, report);
  const { layout, copied: copiedLinks } = await fitLinks(folder, whole, abilities, report);
  const total = sum(layout.values(), ({ size }) => size);
  const remainder = scan ? await skipUnchanged(scan, layout, intent.exec) : { layout, recorded: files, origins: [] };
  const times = layers.some(({ hosted }) => hosted) ? timesIn(layout) : [];
  return { ...remainder, total, layers, copiedLinks, folderLinks: folderLinksIn(layout), times };
}

function stayingOf({ disk, layout }: Facts, { kept }: Changes): Staying {
  const folders: [string, number][] = [['', 0]];
  for (const [path, { enterable, type, changed }] of disk)
    if (enterable) folders.push([path, type === 'directory' ? changed : 0]);
  return { folders, spared: kept.flatMap(({ path }) => (layout.has(path) ? [] : path)) };
}

/** Decides what it takes to bring the folder to the goal. It changes no file. */
export async function plan(folder: Folder, goal: Goal, options: InstallOptions, services: Services): Promise<Plan> {
  const { verify: repair = false, dryRun } = options;
  const key = targetKey(goal.target);
  const installed = folder.records.get(key);
  // This run may have just made the record, as when a failed health check undoes an update.
  const previous = installed && withOrdinaryEntries(installed);
  if (previous) folder.records.set(key, previous);
  const intent = intentOf(goal, options, previous);
  const abilities = new Abilities(folder, dryRun ? (previous?.lacks ?? []) : undefined);
  const trustsStamps = !repair && !goal.repairs?.size;
  const scan = previous && trustsStamps ? await scanStamps(folder, previous, services.pipeline.workers) : undefined;
  const { layout, recorded, origins, ...outlined } = await outline(folder, goal, { intent, scan, abilities }, services);

  const inspection = { goal, intent, repair, abilities, known: scan?.disk, layout, recorded };
  const { facts, volumes } = await inspect(folder, inspection, services);
  const decided = planInstall(facts);
  if (!dryRun && changesFiles(decided)) await checkSwitchable(folder, decided, facts, volumes.mounts);

  const skipped = skippedFiles(previous?.files ?? [], origins);
  const modified = [...decided.modified, ...skipped.filter(({ edited }) => edited).map(({ path }) => path)];
  const changes = { ...decided, modified, kept: skipped.concat(decided.kept) };
  const refused = goal.refused?.();
  const depots = intent.depots.filter(({ id }) => !refused?.includes(id));
  const lacks = abilities.lacking(previous?.lacks);
  return {
    ...outlined,
    key,
    previous,
    record: await nextRecord(folder, { ...intent, depots, refused, lacks }, changes, outlined.layers),
    changes,
    restores: goal.restores,
    volumes: volumes.mapFor(pathsChangedBy(changes)),
    staying: stayingOf(facts, decided),
    patchable: patchableFiles(facts, changes),
    present: [...facts.disk.keys()].flatMap((path) => layout.get(path) ?? []),
  };
}
