import type { Catalog, DepotRef } from '../content/catalog.js';
import { manifestKey } from '../content/catalog.js';
import { PathFilter } from '../content/filter.js';
import { filtersFiles, narrowsOtherwise, widened } from '../content/narrowing.js';
import type { Goal } from '../install/goal.js';
import { itemFinder } from '../install/record/items.js';
import type { InstallRecord } from '../install/record/record.js';

/** Whether the run takes less than the folder holds, and so changes nothing of what is asked of the folder. */
function isPartialUpdate({ selection, depots }: Goal, previous: InstallRecord): boolean {
  if (!narrowsOtherwise(selection, previous.selection)) return false;
  if (filtersFiles(selection) && !filtersFiles(previous.selection)) return true;
  const filter = new PathFilter(selection);
  const isLeftOut = ({ id }: DepotRef): boolean =>
    selection.depots?.length ? !depots.some((depot) => depot.id === id) : (selection.skipDepots?.includes(id) ?? false);
  const itemOf = itemFinder(previous.items);
  const isFiltered = (path: string): boolean => (itemOf(path) ? filter.excludes(path) : !filter.wants(path));
  return (
    [...previous.depots, ...previous.earlierDepots].some(isLeftOut) ||
    previous.files.some(({ path, type }) => type !== 'directory' && isFiltered(path))
  );
}

/** A narrow run over a fuller install deletes nothing, and leaves alone what a depot outside it overlays. */
export function asPartialUpdate(goal: Goal, previous: InstallRecord | undefined, depots: Catalog['depots'] = []): Goal {
  if (!previous || goal.narrows || !isPartialUpdate(goal, previous)) return goal;
  const held = new Map([...previous.depots, ...previous.earlierDepots].map((depot) => [manifestKey(depot), depot.id]));
  const rank = (id: number | undefined): number => depots.findIndex((depot) => depot.id === id);
  const bringsNews = goal.depots.some((depot) => !held.has(manifestKey(depot)));
  return {
    ...goal,
    selection: widened(previous.selection, goal.selection),
    partial: previous.partial || (filtersFiles(goal.selection) && bringsNews),
    spares: () => true,
    overlays({ origin }, layer) {
      const id = held.get(origin);
      return !goal.depots.some((depot) => depot.id === id) && rank(id) > rank(layer.depot?.id);
    },
  };
}
