import { sameName } from '../../base/text.js';
import type { Catalog, CatalogDepot } from '../catalog.js';
import { DEFAULT_LANGUAGE, type Platform, type Selection } from '../selection.js';
import { defaultArch, fits } from './fit.js';

const TAKEN = ['selected', 'named', 'stand-in'] as const;
/** Files that an earlier run installed from such a depot no longer belong in the folder. */
const UNWANTED = ['other-os', 'other-arch', 'other-language', 'low-violence', 'no-manifest'] as const;

export type VerdictCode =
  | (typeof TAKEN)[number]
  | (typeof UNWANTED)[number]
  | 'skipped'
  | 'not-named'
  | 'optional'
  | 'not-owned'
  | 'lender-gone'
  | 'unavailable';

export interface Verdict {
  depot: CatalogDepot;
  code: VerdictCode;
  /** The code, explained to the user. */
  reason: string;
  selected: boolean;
  unwanted: boolean;
}

type Ruling = [code: VerdictCode, reason: string];
type Wanted = Selection & Platform & { language: string };

/** Why a depot is not for this machine or this player at all. */
function misfit({ os, arch, languages, traits }: CatalogDepot, wanted: Wanted): Ruling | undefined {
  if (!fits(os, wanted.os)) return ['other-os', `for ${os.join(', ')}`];
  if (!fits(arch, wanted.arch)) return ['other-arch', `for ${arch.join(', ')}-bit`];
  if (!fits(languages, wanted.language)) return ['other-language', `language ${languages.join(', ')}`];
  if (traits.includes('low-violence') && !wanted.lowViolence)
    return ['low-violence', 'low violence (see --low-violence)'];
  return undefined;
}

/** Why a depot that fits is left out all the same. */
function omission({ traits, mod, dlc, owned, lenderGone }: CatalogDepot, wanted: Wanted): Ruling | undefined {
  if (traits.includes('china')) return ['optional', 'for Steam China'];
  if (traits.includes('steam-deck')) return ['optional', 'for the Steam Deck'];
  if (traits.includes('redistributable') && !wanted.redist)
    return ['optional', 'redistributable installer (see --redist)'];
  if (mod && !wanted.mods?.some((name) => sameName(name, mod))) return ['optional', `mod ${mod} (see --mod)`];
  if (dlc !== undefined && wanted.dlc === false) return ['optional', 'DLC, left out by --no-dlc'];
  if (!owned && dlc !== undefined) return ['not-owned', `DLC ${dlc}, not owned`];
  // No licence would bring a depot whose lender is gone.
  if (!owned && !lenderGone) return ['not-owned', 'not owned'];
  if (traits.includes('optional-dlc')) return ['optional', 'optional DLC (see --depot)'];
  return undefined;
}

function absence({ manifest, problem, lenderGone }: CatalogDepot): Ruling | undefined {
  if (manifest) return undefined;
  if (!problem) return ['no-manifest', 'no manifest on this branch'];
  return [lenderGone ? 'lender-gone' : 'unavailable', problem];
}

function rule(depot: CatalogDepot, wanted: Wanted, taken: Ruling = ['selected', 'selected']): Ruling {
  if (wanted.skipDepots?.includes(depot.id)) return ['skipped', 'left out by --skip-depot'];
  if (!wanted.depots?.length) return misfit(depot, wanted) ?? omission(depot, wanted) ?? absence(depot) ?? taken;
  if (!wanted.depots.some(({ id }) => id === depot.id)) return ['not-named', 'not named by --depot'];
  return absence(depot) ?? ['named', 'named by --depot'];
}

/** The English depots of the app, and of each DLC, that has none for the wanted language. */
function standIns({ depots }: Catalog, wanted: Wanted): Set<CatalogDepot> {
  const { language } = wanted;
  const translated = depots.filter((depot) => depot.languages.length > 0 && (depot.manifest || depot.problem));
  const served = new Set(translated.filter((depot) => !misfit(depot, wanted)).map(({ dlc }) => dlc));
  // A catalog stored without base languages goes on meaning the depots that it meant then: a mirror holds no others.
  const isNeeded = ({ dlc, baseLanguages }: CatalogDepot): boolean =>
    !served.has(dlc) && baseLanguages !== undefined && !baseLanguages.includes(language);
  return new Set(translated.filter((depot) => depot.languages.includes(DEFAULT_LANGUAGE) && isNeeded(depot)));
}

/** Says of every depot whether a download takes it, and if not, why. */
export function judgeDepots(catalog: Catalog, selection: Selection, platform: Platform): Verdict[] {
  const { os = platform.os, language = DEFAULT_LANGUAGE } = selection;
  const arch = selection.arch ?? defaultArch(catalog, { ...platform, os });
  const wanted = { ...selection, os, arch, language };
  const inEnglish = { ...wanted, language: DEFAULT_LANGUAGE };
  const standing = standIns(catalog, wanted);
  return catalog.depots.map((depot) => {
    const [code, reason] = standing.has(depot)
      ? rule(depot, inEnglish, ['stand-in', `used instead of language ${language}`])
      : rule(depot, wanted);
    const isAmong = (codes: readonly VerdictCode[]): boolean => codes.includes(code);
    return { depot, code, reason, selected: isAmong(TAKEN), unwanted: isAmong(UNWANTED) };
  });
}

export function depotsRuled(verdicts: Verdict[], code: VerdictCode): CatalogDepot[] {
  return verdicts.filter((verdict) => verdict.code === code).map(({ depot }) => depot);
}

export function selectedDepots(verdicts: Verdict[]): CatalogDepot[] {
  return verdicts.filter(({ selected }) => selected).map(({ depot }) => depot);
}
