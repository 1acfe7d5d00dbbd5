import { sum, unique } from '../../base/collections.js';
import { SteamdlError } from '../../base/errors.js';
import { formatBytes, listSome, sameName } from '../../base/text.js';
import type { Catalog, CatalogDepot, DepotRef } from '../catalog.js';
import { ALL, DEFAULT_LANGUAGE, type Platform, type Selection } from './selection.js';

export interface Verdict {
  depot: CatalogDepot;
  selected: boolean;
  reason: string;
  /** Files that an earlier run installed from this depot no longer belong in the folder. */
  unwanted: boolean;
}

export interface Skipped {
  id: number;
  reason: string;
}

/** What a target means: depots and their manifests, in the order in which they overlay. */
export interface Build {
  catalog: Catalog;
  os: string;
  depots: DepotRef[];
  skipped: Skipped[];
  /** Wanted but not to be had. The rest installs, and the run fails. */
  unavailable: Skipped[];
  warnings: string[];
  /** Whether files installed earlier from a depot that is not selected now stay. */
  spares(depot: DepotRef): boolean;
}

const NOT_OWNED = 'not owned';
/** Editions for other regions are not owned either, but are never this many times the size of the one that is. */
const FRAGMENT_RATIO = 20;

function fits(values: string[], wanted: string): boolean {
  return wanted === ALL || values.length === 0 || values.includes(wanted);
}

/** Many games have only a 32-bit build, which runs on a 64-bit machine too. */
function defaultArch({ depots }: Catalog, os: string, platform: Platform): string {
  const forOs = depots.filter((depot) => fits(depot.os, os) && !depot.traits.includes('redistributable'));
  // A 64-bit depot of another branch, or of DLC that the account lacks, must not displace the only build there is.
  const onOffer = forOs.filter((depot) => (depot.manifest || depot.problem) && (depot.owned || !depot.dlc));
  return onOffer.some((depot) => depot.arch.includes(platform.arch)) ? platform.arch : '32';
}

/** Why a depot is not for this machine or this player at all. */
function misfit(depot: CatalogDepot, wanted: Selection & Platform): string | undefined {
  if (!fits(depot.os, wanted.os)) return `for ${depot.os.join(', ')}`;
  if (!fits(depot.arch, wanted.arch)) return `for ${depot.arch.join(', ')}-bit`;
  if (!fits(depot.languages, wanted.language ?? DEFAULT_LANGUAGE)) return `language ${depot.languages.join(', ')}`;
  if (depot.traits.includes('low-violence') && !wanted.lowViolence) return 'low violence (see --low-violence)';
  return undefined;
}

/** Why a depot that fits is left out all the same. */
function omission(depot: CatalogDepot, wanted: Selection): string | undefined {
  const { traits, mod } = depot;
  if (traits.includes('china')) return 'for Steam China';
  if (traits.includes('steam-deck')) return 'for the Steam Deck';
  if (traits.includes('redistributable') && !wanted.redist) return 'redistributable installer (see --redist)';
  if (mod && !wanted.mods?.some((name) => sameName(name, mod))) return `mod ${mod} (see --mod)`;
  if (depot.dlc !== undefined && wanted.dlc === false) return 'DLC, left out by --no-dlc';
  if (!depot.owned) return depot.dlc === undefined ? NOT_OWNED : `DLC ${depot.dlc}, ${NOT_OWNED}`;
  if (traits.includes('optional-dlc')) return 'optional DLC (see --depot)';
  return undefined;
}

/** Says of every depot whether a download takes it, and if not, why. */
export function judgeDepots(catalog: Catalog, selection: Selection, platform: Platform): Verdict[] {
  const os = selection.os ?? platform.os;
  const wanted = { ...selection, os, arch: selection.arch ?? defaultArch(catalog, os, platform) };
  const named = new Set(selection.depots?.map(({ id }) => id));
  return catalog.depots.map((depot): Verdict => {
    const leave = (reason: string, unwanted = false): Verdict => ({ depot, selected: false, reason, unwanted });
    if (selection.skipDepots?.includes(depot.id)) return leave('left out by --skip-depot');
    if (named.size > 0 && !named.has(depot.id)) return leave('not named by --depot');
    if (named.size === 0) {
      const unfit = misfit(depot, wanted);
      const reason = unfit ?? omission(depot, selection);
      if (reason) return leave(reason, unfit !== undefined);
    }
    if (!depot.manifest) return leave(depot.problem ?? 'no manifest on this branch', !depot.problem);
    return { depot, selected: true, reason: named.size > 0 ? 'named by --depot' : 'selected', unwanted: false };
  });
}

export function refOf({ id, manifest = '', branch, apps, dlc, lender }: CatalogDepot): DepotRef {
  return { id, manifest, branch, apps, dlc, lender };
}

/** A depot that the app no longer lists can still be had, given its manifest id. */
export function withNamedDepots(catalog: Catalog, { depots: named = [] }: Selection): Catalog {
  const depots = [...catalog.depots];
  for (const { id, manifest } of named) {
    const index = depots.findIndex((depot) => depot.id === id);
    const listed = depots[index];
    if (listed && manifest && manifest !== listed.manifest) {
      depots[index] = { ...listed, manifest, branch: catalog.branch, size: undefined, downloadSize: undefined };
    } else if (!listed && manifest) {
      const forAll = { os: [], arch: [], languages: [], traits: [] };
      depots.push({ id, manifest, branch: catalog.branch, apps: [catalog.app], owned: true, ...forAll });
    } else if (!listed) {
      const known =
        listSome(
          catalog.depots.map((depot) => depot.id),
          30,
        ) || 'none';
      throw new SteamdlError('not-found', `App ${catalog.app} has no depot ${id}. Its depots: ${known}.`);
    } else if (!listed.manifest) {
      const why = listed.problem ?? `it has none on branch "${catalog.branch}"`;
      throw new SteamdlError('not-found', `The manifest of depot ${id} is unknown: ${why}.`);
    }
  }
  return { ...catalog, depots };
}

function nothingSelected({ app, depots }: Catalog, verdicts: Verdict[]): SteamdlError {
  const message = `Nothing of app ${app} is selected`;
  if (
    verdicts.some(({ reason }) => reason.endsWith(NOT_OWNED)) &&
    !depots.some((depot) => depot.owned && !depot.lender)
  ) {
    return new SteamdlError('no-access', `No licence covers app ${app}.`);
  }
  const reasons = listSome(verdicts.map(({ depot, reason }) => `${depot.id}: ${reason}`));
  return new SteamdlError('not-found', depots.length === 0 ? `App ${app} has no depots.` : `${message} (${reasons}).`, {
    hint: depots.length === 0 ? undefined : `See its depots with: steamdl info ${app}`,
  });
}

/** Steam's anonymous licence names some games, and covers only a scrap of each. That must not pass for an install. */
function refuseFragment({ app }: Catalog, chosen: CatalogDepot[], lacking: CatalogDepot[]): void {
  const sizeOf = (depots: CatalogDepot[]): number => sum(depots, ({ size = 0 }) => size);
  const [has, lacks] = [sizeOf(chosen), sizeOf(lacking)];
  if (lacks <= FRAGMENT_RATIO * has || chosen.some(({ size }) => size === undefined)) return;
  const amounts = `${formatBytes(has)} of app ${app}, and not the other ${formatBytes(lacks)}`;
  const skips = lacking.map(({ id }) => `--skip-depot ${id}`).join(' ');
  throw new SteamdlError('no-access', `The licence covers only ${amounts}.`, {
    hint: `Sign in with an account that owns it. To take just that part, give ${skips}.`,
  });
}

function warningsAbout(catalog: Catalog, selection: Selection, os: string): string[] {
  if (selection.depots?.length) return [];
  const own = catalog.depots.filter((depot) => depot.manifest && !depot.traits.includes('redistributable'));
  const systems = unique(own.filter((depot) => !depot.lender).flatMap((depot) => depot.os));
  const languages = unique(own.flatMap((depot) => depot.languages));
  const { language = ALL, mods = [], skipDepots = [] } = selection;
  const unknownMods = mods.filter((name) => !catalog.depots.some(({ mod = '' }) => sameName(mod, name)));
  const lacks = (what: string, has: string[]): string =>
    `App ${catalog.app} has no depot for ${what}; it has ${listSome(has)}.`;
  return [
    ...(fits(systems, os) ? [] : [`${lacks(os, systems)} It may not run there: see --os.`]),
    ...(language === DEFAULT_LANGUAGE || fits(languages, language) ? [] : [lacks(`language ${language}`, languages)]),
    ...skipDepots
      .filter((id) => !catalog.depots.some((depot) => depot.id === id))
      .map((id) => `App ${catalog.app} has no depot ${id} to skip.`),
    ...unknownMods.map((name) => `App ${catalog.app} has no depot for mod ${name}.`),
  ];
}

/** Throws unless the selection comes to something. */
export function chooseBuild(listed: Catalog, selection: Selection, platform: Platform): Build {
  const catalog = withNamedDepots(listed, selection);
  const narrowed = Boolean(selection.depots?.length);
  const os = selection.os ?? platform.os;
  if (!selection.os && !narrowed && !fits(catalog.os, os)) {
    throw new SteamdlError('not-found', `App ${catalog.app} is for ${catalog.os.join(', ')}, not for ${os}.`, {
      hint: `Choose with --os, as in --os ${catalog.os[0]}.`,
    });
  }
  const verdicts = judgeDepots(catalog, selection, platform);
  const chosen = verdicts.filter(({ selected }) => selected).map(({ depot }) => depot);
  // What an app borrows or redistributes is often free to all, and is not the app.
  const lacking = verdicts.flatMap(({ depot, reason }) => (reason === NOT_OWNED && !depot.lender ? depot : []));
  if (chosen.length === 0 || (lacking.length > 0 && chosen.every((depot) => depot.lender)))
    throw nothingSelected(catalog, verdicts);
  refuseFragment(catalog, chosen, lacking);
  const left = verdicts.filter(({ selected }) => !selected);
  const toSkipped = ({ depot, reason }: Verdict): Skipped => ({ id: depot.id, reason });
  const byId = new Map(verdicts.map((verdict) => [verdict.depot.id, verdict]));
  const onlyFor = unique(chosen.flatMap((depot) => depot.os));
  return {
    catalog,
    // Named depots skip the filters, so it is they that tell which system the files are for.
    os: narrowed && !selection.os && onlyFor.length === 1 ? (onlyFor[0] as string) : os,
    depots: chosen.map(refOf),
    skipped: left.map(toSkipped),
    unavailable: left.filter(({ depot, reason }) => reason === depot.problem).map(toSkipped),
    warnings: warningsAbout(catalog, selection, os),
    spares({ id, dlc }) {
      const verdict = byId.get(id);
      if (verdict) return !verdict.selected && !verdict.unwanted;
      return narrowed || (dlc !== undefined && catalog.unownedDlc.includes(dlc));
    },
  };
}
