import * as v from 'valibot';
import type { Frozen } from '../base/collections.js';
import { byteCount, id32, id64 } from '../base/stored.js';

/** What it takes to ask for a depot's key, manifest and chunks. */
export const depotRef = v.object({
  id: id32,
  manifest: id64,
  /** The branch that this manifest belongs to: `public` where the depot has none on the app's branch. */
  branch: v.string(),
  /** The apps to ask as, likeliest first. No single rule says which one Steam accepts. */
  apps: v.array(id32),
  dlc: v.optional(id32),
  lender: v.optional(id32),
  /** Steam marks it as installed for several apps at once. */
  shared: v.optional(v.boolean()),
});

const catalogDepot = v.object({
  ...depotRef.entries,
  manifest: v.optional(id64),
  name: v.optional(v.string()),
  size: v.optional(byteCount),
  downloadSize: v.optional(byteCount),
  owned: v.boolean(),
  /** Empty for all. */
  os: v.array(v.string()),
  arch: v.array(v.string()),
  languages: v.array(v.string()),
  /** On a depot for a language: the languages that its app or DLC has with no such depot. Older catalogs lack it. */
  baseLanguages: v.optional(v.array(v.string())),
  mod: v.optional(v.string()),
  traits: v.array(v.picklist(['low-violence', 'redistributable', 'china', 'steam-deck', 'optional-dlc'])),
  /** Why the manifest is unknown although there should be one. */
  problem: v.optional(v.string()),
  /** The problem is that Steam has no such app as its lender, so that nobody can have it. */
  lenderGone: v.optional(v.boolean()),
});

/** One build of an app: all its depots, in Steam's order. Lock files and mirrors store it as it is. */
export const catalog = v.object({
  app: id32,
  name: v.string(),
  installDir: v.string(),
  /** The systems that the app says it runs on; empty if it does not say. */
  os: v.array(v.string()),
  branch: v.string(),
  build: id32,
  depots: v.array(catalogDepot),
  /** DLC that the account lacks. Their own depots are unknown, and are not in `depots`. */
  unownedDlc: v.array(id32),
  /** Those of them that the account does own, but that Steam would not show. */
  hiddenDlc: v.optional(v.array(id32)),
});

export type DepotRef = Frozen<v.InferOutput<typeof depotRef>>;
export type CatalogDepot = v.InferOutput<typeof catalogDepot>;
export type Catalog = v.InferOutput<typeof catalog>;

export const DEFAULT_BRANCH = 'public';

export function isId64(text: string | undefined): text is string {
  return text !== undefined && /^\d{1,20}$/.test(text) && BigInt(text) < 2n ** 64n;
}

/** Names a manifest, as Steam's own client does in file names. */
export function manifestKey({ id, manifest }: Pick<DepotRef, 'id' | 'manifest'>): string {
  return `${id}_${manifest}`;
}

/** False for a manifest that the user picked in place of the build's own. */
export function isPartOf({ depots }: Catalog, { id, manifest }: DepotRef): boolean {
  return depots.some((depot) => depot.id === id && depot.manifest === manifest);
}

/** A borrowed depot can change while the build's id does not, so the manifests decide. Mirrors store its hash. */
export function buildIdentity({ branch, build, depots }: Catalog): string {
  return JSON.stringify([branch.toLowerCase(), build, depots.map(({ id, manifest }) => [id, manifest])]);
}

export function sameBuild(a: Catalog, b: Catalog): boolean {
  return buildIdentity(a) === buildIdentity(b);
}
