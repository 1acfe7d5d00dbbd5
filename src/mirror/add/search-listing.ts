import type { Store } from '../store/store.js';

/** So many pages are read in any case, which in most depots shows a chunk that was deleted by hand. */
const CHEAP_PAGES = 3;

/**
 * Tells `visit` whether each of the sorted `names` is in a folder of a store that sorts. It skips ranges that hold
 * no name that `matters`, so it makes at most one request for each of those, however large the folder is.
 */
export async function searchListing(
  store: Store,
  folder: string,
  names: string[],
  matters: (name: string) => boolean,
  visit: (name: string, isThere: boolean) => void,
): Promise<void> {
  let [next, pages, last] = [0, 0, ''];
  const settleUpTo = (end: string | undefined, there: Set<string>): void => {
    for (let name = names[next]; name !== undefined && (end === undefined || name <= end); name = names[++next])
      visit(name, there.has(name));
  };
  const readOn = async (after: string | undefined): Promise<void> => {
    for await (const page of store.list(folder, after)) {
      if (page.length === 0) continue;
      const there = page.map(({ name }) => name).sort();
      last = there.at(-1) as string;
      settleUpTo(last, new Set(there));
      if (++pages >= CHEAP_PAGES || next === names.length) return;
    }
    settleUpTo(undefined, new Set());
  };
  if (names.length > 0) await readOn(undefined);
  for (let name = names[next]; name !== undefined; name = names[next]) {
    const justBefore = name.slice(0, -1);
    if (matters(name)) await readOn(last.startsWith(justBefore) ? last : justBefore);
    else next++;
  }
}
