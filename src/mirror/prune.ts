import { eachLimited } from '../base/concurrency.js';
import { storedAlike } from '../base/stored.js';
import { allBuilds, type ListedBuild, listed } from './builds.js';
import { contentsOf, walk } from './contents.js';
import { afterCuts, type Cut, cutAmong, planCuts, type Retention, restAfter } from './cuts.js';
import type { FileMap } from './file-map.js';
import type { MirroredBuild } from './format.js';
import { unlistBuilds } from './index/update.js';
import type { Lease } from './leases.js';
import { allNotes, dropHalfNotes, forEachNoted, noteFiles, strikeFrom } from './notes.js';
import { dropReceipts, isRecent } from './receipts.js';
import { Spared } from './spared.js';
import type { Store } from './store/store.js';
import { appClaim, asOnlyPrune, buildClaim, type Waiting } from './turns.js';
import { KEPT, NOTED, Uses } from './uses.js';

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
    const unneeded = kind === 'scraps' ? entries : entries.filter(({ path }) => isUnneeded(path));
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

function* unspared(files: FileMap, spared: Spared, test: (marks: number) => boolean): Generator<string> {
  for (const path of files.where(test)) if (!spared.has(path)) yield path;
}

/** The cuts of builds that no run has touched since they were `planned`, and that none is working on. */
function stillDue(now: MirroredBuild[], planned: Cut[], spared: Spared): Cut[] {
  const stateOf = ({ seen, depots, named }: MirroredBuild): object => [seen, depots, named];
  const cutOf = cutAmong(planned);
  return now.flatMap((build) => {
    const cut = cutOf(build);
    const isUntouched = cut && storedAlike(stateOf(build), stateOf(cut.build));
    return isUntouched && !claimsOn(build).some((line) => spared.has(line)) ? { ...cut, build } : [];
  });
}

/** Builds leave the index before their files go, so that it never lists one that is not whole. Gives the cuts made. */
async function unlist(store: Store, apps: Iterable<number>, cuts: Cut[], uses: Uses): Promise<Cut[]> {
  const made: Cut[] = [];
  for (const app of apps) {
    const own = cuts.filter(({ build }) => build.catalog.app === app);
    const staying = await unlistBuilds(
      store,
      app,
      own.map(({ build }) => build),
      restAfter(own),
    );
    await uses.keep(staying);
    const counts = new Map(staying.map(({ key, depots }) => [key, depots.length]));
    made.push(...own.filter(({ build, rest }) => (counts.get(build.key) ?? 0) === rest.depots.length));
  }
  return made;
}

function account(cuts: Cut[], rules: Retention): Pick<Pruned, 'removed' | 'named'> {
  const removed = cuts.flatMap(({ build, old }) => (old.length > 0 ? listed({ ...build, depots: old }) : []));
  const named = cuts.flatMap(({ build: { catalog }, released }) =>
    released.map(({ id, manifest }) => ({ app: catalog.app, id, manifest })),
  );
  return rules.named ? { removed, named } : { removed };
}

async function prune(store: Store, rules: PruneRules, lease?: Lease): Promise<Pruned> {
  const { dryRun, force } = rules;
  // The order matters beside writers. Each of these notes is of a run that is spared, or whose files are all in the
  // contents; and so are those of each of these builds.
  const notes = await allNotes(store);
  const spared = new Spared(store, lease);
  await spared.update();
  const apps = await allBuilds(store, force);
  const { files, scraps, folders } = await contentsOf(store);
  const uses = new Uses(store, files);
  await forEachNoted(store, (path) => uses.mark(path, NOTED));
  let builds = [...apps.values()].flat();
  const planned = planCuts(builds, rules);
  const judged = planned.map(({ build }) => build);
  await uses.prove(afterCuts(builds, restAfter(planned)), force ? [] : judged);

  if (!store.isExclusive) {
    await lease?.claim(judged.flatMap(claimsOn));
    await lease?.claim(unspared(files, spared, (marks) => !(marks & KEPT)));
    await spared.update();
    builds = [...(await allBuilds(store, force)).values()].flat();
  }
  const cuts = stillDue(builds, planned, spared);
  await uses.keep(afterCuts(builds, restAfter(cuts)));
  if (!force) uses.refuseStrays((path) => spared.has(path));
  const unneeded = await weighUnneeded(store, (path) => !((files.get(path) ?? KEPT) & KEPT) && !spared.has(path));
  if (dryRun) return { ...account(cuts, rules), ...unneeded };

  const isLeftover = (marks: number): boolean => !force && marks === NOTED;
  const isRetired = (marks: number): boolean => !(marks & KEPT) && !isLeftover(marks);
  // What failed runs left goes first, as a full disk needs the room for the next two steps.
  await store.delete(scraps, []);
  await store.delete(unspared(files, spared, isLeftover), []);
  const needsNote = (marks: number): boolean => isRetired(marks) && !(marks & NOTED && store.isExclusive);
  notes.push(...(await noteFiles(store, files.where(needsNote))));
  const made = await unlist(store, apps.keys(), cuts, uses);
  await store.delete(unspared(files, spared, isRetired), folders);
  await dropReceipts(store, (receipt) => !isRecent(receipt));
  await strikeFrom(store, notes, (path) => !spared.has(path) || Boolean((files.get(path) ?? 0) & KEPT));
  await dropHalfNotes(store);
  return { ...account(made, rules), ...unneeded };
}

/** The caller holds the store's lock, if it has one. */
export function pruneStore(store: Store, rules: PruneRules, waiting: Waiting): Promise<Pruned> {
  if (store.isExclusive || rules.dryRun) return prune(store, rules);
  return asOnlyPrune(store, waiting, (held, lease) => prune(held, rules, lease));
}
