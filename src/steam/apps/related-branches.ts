// A DLC or a lender may have a locked or hidden branch of the game's branch's name. Its public build is the fallback.

import { unlessFails } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { listSome, sameName } from '../../base/text.js';
import { type Catalog, type CatalogDepot, DEFAULT_BRANCH } from '../../content/catalog.js';
import type { BuildQuery } from '../../content/source.js';
import type { Product } from './app-info.js';
import { listedBranch, MOST_REFUSALS, type OpenBranch } from './branches.js';

function lists(app: Product, branch: string): boolean {
  return app.branches.some(({ name }) => sameName(name, branch));
}

/** The apps where a password could change `catalog`, likeliest first: those that list the branch, then the last changed. */
function worthTrying(catalog: Catalog, related: readonly Product[], query: BuildQuery): Product[] {
  const { branch, depots } = catalog;
  const named = query.selection?.depots?.map(({ id }) => id) ?? [];
  const isNeeded = ({ id, owned, lender }: CatalogDepot): boolean =>
    named.length > 0 ? named.includes(id) : owned || lender !== undefined;
  const onPublic = depots.filter((depot) => depot.branch === DEFAULT_BRANCH && isNeeded(depot));
  const ids = new Set(onPublic.map(({ id }) => id));
  return related
    .filter((app) => app.id !== catalog.app && !listedBranch(app, branch))
    .filter((app) => lists(app, branch) || (query.branchPassword && app.hasHiddenBranches))
    .filter((app) => [...app.depots.keys()].some((id) => ids.has(id)))
    .sort(
      (a, b) =>
        Number(lists(b, branch)) - Number(lists(a, branch)) ||
        (b.changeNumber ?? 0) - (a.changeNumber ?? 0) ||
        a.id - b.id,
    );
}

/** Tries one app at a time. `catalog` is the build with none of them unlocked. */
export async function unlockRelated(
  catalog: Catalog,
  related: readonly Product[],
  query: BuildQuery,
  open: (app: Product) => Promise<OpenBranch>,
  report: Report,
): Promise<Map<number, OpenBranch>> {
  const { branch } = catalog;
  const unlocked = new Map<number, OpenBranch>();
  const untried: string[] = [];
  let refusals = 0;
  for (const app of worthTrying(catalog, related, query)) {
    if (query.branchPassword && refusals === MOST_REFUSALS) {
      untried.push(String(app.id));
      continue;
    }
    const opened = await unlessFails(open(app), 'no-access');
    if (opened) unlocked.set(app.id, opened);
    else refusals++;
    if (!opened && lists(app, branch))
      report({
        type: 'warning',
        message: `Branch "${branch}" of app ${app.id} is locked, so its depots come from public.`,
      });
  }
  if (untried.length > 0) {
    const why = `The password opens no branch "${branch}" in ${MOST_REFUSALS} DLC, and Steam limits wrong passwords.`;
    report({
      type: 'warning',
      message: `${why} It was not tried on these, which come from public: ${listSome(untried)}.`,
    });
  }
  return unlocked;
}
