import { sum } from '../../base/collections.js';
import { SteamdlError } from '../../base/errors.js';
import { formatBytes, listSome } from '../../base/text.js';
import type { CatalogDepot } from '../catalog.js';
import { builtFor, fits, isBorrowedSdk, isOwn } from './fit.js';
import { depotsRuled, selectedDepots } from './verdicts.js';
import { type Choice, licensedLanguageHint } from './warnings.js';

/** Editions for other regions are not owned either, but are never this many times the size of the one that is. */
const FRAGMENT_RATIO = 20;

/** What fits and is not owned. What an app borrows is often free to all, and neither that nor DLC is the app. */
function unlicensed({ verdicts }: Choice): CatalogDepot[] {
  return depotsRuled(verdicts, 'not-owned').filter(({ dlc, lender }) => !dlc && !lender);
}

function otherSystem({ catalog, selection, os }: Choice): SteamdlError | undefined {
  const systems = builtFor(catalog);
  if (selection.os || selection.depots?.length || fits(catalog.os, os) || systems.includes(os)) return undefined;
  return new SteamdlError('not-found', `App ${catalog.app} is for ${catalog.os.join(', ')}, not for ${os}.`, {
    hint: `Choose with --os, as in --os ${catalog.os[0]}.`,
  });
}

function isEmpty(choice: Choice): boolean {
  const chosen = selectedDepots(choice.verdicts);
  if (chosen.length === 0) return true;
  if (choice.selection.depots?.length) return false;
  const isSdkAlone = chosen.some(isBorrowedSdk) && !chosen.some(isOwn);
  return isSdkAlone || (unlicensed(choice).length > 0 && chosen.every(({ lender }) => lender));
}

function nothingSelected(choice: Choice): SteamdlError | undefined {
  if (!isEmpty(choice)) return undefined;
  const { catalog, os, verdicts } = choice;
  const { app, depots } = catalog;
  if (depots.length === 0) return new SteamdlError('not-found', `App ${app} has no depots.`);
  if (depotsRuled(verdicts, 'not-owned').length > 0 && !depots.some(({ owned, lender }) => owned && !lender)) {
    return new SteamdlError('no-access', `No licence covers app ${app}.`, { reason: 'no-licence' });
  }
  const left = verdicts.filter(({ depot, selected }) => !selected && !isBorrowedSdk(depot));
  const reasons = listSome(left.map(({ depot, reason }) => `${depot.id}: ${reason}`));
  const but = selectedDepots(verdicts).some(isBorrowedSdk) ? ' except the Steamworks SDK' : '';
  const systems = builtFor(catalog);
  const hint = fits(systems, os)
    ? (licensedLanguageHint(verdicts) ?? `See its depots with: steamdl info ${app}`)
    : `Choose with --os, as in --os ${systems[0]}.`;
  return new SteamdlError('not-found', `Nothing of app ${app} is selected${but}${reasons && ` (${reasons})`}.`, {
    hint,
  });
}

/** Steam's anonymous licence names some games, and covers only a scrap of each. That must not pass for an install. */
function fragment(choice: Choice): SteamdlError | undefined {
  const [chosen, lacking] = [selectedDepots(choice.verdicts), unlicensed(choice)];
  const sizeOf = (depots: CatalogDepot[]): number => sum(depots, ({ size = 0 }) => size);
  const [has, lacks] = [sizeOf(chosen), sizeOf(lacking)];
  if (lacks <= FRAGMENT_RATIO * has || chosen.some(({ size }) => size === undefined)) return undefined;
  const amounts = `${formatBytes(has)} of app ${choice.catalog.app}, and not the other ${formatBytes(lacks)}`;
  const remedy = licensedLanguageHint(choice.verdicts) ?? 'Sign in with an account that owns it.';
  const skips = lacking.map(({ id }) => `--skip-depot ${id}`).join(' ');
  return new SteamdlError('no-access', `The licence covers only ${amounts}.`, {
    hint: `${remedy} To take just that part, give ${skips}.`,
  });
}

/** Why what was chosen would not be the app, if it would not. */
export function refusalOf(choice: Choice): SteamdlError | undefined {
  return otherSystem(choice) ?? nothingSelected(choice) ?? fragment(choice);
}
