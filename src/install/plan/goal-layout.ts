import { getOrCreate, unique } from '../../base/collections.js';
import { damaged } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { listSome } from '../../base/text.js';
import { checkFilter } from '../../content/filter.js';
import { type Target, targetKey } from '../../content/target.js';
import type { Goal } from '../goal.js';
import type { Folder } from '../record/folder.js';
import { sameContent } from './facts.js';
import { filtered, foldsCase, type Layer, type Layout, layOut, leavingLinks, type Wanted } from './layout.js';
import { refusal } from './refusal.js';

/** Anyone can publish a Workshop item, so it is trusted less than an app. */
function checkLinks(layout: Layout, { kind }: Target, report: Report): void {
  const leaving = leavingLinks(layout);
  if (!leaving[0]) return;
  const ofItems = leaving.filter(({ layer }) => kind !== 'app' || layer.prefix).map(({ path }) => path);
  if (ofItems[0]) throw refusal(damaged(`The link "${ofItems[0]}" leads outside the item's folder.`), ofItems);
  const links = listSome(leaving.map(({ path, linkTarget }) => `${path} -> ${linkTarget}`));
  report({ type: 'warning', message: `These links point outside the folder: ${links}.` });
}

function hasOwnPaths(layout: Layout): boolean {
  for (const { layer } of layout.values()) if (!layer.prefix) return true;
  return false;
}

export function layOutGoal(
  folder: Folder,
  goal: Goal,
  layers: readonly Layer[],
  lowercase: boolean,
  report: Report,
): Layout {
  const { target, selection, filter, overlays, spellings } = goal;
  // Where the disk ignores case, an installed path keeps its spelling even with --lowercase.
  const foldCase = spellings !== undefined || foldsCase(lowercase ? undefined : selection.os);
  const clashes = new Map<string, string[]>();
  const onCovered = (earlier: Wanted, later: Wanted): void => {
    const flag = later.type !== 'directory' && goal.joinedBy?.(earlier.layer, later.layer);
    if (flag && !sameContent(earlier, later)) getOrCreate(clashes, flag, () => []).push(later.path);
  };
  const layout = layOut(layers, {
    filter,
    foldCase,
    lowercase: lowercase && !goal.keepsCase,
    onCovered,
    installed: spellings ?? folder.recordedPaths(),
  });
  const mayBeEmpty = target.kind !== 'app' && layers.every(({ entries }) => entries.length === 0);
  if (filter) checkFilter(filter, hasOwnPaths(layout) || mayBeEmpty, report);
  checkLinks(layout, target, report);
  for (const [flag, paths] of clashes)
    report({
      type: 'warning',
      message: `With ${flag}, several depots have these files, and the last depot wins: ${listSome(unique(paths), 5)}.`,
    });
  if (!overlays) return layout;
  const installed = new Map(folder.records.get(targetKey(target))?.files.map((file) => [file.path, file]));
  return filtered(layout, ({ path, type, layer }) => {
    const file = installed.get(path);
    return !file || [type, file.type].includes('directory') || !overlays(file, layer);
  });
}
