import pLimit from 'p-limit';
import { abortable } from '../../base/async.js';
import { explained, hasCode, SteamdlError } from '../../base/errors.js';
import type { DepotRef } from '../../content/catalog.js';
import { parseShard } from '../../content/shard.js';
import type { Source } from '../../content/source.js';
import { MANIFESTS_AT_ONCE } from '../../install/goal.js';
import { type Addition, addBuild } from '../../mirror/add/add.js';
import { previewBuild } from '../../mirror/add/preview.js';
import { loadStoredManifest } from '../../mirror/add/write.js';
import type { BranchObservation } from '../../mirror/index/entries.js';
import type { Store } from '../../mirror/store/store.js';
import type { TargetOptions } from '../../targets/options.js';
import type { Run } from '../client.js';
import { servicesOf } from '../folders.js';
import { type AppOutcome, type Outcome, settle } from '../outcome.js';
import { outputFolder } from '../requests/resolve.js';
import type { MirroredOrPlanned } from './current.js';
import { inMirror } from './writing.js';

/** A build whose depots are given, and not chosen. */
export interface GivenBuild extends Pick<Addition, 'catalog' | 'named' | 'described'> {
  depots: DepotRef[];
  observations: BranchObservation[];
}

/** A manifest that is refused stops no other, but leaves its build unlisted. */
async function storeGivenBuild(
  run: Run,
  source: Source,
  { depots: wanted, observations, ...given }: GivenBuild,
  options: TargetOptions,
): Promise<AppOutcome<MirroredOrPlanned>> {
  const { app, name, branch, build } = given.catalog;
  const out = outputFolder(options.out, given.catalog);
  const depots = wanted.map(({ id, manifest }) => ({ id, manifest }));
  const description = { app, name, branch, build, out, depots, skipped: [] };
  const shard = parseShard(options.shard ?? '');
  const work = async (store: Store): Promise<Outcome<MirroredOrPlanned>> => {
    const refusals: string[] = [];
    let first: SteamdlError | undefined;
    const loaded = await pLimit(MANIFESTS_AT_ONCE).map(wanted, (depot) =>
      abortable(loadStoredManifest(store, source, depot), run.signal).catch((error: unknown) => {
        if (!hasCode(error, 'no-access', 'not-found')) throw error;
        first ??= error;
        refusals.push(`Depot ${depot.id}, manifest ${depot.manifest}: ${error.message}`);
        return [];
      }),
    );
    const manifests = loaded.flat();
    const error = first && new SteamdlError(first.code, refusals.sort().join(' '), { hint: first.hint });
    if (error && (options.dryRun || manifests.length === 0)) return { error };
    if (options.dryRun)
      return { result: { ...description, ...(await previewBuild(store, given.catalog, { manifests, shard })) } };
    const add = (observation: BranchObservation | undefined, own: TargetOptions): ReturnType<typeof addBuild> =>
      addBuild(store, { ...given, manifests, shard, observation, whole: !error }, own, servicesOf(run, source));
    const { depots: listed, ...stored } = await add(observations[0], options);
    for (const observation of observations.slice(1)) await add(observation, { ...options, verify: false });
    return error ? { error } : { result: { ...description, ...stored, listed: listed !== undefined } };
  };
  const { result, error } = await settle(run, () => inMirror(run, out, options, work));
  if (!error) return { app, result };
  return { app, error: run.signal.aborted ? error : explained(`Build ${build} of app ${app}`, error) };
}

/** What would fail for every build alike, such as a lost connection or a full disk, ends the work. */
export async function storeGivenBuilds(
  run: Run,
  source: Source,
  builds: AsyncIterable<GivenBuild> | GivenBuild[],
  options: TargetOptions,
): Promise<AppOutcome<MirroredOrPlanned>[]> {
  const outcomes: AppOutcome<MirroredOrPlanned>[] = [];
  let { verify } = options;
  for await (const build of builds) {
    const outcome = await storeGivenBuild(run, source, build, { ...options, verify });
    outcomes.push(outcome);
    // One run of `verify` takes in all the builds that were there.
    if (outcome.result) verify = false;
    if (outcome.error && !hasCode(outcome.error, 'no-access', 'not-found', 'content')) break;
  }
  return outcomes;
}
