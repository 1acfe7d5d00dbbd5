import { unique } from '../../base/collections.js';
import { listSome, sameName } from '../../base/text.js';
import type { Catalog } from '../catalog.js';
import { DEFAULT_LANGUAGE, type Selection } from '../selection.js';
import { builtFor, fits, isOwn } from './fit.js';
import { depotsRuled, selectedDepots, type Verdict } from './verdicts.js';

/** A selection, and the verdict on each depot. */
export interface Choice {
  catalog: Catalog;
  selection: Selection;
  os: string;
  verdicts: Verdict[];
}

/** A regional licence may cover only its region's language. Says what to give, where that leaves no speech. */
export function licensedLanguageHint(verdicts: Verdict[]): string | undefined {
  const served = new Set(selectedDepots(verdicts).flatMap(({ languages, dlc }) => (languages.length > 0 ? [dlc] : [])));
  const lacking = depotsRuled(verdicts, 'not-owned').filter(
    ({ languages, manifest, dlc }) => languages.length > 0 && manifest && !served.has(dlc),
  );
  const covered = depotsRuled(verdicts, 'other-language').filter(
    ({ owned, manifest, dlc }) => owned && manifest && lacking.some((depot) => depot.dlc === dlc),
  );
  const flags = unique(covered.flatMap(({ languages }) => languages)).map((name) => `--language ${name}`);
  return flags.length > 0 ? `For a language that the licence covers, give ${listSome(flags)}.` : undefined;
}

function lacks({ app }: Catalog, what: string, has: string[]): string {
  return `App ${app} has no depot for ${what}; it has ${listSome(has)}.`;
}

function aboutOs({ catalog, os }: Choice): string[] {
  const systems = builtFor(catalog);
  return fits(systems, os) ? [] : [`${lacks(catalog, os, systems)} It may not run on that system: see --os.`];
}

function aboutLanguage({ catalog, selection: { language = DEFAULT_LANGUAGE }, verdicts }: Choice): string[] {
  const hint = licensedLanguageHint(verdicts);
  if (hint) return [`The licence for app ${catalog.app} leaves out depots for language ${language}. ${hint}`];
  const own = catalog.depots.filter((depot) => depot.manifest && isOwn(depot));
  const languages = unique(own.flatMap((depot) => depot.languages));
  const isServed =
    language === DEFAULT_LANGUAGE ||
    fits(languages, language) ||
    own.some(({ baseLanguages }) => baseLanguages?.includes(language)) ||
    depotsRuled(verdicts, 'stand-in').length > 0;
  return isServed ? [] : [lacks(catalog, `language ${language}`, languages)];
}

function aboutUnknownNames({ catalog: { app, depots }, selection: { skipDepots = [], mods = [] } }: Choice): string[] {
  return [
    ...skipDepots
      .filter((id) => !depots.some((depot) => depot.id === id))
      .map((id) => `App ${app} has no depot ${id} to skip.`),
    ...mods
      .filter((name) => !depots.some(({ mod = '' }) => sameName(mod, name)))
      .map((name) => `App ${app} has no depot for mod ${name}.`),
  ];
}

function aboutGoneLenders({ catalog: { app }, verdicts }: Choice): string[] {
  return verdicts
    .filter(({ code }) => code === 'lender-gone')
    .map(({ depot, reason }) => `Depot ${depot.id} of app ${app} is skipped: ${reason}.`);
}

/** Undefined unless the selection takes DLC, and Steam hides some. */
export function hiddenDlcNote({ app, hiddenDlc }: Catalog, { dlc, depots }: Selection): string | undefined {
  if (!hiddenDlc || dlc === false || depots?.length) return undefined;
  return `Steam does not show DLC ${listSome(hiddenDlc)} of app ${app}`;
}

function aboutHiddenDlc({ catalog, selection }: Choice): string[] {
  const note = hiddenDlcNote(catalog, selection);
  return note ? [`${note}, so any depots of its own are left out.`] : [];
}

export function warningsAbout(choice: Choice): string[] {
  if (choice.selection.depots?.length) return [];
  return [aboutOs, aboutLanguage, aboutUnknownNames, aboutGoneLenders, aboutHiddenDlc].flatMap((about) =>
    about(choice),
  );
}

export function noticesAbout({ catalog, selection: { language }, verdicts }: Choice): string[] {
  const parts = unique(depotsRuled(verdicts, 'stand-in').map(({ dlc }) => dlc));
  if (parts.length === 0) return [];
  const dlc = parts.filter((id) => id !== undefined);
  const others = depotsRuled(verdicts, 'other-language').filter((depot) => depot.manifest && parts.includes(depot.dlc));
  const has = unique([DEFAULT_LANGUAGE, ...others.flatMap(({ languages }) => languages)]);
  if (parts.includes(undefined)) return [`${lacks(catalog, `language ${language}`, has)} English is used instead.`];
  return [`App ${catalog.app} has no depot for language ${language} in DLC ${listSome(dlc)}. English is used instead.`];
}
