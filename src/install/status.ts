import { groupBy, unique } from '../base/collections.js';
import { absolutePath } from '../base/paths.js';
import { sameStamp } from '../base/stamps.js';
import type { Target } from '../content/target.js';
import { targetKey } from '../content/target.js';
import { survey } from './disk/survey.js';
import type { Usage } from './disk/trees.js';
import { usageOf } from './disk/trees.js';
import { stagingAreas } from './disk/work-folders.js';
import { isUnfinished } from './open.js';
import { holds } from './plan/facts.js';
import { type Prepared, storedUpdates } from './prepare/prepared.js';
import type { Folder } from './record/folder.js';
import { readHistory } from './record/history.js';
import { heldSince, isHeld } from './record/hold.js';
import { itemFinder } from './record/items.js';
import type { InstallRecord } from './record/record.js';
import { isSwitching } from './record/switching.js';
import { keptBuilds } from './rollback/data.js';

export interface TargetStatus {
  kind: Target['kind'];
  app: number;
  item?: string;
  /** For an item that is installed with a game: that game's app, and whether the item has left its list. */
  game?: number;
  left?: boolean;
  name: string;
  /** Null for what is not an app. */
  branch: string | null;
  build: number | null;
  /** The build that `rollback` would bring. */
  previous: number | null;
  out: string;
  /** The build that is staged, and waits for `apply`. */
  pending: number | null;
  held: boolean;
  /** The builds that `rollback --to` can bring, newest first. */
  builds: number[];
  /** When its files last changed, when `pending` was staged, since when it is held, and when each of `builds` was replaced. */
  dates: { installed: string | null; staged: string | null; held: string | null; builds: (string | null)[] };
  /** The builds that were rolled back from since the last update. Updates skip them. */
  rejected: number[];
  /** A run of some files only brought this build. */
  partial: boolean;
  modified: string[];
  missing: string[];
}

export interface Status {
  targets: TargetStatus[];
  /** An update was cut short, and the next run finishes it. */
  unfinished: boolean;
  backups: Usage;
  rollback: Usage;
  staged: Usage;
}

async function statusOf(
  folder: Folder,
  { target, files, rejected = [], partial = false }: InstallRecord,
  stored: readonly Prepared[],
): Promise<TargetStatus> {
  const held = files.filter(({ released }) => !released);
  const disk = await survey(
    folder,
    held.map(({ path }) => path),
  );
  const [modified, missing]: [string[], string[]] = [[], []];
  for (const file of held) {
    const found = disk.get(file.path);
    if (!found) missing.push(file.path);
    else if (file.type === 'file' ? file.edited || !sameStamp(found, file) : !holds(found, file))
      modified.push(file.path);
  }
  const key = targetKey(target);
  const kept = await keptBuilds(folder, key);
  const staged = stored.find(({ record }) => targetKey(record.target) === key);
  const item = target.kind === 'workshop' ? target.item : undefined;
  const installed = (await readHistory(folder)).findLast(
    (event) =>
      event.app === target.app && event.item === item && ['install', 'update', 'rollback'].includes(event.action),
  );
  return {
    name: '',
    branch: null,
    build: null,
    ...target,
    out: absolutePath(folder.root),
    previous: target.kind === 'app' ? (kept[0]?.build ?? null) : null,
    pending: staged?.record.target.kind === 'app' ? staged.record.target.build : null,
    held: isHeld(folder),
    builds: target.kind === 'app' ? kept.map(({ build }) => build) : [],
    dates: {
      installed: installed?.time ?? null,
      staged: staged?.time ?? null,
      held: (await heldSince(folder)) ?? null,
      builds: kept.map(({ time }) => time || null),
    },
    rejected: unique(rejected.flatMap(({ build, isPast }) => (isPast ? [] : build))),
    partial,
    modified,
    missing,
  };
}

/** A game's items, in load order. Each has its share of what was found for the game. */
function itemsOf(game: TargetStatus, { items = [] }: InstallRecord): TargetStatus[] {
  const itemOf = itemFinder(items);
  const [modified, missing] = [game.modified, game.missing].map((paths) => groupBy(paths, itemOf));
  return items.map((one) => {
    const own = (paths: string[] = []): string[] => paths.map((path) => path.slice(one.path.length + 1) || '.');
    return {
      ...game,
      ...{ kind: 'workshop', app: one.app, item: one.id, game: game.app, left: one.isLeft ?? false, name: one.title },
      ...{ branch: null, build: null, previous: null, pending: null, builds: [], rejected: [], partial: false },
      out: `${game.out}/${one.path}`,
      dates: { ...game.dates, installed: null, staged: null, builds: [] },
      modified: own(modified?.get(one)),
      missing: own(missing?.get(one)),
    };
  });
}

/** Goes by stamps, and reads no file. */
export async function folderStatus(folder: Folder, records: InstallRecord[]): Promise<Status> {
  const stored = await storedUpdates(folder);
  const targets: TargetStatus[] = [];
  for (const record of records) {
    const status = await statusOf(folder, record, stored);
    targets.push(status, ...itemsOf(status, record));
  }
  // A first install that is staged has no record yet.
  for (const { record } of stored.filter((one) => !folder.records.has(targetKey(one.record.target))))
    targets.push({ ...(await statusOf(folder, { ...record, files: [] }, stored)), build: null });
  return {
    targets,
    unfinished: isUnfinished(folder) || (await isSwitching(folder)),
    backups: await usageOf([folder.paths.backup()]),
    rollback: await usageOf([folder.paths.rollback()]),
    staged: await usageOf(await stagingAreas(folder)),
  };
}
