import { groupBy, sum } from '../../base/collections.js';
import { isoTime } from '../../base/text.js';
import { type Catalog, DEFAULT_BRANCH } from '../../content/catalog.js';
import type { ItemVersion } from '../../content/item-version.js';
import { itemKey } from '../../content/target.js';
import type { ReadableStore } from '../store/store.js';
import { AppIndex } from './app-index.js';
import { keyOf } from './catalogs.js';
import type { DescribedBuild, MirroredBuild, StoredCatalog } from './format.js';
import { highestIdFirst, newestFirst } from './latest.js';
import { wasSeen } from './named.js';

// A Workshop item has an index like an app's, in which each of its versions is a build.

export const FILE_FOLDER = 'files';

export type Game = Pick<Catalog, 'app' | 'branch' | 'build'>;

export function catalogOf(details: ItemVersion): StoredCatalog {
  const { id: item, app, title: name } = details;
  const build = ('updated' in details && details.updated) || 0;
  return {
    app,
    name,
    installDir: '',
    os: [],
    branch: DEFAULT_BRANCH,
    build,
    depots: [],
    unownedDlc: [],
    item,
    details,
  };
}

export function versionKey(version: ItemVersion): string {
  return keyOf(catalogOf(version));
}

/** Where a hosted file is stored, by the key of its version. */
export function filePath(key: string): string {
  return `${FILE_FOLDER}/${key}`;
}

/** The SHA-256 of each hosted file of these builds, by its path. */
export function hostedFiles(builds: MirroredBuild[]): [path: string, digest: string][] {
  return builds.flatMap(({ key, file }): [string, string][] => (file ? [[filePath(key), file.sha256]] : []));
}

export function gameKey({ app, branch }: Game): string {
  return `${app}/${branch.toLowerCase()}`;
}

/**
 * An item's latest version. For a game's build, that is the latest that did not first come with a later build: items are
 * listed before their game, and must not be paired with the build before it if the run then fails.
 */
export function latestVersion<T extends MirroredBuild>(builds: T[], game?: Game): T | undefined {
  const ranked = newestFirst(builds, false);
  if (!game) return ranked[0];
  const since = ({ games }: T): number => games?.[gameKey(game)] ?? 0;
  return ranked.find((build) => since(build) <= game.build) ?? ranked.toSorted((a, b) => since(a) - since(b))[0];
}

/** The version that goes with a game's build, if the item was ever mirrored with that branch. */
export function versionWith<T extends MirroredBuild>(versions: T[], game: Game): T | undefined {
  return versions.some(({ games }) => games?.[gameKey(game)] !== undefined) ? latestVersion(versions, game) : undefined;
}

/** Of each item: the last `count` versions, those that are pinned, and those that go with these builds of games. */
export function versionsToKeep(
  builds: DescribedBuild[],
  count: number,
  pins: StoredCatalog[],
  games: Game[],
): DescribedBuild[] {
  const pinned = new Set(pins.map(keyOf));
  return [...groupBy(builds, ({ catalog }) => catalog.item).values()].flatMap((versions) => [
    ...newestFirst(versions, false).slice(0, count),
    // Where it is not known when a version was current, only later ones prove it old.
    ...highestIdFirst(versions)
      .slice(0, count)
      .filter(({ seen }) => !wasSeen(seen)),
    ...versions.filter(({ key }) => pinned.has(key)),
    ...games.flatMap((game) => versionWith(versions, game) ?? []),
  ]);
}

/** The version that `choose` picks among an item's, with its details. */
export function lookUpItem(
  store: ReadableStore,
  id: string,
  choose: (builds: MirroredBuild[]) => MirroredBuild | undefined,
): Promise<{ build: MirroredBuild; details: ItemVersion } | undefined> {
  return AppIndex.reading(store, itemKey(id), async (index) => {
    const build = choose(await index.all());
    const details = build && (await index.catalog(build)).details;
    return details && { build, details };
  });
}

export async function listedVersion(store: ReadableStore, id: string, key: string): Promise<MirroredBuild | undefined> {
  return (await (await AppIndex.open(store, itemKey(id))).all()).find((build) => build.key === key);
}

export interface ListedItem {
  item: string;
  app: number;
  title: string;
  /** Null for a hosted file or a collection. */
  manifest: string | null;
  /** When its author made this version. Null for a collection. */
  updated: string | null;
  mirrored: string;
  storedSize: number;
}

export function listedItem({ catalog, mirrored, depots, file }: MirroredBuild): ListedItem {
  const { item = '', app, name: title, build } = catalog;
  const storedSize = file?.size ?? sum(depots, (depot) => depot.storedSize);
  const updated = build ? isoTime(build) : null;
  return { item, app, title, manifest: depots[0]?.manifest ?? null, updated, mirrored, storedSize };
}
