import { SteamdlError } from '../../base/errors.js';
import type { Catalog } from '../../content/catalog.js';
import { manifestKey } from '../../content/catalog.js';
import type { Skipped } from '../../content/choice/choose.js';
import { PathFilter } from '../../content/filter.js';
import type { Selection } from '../../content/selection.js';
import { ALL } from '../../content/selection.js';
import type { AppTarget } from '../../content/target.js';
import type { Goal } from '../../install/goal.js';
import { depotLayer } from '../../install/goal.js';
import type { Folder } from '../../install/record/folder.js';
import type { InstallRecord } from '../../install/record/record.js';
import { isAnotherBuild } from '../../install/rollback/data.js';
import { rejectedAfterUpdate } from '../../install/rollback/rejected.js';
import type { Run } from '../client.js';
import { asPartialUpdate } from '../partial-update.js';
import type { Resolved } from '../requests/resolve.js';
import { gather, hiddenAmong, incomplete, isLeftOut } from './gather.js';

const AXES = { os: 'os', arch: 'arch', language: 'languages' } as const;

/** The flag set to `all` without which only one of two depots would be taken. */
function joiningFlag(selection: Selection, { depots }: Catalog, ids: (number | undefined)[]): string | undefined {
  const flags = (Object.keys(AXES) as (keyof typeof AXES)[]).filter((flag) => selection[flag] === ALL);
  const apart = flags.find((flag) => {
    const [a = [], b = []] = ids.map((id) => depots.find((depot) => depot.id === id)?.[AXES[flag]]);
    return a.length > 0 && b.length > 0 && !a.some((one) => b.includes(one));
  });
  return apart && `--${apart} all`;
}

/** An update that leaves out a depot that has changed would make one build of two. A lost DLC keeps its old files. */
function requireWholeBuild(previous: InstallRecord, { build, request }: Resolved, refused: Skipped[]): void {
  const { catalog, unlicensed } = build;
  const isNewBuild = catalog.build !== (previous.target as AppTarget).build;
  const installed = [...previous.depots, ...previous.earlierDepots];
  const hasChanged = ({ id }: Skipped): boolean => {
    const { manifest } = catalog.depots.find((depot) => depot.id === id) ?? {};
    return installed.some((depot) => depot.id === id && (manifest ? manifest !== depot.manifest : isNewBuild));
  };
  // The build may have moved installed files into it.
  const isNew = ({ id }: Skipped): boolean =>
    isNewBuild && previous.refused?.includes(id) === false && !installed.some((depot) => depot.id === id);
  const hidden = hiddenAmong(installed, catalog, request.selection);
  const error = incomplete(catalog.app, [
    ...[...unlicensed, ...hidden].filter(hasChanged),
    ...refused.filter((one) => hasChanged(one) || isNew(one)),
  ]);
  if (!error) return;
  throw new SteamdlError(error.code, `${error.message} Nothing was changed.`, {
    hint: `Try again later. ${error.hint}`,
  });
}

/** What a folder should hold of an app. `refused` fills as the layers load. */
export function appGoal(run: Run, resolved: Resolved, folder: Folder, refused: Skipped[]): Goal {
  const { request, source, build } = resolved;
  const { app, name, branch, build: buildId } = build.catalog;
  const previous = folder.records.get(String(app));
  const earlier = new Map(
    [...(previous?.depots ?? []), ...(previous?.earlierDepots ?? [])].map((depot) => [manifestKey(depot), depot]),
  );
  const goal: Goal = {
    target: { kind: 'app', app, name, branch, build: buildId },
    selection: { ...request.selection, os: build.os },
    depots: build.depots,
    filter: new PathFilter(request.selection),
    async layers() {
      const gathered = await gather(resolved, run.signal, (depot) => depotLayer(folder, source, depot));
      refused.splice(0, refused.length, ...gathered.refused);
      if (previous) requireWholeBuild(previous, resolved, refused);
      return gathered.granted;
    },
    narrows: request.narrow,
    refused: () => refused.map(({ id }) => id),
    joinedBy: (a, b) => joiningFlag(request.selection, build.catalog, [a.depot?.id, b.depot?.id]),
    // A depot's files stay, unless the run is wide enough to know that they no longer belong.
    spares({ origin }) {
      const depot = earlier.get(origin);
      if (depot && request.narrow && isLeftOut(depot, request.selection)) return false;
      return depot !== undefined && (build.spares(depot) || refused.some(({ id }) => id === depot.id));
    },
  };
  if (!previous) return goal;
  const rejected = isAnotherBuild(previous, { ...previous, ...goal })
    ? rejectedAfterUpdate(previous.rejected, buildId, build.depots)
    : previous.rejected;
  return asPartialUpdate({ ...goal, rejected }, previous, build.catalog.depots);
}
