import pLimit from 'p-limit';
import { abortable } from '../../base/async.js';
import { hasCode, SteamdlError } from '../../base/errors.js';
import { listSome } from '../../base/text.js';
import type { Catalog, DepotRef } from '../../content/catalog.js';
import type { Skipped } from '../../content/choice/choose.js';
import type { Selection } from '../../content/selection.js';
import { MANIFESTS_AT_ONCE } from '../../install/goal.js';
import type { Resolved } from '../requests/resolve.js';

export interface Gathered<T> {
  granted: (T & { depot: DepotRef })[];
  /** Depots that were wanted by default and that Steam withholds. */
  refused: Skipped[];
}

/** Loads something for each depot of a build. Steam may refuse a default depot, and the rest go on; not a named one. */
export async function gather<T extends object>(
  { request, build }: Resolved,
  signal: AbortSignal,
  load: (depot: DepotRef) => Promise<T>,
): Promise<Gathered<T>> {
  const refusals = new Map<number, SteamdlError>();
  const loaded = await pLimit(MANIFESTS_AT_ONCE).map(build.depots, async (depot) => {
    try {
      return [{ ...(await abortable(load(depot), signal)), depot }];
    } catch (error) {
      if (!hasCode(error, 'no-access') || request.selection.depots?.length) throw error;
      refusals.set(depot.id, error);
      return [];
    }
  });
  const granted = loaded.flat();
  if (granted.length === 0) throw refusals.get(build.depots[0]?.id ?? 0);
  const refused = [...refusals].map(([id, { message }]) => ({ id, reason: message.replace(/\.$/, '') }));
  return { granted, refused: [...build.unavailable, ...refused] };
}

export function skippedDepots({ build }: Resolved, refused: Skipped[]): Skipped[] {
  return [...build.skipped.filter(({ id }) => !refused.some((depot) => depot.id === id)), ...refused];
}

export function incomplete(app: number, refused: Skipped[]): SteamdlError | undefined {
  if (refused.length === 0) return undefined;
  const reasons = listSome(refused.map(({ id, reason }) => `depot ${id} (${reason})`));
  return new SteamdlError('no-access', `App ${app} lacks ${reasons}.`, {
    hint: `If it is not needed, give ${refused.map(({ id }) => `--skip-depot ${id}`).join(' ')}.`,
  });
}

export function isLeftOut({ id, dlc }: Pick<DepotRef, 'id' | 'dlc'>, selection: Selection): boolean {
  if (selection.skipDepots?.includes(id)) return true;
  return selection.depots?.length
    ? !selection.depots.some((depot) => depot.id === id)
    : dlc !== undefined && selection.dlc === false;
}

/** Those of an earlier build's depots that are still wanted, and that `catalog` lacks as Steam hides their DLC. */
export function hiddenAmong(
  earlier: readonly Pick<DepotRef, 'id' | 'dlc'>[],
  catalog: Catalog,
  selection: Selection,
): Skipped[] {
  return earlier
    .filter((depot) => catalog.hiddenDlc?.includes(depot.dlc ?? 0) && !isLeftOut(depot, selection))
    .filter(({ id }) => !catalog.depots.some((depot) => depot.id === id))
    .map(({ id, dlc }) => ({ id, reason: `Steam does not show DLC ${dlc}` }));
}
