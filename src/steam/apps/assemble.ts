import { unique } from '../../base/collections.js';
import { type Catalog, type CatalogDepot, DEFAULT_BRANCH } from '../../content/catalog.js';
import type { KeyValues } from '../../formats/keyvalues.js';
import { type ManifestRef, type Product, readDepotConfig, readManifestRef } from './app-info.js';
import { listedBranch, type OpenBranch } from './branches.js';

export interface CatalogInput {
  app: Product;
  branch: OpenBranch;
  owned: ReadonlySet<number>;
  /** The owned DLC and the lenders, as far as they have been fetched. Undefined for one that Steam does not know. */
  related: ReadonlyMap<number, Product | undefined>;
  /** Related apps' own branches of the same name, where the password opened those too. */
  unlocked?: ReadonlyMap<number, OpenBranch>;
}

type Located = Partial<ManifestRef> & Pick<CatalogDepot, 'branch' | 'problem' | 'lenderGone'>;

function onBranchOrPublic(branch: OpenBranch | undefined, id: number, depot: KeyValues): Located | undefined {
  const own = branch?.manifestOf(id, depot);
  if (branch && own) return { ...own, branch: branch.name };
  const fallback = readManifestRef(depot, DEFAULT_BRANCH);
  return fallback && { ...fallback, branch: DEFAULT_BRANCH };
}

/** A DLC's info may hold manifests for a branch that only the base app lists. */
function branchOf(app: Product, input: CatalogInput): OpenBranch | undefined {
  const { name } = input.branch;
  if (app === input.app) return input.branch;
  if (input.unlocked?.has(app.id)) return input.unlocked.get(app.id);
  if (app.branches.length > 0) return listedBranch(app, name);
  return { name, build: 0, manifestOf: (_, depot) => readManifestRef(depot, name) };
}

/** Follows `depotfromapp` until some app's info has a manifest, noting the apps that have yet to be fetched. */
function locate(
  input: CatalogInput,
  holder: Product,
  [id, listed]: [number, KeyValues],
  missing: Set<number>,
): Located {
  const visited = new Set<number>();
  for (let app = holder, depot = listed; ; ) {
    visited.add(app.id);
    const located = onBranchOrPublic(branchOf(app, input), id, depot);
    const { lender } = readDepotConfig(depot);
    if (located || !lender || visited.has(lender)) return located ?? { branch: DEFAULT_BRANCH };
    if (!input.related.has(lender)) missing.add(lender);
    const next = input.related.get(lender);
    if (!next && input.related.has(lender)) {
      return { branch: DEFAULT_BRANCH, problem: `Steam has no app ${lender}, which lends it`, lenderGone: true };
    }
    if (!next || (next.restricted && !next.depots.has(id))) {
      return { branch: DEFAULT_BRANCH, problem: `Steam does not show app ${lender}, which lends it` };
    }
    const lent = next.depots.get(id);
    if (!lent) return { branch: DEFAULT_BRANCH };
    [app, depot] = [next, lent];
  }
}

/**
 * A game shares some depots with its dedicated server, and those are free to all. Without a licence for the game
 * they are only a part of it, which must not pass for an install.
 */
function coversOnlyPart({ app, owned }: CatalogInput, depots: CatalogDepot[]): boolean {
  return !owned.has(app.id) && depots.some((depot) => depot.manifest && !depot.owned && !depot.dlc && !depot.lender);
}

/** Puts together an app's own depots, those it borrows and those of its DLC. Fetch `missing` and call again. */
export function assembleCatalog(input: CatalogInput): { catalog: Catalog; missing: number[] } {
  const { app, branch, owned, related } = input;
  const ownedDlc = app.dlc.filter((id) => owned.has(id));
  const missing = new Set(ownedDlc.filter((id) => !related.has(id)));
  const depots = new Map<number, CatalogDepot>();
  const add = (holder: Product, [id, depot]: [number, KeyValues]): void => {
    if (depots.get(id)?.manifest || (holder === app && depots.has(id))) return;
    const config = readDepotConfig(depot);
    const dlc = config.dlc ?? (holder === app ? undefined : holder.id);
    const likeliest = holder === app && app.freeToDownload ? app.id : (config.lender ?? holder.id);
    depots.set(id, {
      id,
      ...config,
      ...(config.languages.length > 0 && { baseLanguages: unique([...app.baseLanguages, ...holder.baseLanguages]) }),
      ...locate(input, holder, [id, depot], missing),
      dlc,
      apps: unique([likeliest, app.id, config.lender, dlc].filter((candidate) => candidate !== undefined)),
      owned: owned.has(id) || (app.freeToDownload && dlc === undefined),
    });
  };
  for (const entry of [...app.depots, ...(branch.extraDepots ?? [])]) add(app, entry);
  const dlcApps = ownedDlc.flatMap((id) => related.get(id) ?? []);
  for (const dlc of dlcApps) for (const entry of dlc.depots) add(dlc, entry);
  if (coversOnlyPart(input, [...depots.values()])) for (const depot of depots.values()) depot.owned = false;
  const hiddenDlc = dlcApps.filter((dlc) => dlc.restricted && dlc.depots.size === 0).map(({ id }) => id);
  const catalog: Catalog = {
    app: app.id,
    name: app.name,
    installDir: app.installDir,
    os: app.os,
    branch: branch.name,
    build: branch.build,
    depots: [...depots.values()],
    unownedDlc: app.dlc.filter((id) => !owned.has(id) || related.get(id)?.restricted !== false),
    ...(hiddenDlc.length > 0 && { hiddenDlc }),
  };
  return { catalog, missing: [...missing] };
}
