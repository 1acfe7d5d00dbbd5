// A game and its items are one goal, so that one switch, one record and one rollback cover them all.

import pLimit from 'p-limit';
import { abortable } from '../../base/async.js';
import { getOrCreate } from '../../base/collections.js';
import { explained } from '../../base/errors.js';
import { storedAlike } from '../../base/stored.js';
import { PathFilter } from '../../content/filter.js';
import { revisionIn } from '../../content/hosted.js';
import { type Item, isHosted, originOf } from '../../content/items.js';
import { targetKey } from '../../content/target.js';
import { depotLayer, type Goal, MANIFESTS_AT_ONCE, recordedHostedLayer } from '../../install/goal.js';
import { refuseHeldItems } from '../../install/mods/adopt.js';
import { filesTakenOver } from '../../install/mods/own-records.js';
import { ancestorsOf, slashedPath } from '../../install/paths.js';
import { foldsCase, type Layer } from '../../install/plan/layout.js';
import type { Folder } from '../../install/record/folder.js';
import { type InstalledItem, itemFinder, versionsNotIn } from '../../install/record/items.js';
import type { Intent, RecordedFile } from '../../install/record/record.js';
import { isAnotherBuild } from '../../install/rollback/data.js';
import { stillRejected } from '../../install/rollback/rejected-items.js';
import type { Services } from '../../transfer/pipeline.js';
import { hostedLayers } from '../hosted.js';
import type { Mods } from './find.js';
import { placeItems, refuseOverlap } from './places.js';
import type { Verdict } from './verdicts.js';

export interface ModsPlan {
  readonly mods: Mods;
  readonly verdicts: readonly Verdict[];
  /** Gives the folders that items have had. */
  readonly remembered: Intent | undefined;
  readonly lowercase: boolean;
  /** The run has an `--exclude`, the one filter that applies to items. */
  readonly excludes: boolean;
}

function entryFor(item: Item, path: string): InstalledItem {
  const { id, app, title, content, updated } = item;
  const depot = isHosted(content) ? undefined : content;
  return { id, app, title, path, origin: originOf(item), depot, updated: updated || undefined };
}

/** An item keeps its folder whatever its title becomes, until the user asks for other places or names. */
async function itemsOf(folder: Folder, game: Goal, plan: ModsPlan): Promise<InstalledItem[]> {
  const { mods, verdicts, remembered, lowercase } = plan;
  const { out, itemName } = mods.request;
  const isAsBefore = remembered?.workshop?.out === out && remembered.workshop.itemName === itemName;
  const known = new Map(isAsBefore ? remembered.items?.map(({ id, path }) => [id, path]) : []);
  const pathOf = ({ kind, offered, installed }: Verdict): string | undefined => {
    if (kind === 'spare') return installed.path;
    const path = known.get((offered ?? installed).id);
    return lowercase ? path?.toLowerCase() : path;
  };
  const unplaced = verdicts.flatMap((verdict) => (pathOf(verdict) ? [] : (verdict.offered ?? verdict.installed)));
  const takenPaths = async (): Promise<string[]> => [
    ...(await game.layers()).flatMap(({ entries }) => Array.from(entries, ({ path }) => slashedPath(path))),
    ...verdicts.flatMap((verdict) => pathOf(verdict) ?? []),
    ...[...folder.records].flatMap(([key, { files }]) =>
      key === targetKey(game.target) ? [] : files.map(({ path }) => path),
    ),
  ];
  // What a place holds when it is first used is taken for the mods, as a first install takes the game's files.
  const takesOver = !isAsBefore || itemName.includes('{item}');
  const naming = { out, itemName, lowercase, foldCase: foldsCase(game.selection.os), takesOver };
  const places = await placeItems(folder, unplaced, naming, unplaced.length > 0 ? await takenPaths() : []);
  return verdicts.map((verdict) => {
    const { offered, installed } = verdict;
    const path = pathOf(verdict) ?? places.get((offered ?? installed).id) ?? '';
    return offered ? entryFor(offered, path) : { ...installed, path };
  });
}

/** The installed file of each hosted item, with its path inside the item. Those that are taken over count too. */
async function hostedFiles(folder: Folder, goal: Pick<Goal, 'target' | 'items'>): Promise<Map<string, RecordedFile[]>> {
  const record = folder.records.get(targetKey(goal.target));
  const itemOf = itemFinder((record ?? goal).items);
  const hosted = new Map<string, RecordedFile[]>();
  for (const file of record?.files ?? (await filesTakenOver(folder, goal))) {
    const item = file.type === 'file' && revisionIn(file.origin) !== undefined && itemOf(file.path);
    if (item) getOrCreate(hosted, item.id, () => []).push({ ...file, path: file.path.slice(item.path.length + 1) });
  }
  return hosted;
}

/** `hosted` is the item's installed file, if it is one, with its path inside the item. */
async function layersOf(
  folder: Folder,
  { id, depot, path: prefix }: InstalledItem,
  offered: Item | undefined,
  hosted: RecordedFile[],
  { source, signal }: Services,
): Promise<Layer[]> {
  const layers = depot
    ? [
        await abortable(depotLayer(folder, source, depot), signal).catch((error) =>
          Promise.reject(explained(`Item ${id}`, error)),
        ),
      ]
    : offered && isHosted(offered.content)
      ? hostedLayers([offered.content], { files: hosted })
      : hosted.map((file) => recordedHostedLayer(file, id));
  return layers.map((layer) => ({ ...layer, prefix }));
}

/** The game's goal, with its items laid out beside it. */
export async function withMods(folder: Folder, own: Goal, plan: ModsPlan, services: Services): Promise<Goal> {
  let loading: Promise<Layer[]> | undefined;
  const game = { ...own, layers: () => (loading ??= own.layers()) };
  const { mods, verdicts } = plan;
  const items = await itemsOf(folder, game, plan);
  const joining = items.filter((_, at) => !verdicts[at]?.installed);
  await refuseHeldItems(folder, joining);
  const previous = folder.records.get(targetKey(game.target));
  const itemOf = itemFinder(previous?.items);
  const spared = verdicts.flatMap(({ kind, installed }) => (kind === 'spare' ? installed : []));
  const sparedIds = new Set(spared.map(({ id }) => id));
  const sparedFolders = new Set(spared.flatMap(({ path }) => [...ancestorsOf(path)]));

  const layers = async (): Promise<Layer[]> => {
    const hosted = await hostedFiles(folder, { target: game.target, items });
    const ofItem = async (item: InstalledItem, at: number): Promise<Layer[]> => {
      const { kind, offered } = verdicts[at] as Verdict;
      return kind === 'spare' ? [] : layersOf(folder, item, offered, hosted.get(item.id) ?? [], services);
    };
    const ofGame = await game.layers();
    refuseOverlap(ofGame, items, game.filter);
    return [...ofGame, ...(await pLimit(MANIFESTS_AT_ONCE).map(items, ofItem)).flat()];
  };
  const isNewBuild = previous && isAnotherBuild(previous, { ...previous, ...game });
  const workshop = mods.request.list.length + items.length > 0 ? mods.request : undefined;
  const bringsNews = versionsNotIn(previous?.items ?? [], items).length > 0;
  const isPartialUpdate = game.overlays !== undefined;
  return {
    ...game,
    workshop,
    items: items.length > 0 ? items : undefined,
    partial: game.partial || (isPartialUpdate && plan.excludes && bringsNews),
    // A game that waits for its next build has the goal of its record, which has no filter and is no update.
    filter: game.filter ?? new PathFilter({ exclude: game.selection.exclude }),
    isOfRecord: game.isOfRecord && storedAlike(items, previous?.items ?? []),
    rejectedItems: isNewBuild ? undefined : stillRejected(previous?.rejectedItems, items),
    layers,
    spares(file) {
      const item = itemOf(file.path);
      return item ? sparedIds.has(item.id) : sparedFolders.has(file.path) || game.spares(file);
    },
  };
}
