import pLimit from 'p-limit';
import { abortable } from '../base/async.js';
import { getOrCreate } from '../base/collections.js';
import { Recent } from '../base/recent.js';
import { listSome } from '../base/text.js';
import { type DepotRef, manifestKey } from '../content/catalog.js';
import type { Source } from '../content/source.js';
import { MANIFESTS_AT_ONCE } from '../install/goal.js';
import type { Layer } from '../install/plan/layout.js';
import { incomplete } from '../run/apps/gather.js';
import type { Client, Run } from '../run/client.js';
import { servicesOf } from '../run/folders.js';
import { type Resolved, resolveRequest, tellChoices } from '../run/requests/resolve.js';
import type { AppRequest } from '../targets/request.js';
import { BuildView } from './build-view.js';
import { Reader } from './reader.js';

const KEPT_VIEWS = 6;

/** A manifest never changes, so a program's next call need not fetch it again. */
const viewsOf = new WeakMap<Client, Recent<string, Promise<BuildView>>>();

async function loadLayer(source: Source, depot: DepotRef): Promise<Layer> {
  return { origin: manifestKey(depot), depot, entries: (await source.manifest(depot)).manifest.entries };
}

export async function viewOf(
  run: Run,
  wanted: { source: Source; from?: string; depots: readonly DepotRef[]; os: string; hint?: string },
): Promise<BuildView> {
  const { source, from, depots, os, hint } = wanted;
  const views = getOrCreate(viewsOf, run.client, () => new Recent(KEPT_VIEWS));
  const key = JSON.stringify([from, os, hint, depots]);
  const load = async (): Promise<BuildView> =>
    new BuildView(await pLimit(MANIFESTS_AT_ONCE).map(depots, (depot) => loadLayer(source, depot)), os, hint);
  const known = views.get(key);
  const view = known ?? load();
  views.set(key, view);
  if (!known) view.catch(() => views.delete(key));
  try {
    return await abortable(view, run.signal);
  } catch (error) {
    if (!known || run.signal.aborted) throw error;
    // The call that was loading it may have been aborted.
    return viewOf(run, wanted);
  }
}

export interface OpenBuild {
  readonly resolved: Resolved;
  readonly view: BuildView;
  readonly reader: Reader;
}

/** Chooses a build as `download` does. One with a depot missing is refused, as its files would seem to be gone. */
export async function openBuild(run: Run, request: AppRequest): Promise<OpenBuild> {
  const resolved = await resolveRequest(run, request);
  const { source, build } = resolved;
  if (build.unavailable.length > 0) throw incomplete(request.app, build.unavailable);
  tellChoices(run, build);
  const skipped = listSome(build.skipped.map(({ id, reason }) => `${id} (${reason})`));
  const hint = skipped ? `It may be in a depot that is left out: ${skipped}.` : undefined;
  const view = await viewOf(run, { source, from: request.from, depots: build.depots, os: build.os, hint });
  return { resolved, view, reader: new Reader(servicesOf(run, source)) };
}
