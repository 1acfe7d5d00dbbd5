import { unique } from '../../base/collections.js';
import type { Catalog, CatalogDepot, DepotRef } from '../catalog.js';
import type { Platform, Selection } from '../selection.js';
import { withNamedDepots } from './named-depots.js';
import { refusalOf } from './refusals.js';
import { judgeDepots, selectedDepots, type Verdict } from './verdicts.js';
import { noticesAbout, warningsAbout } from './warnings.js';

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
  /** Those of the app itself, not of a DLC, that the account has no licence for. */
  unlicensed: Skipped[];
  warnings: string[];
  notices: string[];
  /** Whether files installed earlier from a depot that is not selected now stay. */
  spares(depot: DepotRef): boolean;
}

export function refOf({ id, manifest = '', branch, apps, dlc, lender, shared }: CatalogDepot): DepotRef {
  return { id, manifest, branch, apps, dlc, lender, ...(shared && { shared }) };
}

function toSkipped({ depot, reason }: Verdict): Skipped {
  return { id: depot.id, reason };
}

/** Throws if no depot is selected. */
export function chooseBuild(listed: Catalog, selection: Selection, platform: Platform): Build {
  const catalog = withNamedDepots(listed, selection);
  const os = selection.os ?? platform.os;
  const verdicts = judgeDepots(catalog, selection, platform);
  const choice = { catalog, selection, os, verdicts };
  const refusal = refusalOf(choice);
  if (refusal) throw refusal;
  const narrowed = Boolean(selection.depots?.length);
  const chosen = selectedDepots(verdicts);
  const byId = new Map(verdicts.map((verdict) => [verdict.depot.id, verdict]));
  const onlyFor = unique(chosen.flatMap((depot) => depot.os));
  return {
    catalog,
    // Named depots skip the filters, so it is they that tell which system the files are for.
    os: narrowed && !selection.os && onlyFor.length === 1 ? (onlyFor[0] as string) : os,
    depots: chosen.map(refOf),
    skipped: verdicts.filter(({ selected }) => !selected).map(toSkipped),
    unavailable: verdicts.filter(({ code }) => code === 'unavailable').map(toSkipped),
    unlicensed: verdicts.filter(({ code, depot }) => code === 'not-owned' && depot.dlc === undefined).map(toSkipped),
    warnings: warningsAbout(choice),
    notices: noticesAbout(choice),
    spares({ id, dlc }) {
      const verdict = byId.get(id);
      if (verdict) return !verdict.selected && !verdict.unwanted;
      return narrowed || (dlc !== undefined && catalog.unownedDlc.includes(dlc));
    },
  };
}
