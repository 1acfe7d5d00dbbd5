import { createHash } from 'node:crypto';
import { type DepotRef, manifestKey } from '../../content/catalog.js';
import { PathFilter } from '../../content/filter.js';
import type { Selection } from '../../content/selection.js';
import { type Layer, layOut } from '../plan/layout.js';
import type { Folder } from '../record/folder.js';
import type { Intent } from '../record/record.js';

export type Rejected = NonNullable<Intent['rejected']>[number];

const MOST_REJECTED = 50;

/** The same for all builds whose selected files are the same. */
export function contentOf(layers: readonly Layer[], selection: Selection): string {
  const layout = layOut(layers, { filter: new PathFilter(selection) });
  const hash = createHash('sha1');
  for (const path of [...layout.keys()].sort()) {
    const { type, sha1, linkTarget, flaggedExecutable } = layout.get(path) ?? {};
    if (type !== 'directory') hash.update(JSON.stringify([path, linkTarget ?? sha1, flaggedExecutable]));
  }
  return hash.digest('hex');
}

/** The same, by the folder's own copies of the manifests. Nothing, if it lacks one. */
export async function storedContentOf(folder: Folder, { depots, selection }: Intent): Promise<string | undefined> {
  const layers: Layer[] = [];
  for (const origin of depots.map(manifestKey)) {
    const manifest = await folder.readManifest(origin);
    if (!manifest) return undefined;
    layers.push({ origin, entries: manifest.entries });
  }
  return contentOf(layers, selection);
}

/** Whether a build is the rejected one, as far as its id and manifests tell. */
export function isSameBuild(rejected: Rejected, build: number, manifests: readonly string[]): boolean {
  const depotOf = (key: string): string | undefined => key.split('_')[0];
  const others = manifests.filter((key) => !rejected.manifests.includes(key));
  if (others.length === 0 && manifests.length === rejected.manifests.length) return true;
  // Under its own id it is known by any of its depots. A borrowed depot that has changed makes it another build.
  return (
    rejected.build === build && !others.some((key) => rejected.manifests.some((one) => depotOf(one) === depotOf(key)))
  );
}

export function findRejected(
  list: Intent['rejected'],
  build: number,
  depots: readonly DepotRef[],
): Rejected | undefined {
  const same = list?.filter((one) => isSameBuild(one, build, depots.map(manifestKey)));
  return same?.find((one) => one.build === build) ?? same?.[0];
}

export function withRejected(list: readonly Rejected[], added: readonly Rejected[]): Intent['rejected'] {
  if (added.length > 0 && added.every((one) => list.includes(one))) return list;
  const others = list.filter(
    (one) => !added.some(({ build, manifests }) => one.build === build && isSameBuild(one, build, manifests)),
  );
  return others.length + added.length > 0 ? [...others, ...added].slice(-MOST_REJECTED) : undefined;
}

/** What is still rejected once the folder has taken another build. */
export function rejectedAfterUpdate(
  list: Intent['rejected'] = [],
  build: number,
  depots: readonly DepotRef[],
): Intent['rejected'] {
  const others = list.filter((one) => !isSameBuild(one, build, depots.map(manifestKey)));
  return withRejected(
    [],
    others.map((one) => ({ ...one, isPast: true })),
  );
}
