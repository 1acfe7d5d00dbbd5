import type { DepotRef } from '../../content/catalog.js';
import { manifestKey } from '../../content/catalog.js';
import type { AppTarget } from '../../content/target.js';
import type { Intent } from '../record/record.js';

type Rejected = NonNullable<Intent['rejected']>;

/** A borrowed depot can change while the build's id does not, which makes it another build. */
export function isRejected(rejected: Rejected | undefined, build: number, depots: readonly DepotRef[]): boolean {
  const differs = (manifests: readonly string[]): boolean =>
    depots.some(
      (depot) => !manifests.includes(manifestKey(depot)) && manifests.some((key) => key.startsWith(`${depot.id}_`)),
    );
  return rejected?.some((one) => one.build === build && !differs(one.manifests)) ?? false;
}

/** Going back rejects the build that is left. Going forward again rejects nothing. */
export function rejectedAfterRollback(from: Intent, to: Intent): Rejected | undefined {
  if (isRejected(from.rejected, (to.target as AppTarget).build, to.depots)) return undefined;
  return [...(to.rejected ?? []), { build: (from.target as AppTarget).build, manifests: from.depots.map(manifestKey) }];
}
