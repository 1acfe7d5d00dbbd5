import { unique } from '../base/collections.js';
import { storedAlike } from '../base/stored.js';
import type { Selection } from './selection.js';

const NARROWING = ['depots', 'skipDepots', 'include', 'exclude', 'fileList'] as const;

export function filtersFiles({ include, exclude, fileList }: Selection): boolean {
  return Boolean(include?.length || exclude?.length || fileList);
}

function narrowingOf(selection: Selection): Selection {
  return Object.fromEntries(NARROWING.map((key) => [key, selection[key]]));
}

/** Whether `asked` leaves something out, and not just what `remembered` does. */
export function narrowsOtherwise(asked: Selection, remembered: Selection): boolean {
  return NARROWING.some((key) => asked[key]?.length) && !storedAlike(narrowingOf(asked), narrowingOf(remembered));
}

/** What a folder is to remember after a narrow run: all that it did before, and whatever that run added. */
export function widened(remembered: Selection, asked: Selection): Selection {
  const either = <T>(before: readonly T[] | undefined, now: readonly T[] = []): T[] | undefined =>
    before || now.length > 0 ? unique([...(before ?? []), ...now]) : undefined;
  const both = <T>(before: readonly T[] | undefined, now: readonly T[] | undefined): T[] | undefined => {
    const common = before?.filter((one) => now?.includes(one) ?? true);
    return common?.length ? common : undefined;
  };
  const picksFiles = remembered.include !== undefined || remembered.fileList !== undefined;
  const others = remembered.depots?.filter(({ id }) => !asked.depots?.some((depot) => depot.id === id));
  return {
    ...remembered,
    depots: others && [...others, ...(asked.depots ?? [])],
    skipDepots: both(remembered.skipDepots, asked.skipDepots),
    include: picksFiles ? either(remembered.include, asked.include) : undefined,
    fileList: picksFiles ? either(remembered.fileList, asked.fileList) : undefined,
    exclude: both(remembered.exclude, asked.exclude),
  };
}
