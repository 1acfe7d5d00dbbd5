import { groupBy } from '../../base/collections.js';
import { eachLimited } from '../../base/concurrency.js';
import { storedAlike } from '../../base/stored.js';
import { type Contents, contentsOf, walk } from '../contents.js';
import { appClaim, buildClaim, type Peers, type Waiting } from '../coordination/coordination.js';
import { allLogFiles, dropPartialLogFiles, forEachLogged, removeFromLogFiles } from '../coordination/intent-log.js';
import { dropShardChecksums, isRecent } from '../coordination/shard-checksums.js';
import type { FileMap } from '../file-map.js';
import { allBuilds, type ListedBuild, listed } from '../index/builds.js';
import { type IndexKey, indexKey, type MirroredBuild } from '../index/format.js';
import { type ListedItem, listedItem } from '../index/items.js';
import { unlistBuilds } from '../index/update.js';
import type { Store } from '../store/store.js';
import { ProtectedSet } from './protected-set.js';
import { KEPT, LOGGED, References } from './references.js';
import { afterRemovals, planRemovals, type Removal, type Retention, removalAmong, restAfter } from './removals.js';

const FILES_AT_ONCE = 64;

export interface PruneRules extends Retention {
  dryRun: boolean;
  /** Delete what no kept build needs, without proof of what it is. */
  force: boolean;
}

export interface Pruned {
  /** Each with the depots that went. */
  removed: ListedBuild[];
  /** The versions of Workshop items that went, if any did. */
  items?: ListedItem[];
  /** Given with `named`: the named manifests that went, or that stay only as part of a kept build. */
  named?: { app: number; id: number; manifest: string }[];
  files: number;
  bytes: number;
}

/** Lists the store again rather than hold a size for every file. */
async function weighUnneeded(
  store: Store,
  isUnneeded: (path: string) => boolean,
): Promise<Pick<Pruned, 'files' | 'bytes'>> {
  const total = { files: 0, bytes: 0 };
  for await (const { kind, entries } of walk(store)) {
    if (kind === 'folders') continue;
    const unneeded = kind === 'partialWrites' ? entries : entries.filter(({ path }) => isUnneeded(path));
    total.files += unneeded.length;
    await eachLimited(unneeded, FILES_AT_ONCE, async ({ path, size }) => {
      const bytes = size ?? (await store.size(path));
      total.bytes += bytes;
    });
  }
  return total;
}

function claimsOn({ catalog }: MirroredBuild): string[] {
  return [appClaim(catalog), buildClaim(catalog)];
}

function* unprotected(files: FileMap, protectedSet: ProtectedSet, test: (marks: number) => boolean): Generator<string> {
  for (const path of files.where(test)) if (!protectedSet.has(path)) yield path;
}

/** The removals from builds that no run has touched since they were `planned`, and that none is working on. */
function stillDue(now: MirroredBuild[], planned: Removal[], protectedSet: ProtectedSet): Removal[] {
  const stateOf = ({ seen, games, depots, named }: MirroredBuild): object => [seen, games, depots, named];
  const removalOf = removalAmong(planned);
  return now.flatMap((build) => {
    const removal = removalOf(build);
    const isUntouched = removal && storedAlike(stateOf(build), stateOf(removal.build));
    return isUntouched && !claimsOn(build).some((line) => protectedSet.has(line)) ? { ...removal, build } : [];
  });
}

/** Builds leave the index before their files go, so that it never lists one that is not whole. Gives the removals made. */
async function unlist(
  store: Store,
  apps: Iterable<IndexKey>,
  removals: Removal[],
  references: References,
): Promise<Removal[]> {
  const made: Removal[] = [];
  const byIndex = groupBy(removals, ({ build }) => indexKey(build.catalog));
  for (const app of apps) {
    const own = byIndex.get(app) ?? [];
    const staying = await unlistBuilds(
      store,
      app,
      own.map(({ build }) => build),
      restAfter(own),
    );
    await references.keep(staying);
    const counts = new Map(staying.map(({ key, depots }) => [key, depots.length]));
    made.push(...own.filter(({ build, rest }) => counts.get(build.key) === (rest.depots.length || undefined)));
  }
  return made;
}

function summarize(all: Removal[], rules: Retention): Pick<Pruned, 'removed' | 'items' | 'named'> {
  const removals = all.filter(({ build }) => !build.catalog.item);
  const items = all.flatMap(({ build }) => (build.catalog.item ? listedItem(build) : []));
  const removed = removals.flatMap(({ build, old }) => (old.length > 0 ? listed({ ...build, depots: old }) : []));
  const named = removals.flatMap(({ build: { catalog }, released }) =>
    released.map(({ id, manifest }) => ({ app: catalog.app, id, manifest })),
  );
  return { removed, ...(items.length > 0 && { items }), ...(rules.named && { named }) };
}

/** What a prune has decided. Making it deletes nothing. */
interface PrunePlan extends Readonly<Contents> {
  readonly apps: IndexKey[];
  readonly removals: Removal[];
  readonly logFiles: string[];
  readonly references: References;
  readonly protectedSet: ProtectedSet;
  readonly unneeded: Pick<Pruned, 'files' | 'bytes'>;
}

function* claimOf(builds: MirroredBuild[], files: FileMap, protectedSet: ProtectedSet): Generator<string> {
  yield* builds.flatMap(claimsOn);
  yield* unprotected(files, protectedSet, (marks) => !(marks & KEPT));
}

async function planPrune(store: Store, rules: PruneRules, peers: Peers): Promise<PrunePlan> {
  const { force } = rules;
  // 1. Read, in this order. Each log file is then of a run that is protected, or whose files are all in the contents.
  // So are the files of each build.
  const logFiles = await allLogFiles(store);
  const protectedSet = new ProtectedSet(store, peers);
  await protectedSet.update();
  const apps = await allBuilds(store, force);
  const contents = await contentsOf(store);
  const { files } = contents;
  const references = new References(store, files);
  await forEachLogged(store, (path) => references.mark(path, LOGGED));

  // 2. Choose what goes, and prove that what stays is complete.
  const builds = [...apps.values()].flat();
  const chosen = planRemovals(builds, rules);
  const affected = chosen.map(({ build }) => build);
  await references.prove(afterRemovals(builds, restAfter(chosen)), force ? [] : affected);

  // 3. Tell the writers. Then keep whatever they have claimed or listed meanwhile.
  const reread = await peers.announce(claimOf(affected, files, protectedSet), async () => {
    await protectedSet.update();
    return [...(await allBuilds(store, force)).values()].flat();
  });
  const current = reread ?? builds;
  const removals = stillDue(current, chosen, protectedSet);
  await references.keep(afterRemovals(current, restAfter(removals)));
  if (!force) references.refuseUnindexed((path) => protectedSet.has(path));
  const unneeded = await weighUnneeded(store, (path) => !((files.get(path) ?? KEPT) & KEPT) && !protectedSet.has(path));
  return { ...contents, apps: [...apps.keys()], removals, logFiles, references, protectedSet, unneeded };
}

/** Gives the removals that were made. */
async function executePrune(store: Store, plan: PrunePlan, { force }: PruneRules): Promise<Removal[]> {
  const { files, protectedSet } = plan;
  const isLeftover = (marks: number): boolean => !force && marks === LOGGED;
  const isRetired = (marks: number): boolean => !(marks & KEPT) && !isLeftover(marks);
  // 4. Delete what failed runs left. It goes first, as a full disk needs the room for the next step.
  await store.delete(plan.partialWrites, []);
  await store.delete(unprotected(files, protectedSet, isLeftover), []);

  // 5. Log the old builds' files, unlist the builds, and only then delete the files.
  const logFiles = [...plan.logFiles, ...(await store.coordination.logIntent(store, files.where(isRetired)))];
  const made = await unlist(store, plan.apps, plan.removals, plan.references);
  await store.delete(unprotected(files, protectedSet, isRetired), plan.folders);

  // 6. Clear the records of what is now gone or listed.
  await dropShardChecksums(store, (checksums) => !isRecent(checksums));
  await removeFromLogFiles(
    store,
    logFiles,
    (path) => !protectedSet.has(path) || Boolean((files.get(path) ?? 0) & KEPT),
  );
  await dropPartialLogFiles(store);
  return made;
}

/** The caller holds the store's lock, if it has one. */
export function pruneStore(store: Store, rules: PruneRules, waiting: Waiting): Promise<Pruned> {
  const prune = async (held: Store, peers: Peers): Promise<Pruned> => {
    const plan = await planPrune(held, rules, peers);
    const removals = rules.dryRun ? plan.removals : await executePrune(held, plan, rules);
    return { ...summarize(removals, rules), ...plan.unneeded };
  };
  const { coordination } = store;
  return rules.dryRun ? prune(store, coordination.observePeers(store)) : coordination.asPruner(store, waiting, prune);
}
