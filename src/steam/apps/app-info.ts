import { type CatalogDepot, isId64 } from '../../content/catalog.js';
import type { Branch } from '../../content/source.js';
import type { KeyValues } from '../../formats/keyvalues.js';

export interface Product {
  id: number;
  name: string;
  /** In lower case, such as `game` or `tool`. */
  type: string;
  installDir: string;
  os: string[];
  /** The languages that need no depot of their own. */
  baseLanguages: string[];
  freeToDownload: boolean;
  /** Steam sent only the part that everyone may see. */
  restricted: boolean;
  dlc: number[];
  branches: Branch[];
  hasHiddenBranches: boolean;
  workshopDepot: number;
  /** In Steam's order, which decides who wins a path. */
  depots: Map<number, KeyValues>;
  /** All that Steam sent. */
  document: KeyValues;
  changeNumber?: number;
  accessToken?: string;
}

export type ManifestRef = Required<Pick<CatalogDepot, 'manifest'>> & Pick<CatalogDepot, 'size' | 'downloadSize'>;

function asId(text: string | undefined): number | undefined {
  const id = /^\d{1,10}$/.test(text?.trim() ?? '') ? Number(text) : 0;
  return id > 0 && id < 2 ** 32 ? id : undefined;
}

export function readBranches(section: KeyValues): Branch[] {
  return section
    .list('branches')
    .lists()
    .map(([name, branch]) => ({
      name,
      build: asId(branch.text('buildid')) ?? 0,
      passwordRequired: branch.flag('pwdrequired'),
      description: branch.text('description') || undefined,
      updated: asId(branch.text('timeupdated')),
    }));
}

export function readDepots(section: KeyValues): Map<number, KeyValues> {
  const depots = new Map<number, KeyValues>();
  for (const [key, depot] of section.lists()) {
    const id = asId(key);
    if (id !== undefined && depot.pairs.length > 0 && !depots.has(id)) depots.set(id, depot);
  }
  return depots;
}

export function readProduct(id: number, root: KeyValues, missingToken = false): Product {
  const common = root.list('common');
  const section = root.list('depots');
  return {
    id,
    name: common.text('name') ?? '',
    type: common.text('type')?.toLowerCase() ?? '',
    installDir: root.list('config').text('installdir') ?? '',
    os: common.words('oslist'),
    baseLanguages: section.words('baselanguages'),
    freeToDownload: common.flag('FreeToDownload'),
    restricted: missingToken || root.flag('public_only'),
    dlc: root
      .list('extended')
      .words('listofdlc')
      .flatMap((word) => asId(word) ?? []),
    branches: readBranches(section),
    hasHiddenBranches: section.flag('privatebranches'),
    workshopDepot: asId(section.text('workshopdepot')) ?? id,
    depots: readDepots(section),
    document: root,
  };
}

/** A depot's manifest on one branch, from either form: a block with a `gid`, or the bare id. */
export function readManifestRef(depot: KeyValues, branch: string): ManifestRef | undefined {
  const manifests = depot.list('manifests');
  const block = manifests.list(branch);
  const gid = (manifests.text(branch) ?? block.text('gid'))?.trim();
  if (!isId64(gid) || BigInt(gid) === 0n) return undefined;
  const size = block.count('size') ?? depot.count('maxsize');
  return { manifest: String(BigInt(gid)), size, downloadSize: block.count('download') };
}

type DepotConfig = Pick<
  CatalogDepot,
  'name' | 'os' | 'arch' | 'languages' | 'mod' | 'traits' | 'dlc' | 'lender' | 'shared'
>;

export function readDepotConfig(depot: KeyValues): DepotConfig {
  const config = depot.list('config');
  const traits: Record<CatalogDepot['traits'][number], boolean> = {
    'low-violence': config.flag('lowviolence'),
    redistributable: depot.count('sharedinstall') === 1,
    china: config.words('realm').join() === 'steamchina',
    'steam-deck': config.flag('steamdeck'),
    'optional-dlc': config.flag('optionaldlc'),
  };
  return {
    name: depot.text('name') || undefined,
    os: config.words('oslist'),
    arch: config.words('osarch'),
    languages: config.words('language'),
    mod: config.words('mod')[0],
    traits: (Object.keys(traits) as CatalogDepot['traits']).filter((trait) => traits[trait]),
    dlc: asId(depot.text('dlcappid')),
    lender: asId(depot.text('depotfromapp')),
    ...(depot.flag('sharedinstall') && { shared: true }),
  };
}
