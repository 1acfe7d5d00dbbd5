import { eachLimited } from '../../base/concurrency.js';
import { storedAlike } from '../../base/stored.js';
import { contentsOf, walk } from '../contents.js';
import {
  allLogFiles,
  dropPartialLogFiles,
  forEachLogged,
  logPaths,
  removeFromLogFiles,
} from '../coordination/intent-log.js';
import { appClaim, asOnlyPrune, buildClaim, type Waiting } from '../coordination/lease-protocol.js';
import type { Lease } from '../coordination/leases.js';
import { dropShardChecksums, isRecent } from '../coordination/shard-checksums.js';
import type { FileMap } from '../file-map.js';
import { allBuilds, type ListedBuild, listed } from '../index/builds.js';
import type { MirroredBuild } from '../index/format.js';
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

function* unspared(files: FileMap, protectedSet: ProtectedSet, test: (marks: number) => boolean): Generator<string> {
  for (const path of files.where(test)) if (!protectedSet.has(path)) yield path;
}

/** The cuts of builds that no run has touched since they were `planned`, and that none is working on. */
function stillDue(now: MirroredBuild[], planned: Removal[], protectedSet: ProtectedSet): Removal[] {
  const stateOf = ({ seen, depots, named }: MirroredBuild): object => [seen, depots, named];
  const removalOf = removalAmong(planned);
  return now.flatMap((build) => {
    const removal = removalOf(build);
    const isUntouched = removal && storedAlike(stateOf(build), stateOf(removal.build));
    return isUntouched && !claimsOn(build).some((line) => protectedSet.has(line)) ? { ...removal, build } : [];
  });
}

/** Builds leave the index before their files go, so that it never lists one that is not whole. Gives the cuts made. */
async function unlist(
  store: Store,
  apps: Iterable<number>,
  removals: Removal[],
  references: References,
): Promise<Removal[]> {
  const made: Removal[] = [];
  for (const app of apps) {
    const own = removals.filter(({ build }) => build.catalog.app === app);
    const staying = await unlistBuilds(
      store,
      app,
      own.map(({ build }) => build),
      restAfter(own),
    );
    await references.keep(staying);
    const counts = new Map(staying.map(({ key, depots }) => [key, depots.length]));
    made.push(...own.filter(({ build, rest }) => (counts.get(build.key) ?? 0) === rest.depots.length));
  }
  return made;
}

function account(removals: Removal[], rules: Retention): Pick<Pruned, 'removed' | 'named'> {
  const removed = removals.flatMap(({ build, old }) => (old.length > 0 ? listed({ ...build, depots: old }) : []));
  const named = removals.flatMap(({ build: { catalog }, released }) =>
    released.map(({ id, manifest }) => ({ app: catalog.app, id, manifest })),
  );
  return rules.named ? { removed, named } : { removed };
}

async function prune(store: Store, rules: PruneRules, lease?: Lease): Promise<Pruned> {
  const { dryRun, force } = rules;
  // The order matters beside writers. Each of these notes is of a run that is spared, or whose files are all in the
  // contents; and so are those of each of these builds.
  const notes = await allLogFiles(store);
  const protectedSet = new ProtectedSet(store, lease);
  await protectedSet.update();
  const apps = await allBuilds(store, force);
  const { files, partialWrites, folders } = await contentsOf(store);
  const references = new References(store, files);
  await forEachLogged(store, (path) => references.mark(path, LOGGED));
  let builds = [...apps.values()].flat();
  const planned = planRemovals(builds, rules);
  const judged = planned.map(({ build }) => build);
  await references.prove(afterRemovals(builds, restAfter(planned)), force ? [] : judged);

  if (!store.isExclusive) {
    await lease?.claim(judged.flatMap(claimsOn));
    await lease?.claim(unspared(files, protectedSet, (marks) => !(marks & KEPT)));
    await protectedSet.update();
    builds = [...(await allBuilds(store, force)).values()].flat();
  }
  const removals = stillDue(builds, planned, protectedSet);
  await references.keep(afterRemovals(builds, restAfter(removals)));
  if (!force) references.refuseUnindexed((path) => protectedSet.has(path));
  const unneeded = await weighUnneeded(store, (path) => !((files.get(path) ?? KEPT) & KEPT) && !protectedSet.has(path));
  if (dryRun) return { ...account(removals, rules), ...unneeded };

  const isLeftover = (marks: number): boolean => !force && marks === LOGGED;
  const isRetired = (marks: number): boolean => !(marks & KEPT) && !isLeftover(marks);
  // What failed runs left goes first, as a full disk needs the room for the next two steps.
  await store.delete(partialWrites, []);
  await store.delete(unspared(files, protectedSet, isLeftover), []);
  const needsNote = (marks: number): boolean => isRetired(marks) && !(marks & LOGGED && store.isExclusive);
  notes.push(...(await logPaths(store, files.where(needsNote))));
  const made = await unlist(store, apps.keys(), removals, references);
  await store.delete(unspared(files, protectedSet, isRetired), folders);
  await dropShardChecksums(store, (checksums) => !isRecent(checksums));
  await removeFromLogFiles(store, notes, (path) => !protectedSet.has(path) || Boolean((files.get(path) ?? 0) & KEPT));
  await dropPartialLogFiles(store);
  return { ...account(made, rules), ...unneeded };
}

/** The caller holds the store's lock, if it has one. */
export function pruneStore(store: Store, rules: PruneRules, waiting: Waiting): Promise<Pruned> {
  if (store.isExclusive || rules.dryRun) return prune(store, rules);
  return asOnlyPrune(store, waiting, (held, lease) => prune(held, rules, lease));
}
