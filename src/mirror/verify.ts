import { eachLimited } from '../base/concurrency.js';
import { storedAlike } from '../base/stored.js';
import type { WorkerPool } from '../transfer/worker-pool.js';
import { contentsOf, walk } from './contents.js';
import { forEachLogged } from './coordination/intent-log.js';
import type { FileMap } from './file-map.js';
import { allBuilds } from './index/builds.js';
import type { MirroredBuild, MirroredDepot } from './index/format.js';
import { hostedFiles } from './index/items.js';
import type { Store } from './store/store.js';
import { distinctDepots, readSums, type SumsLines, sumsPath } from './sums.js';

const FILES_AT_ONCE = 64;
const DIGEST_BYTES = 32;
const MAX_PASSES = 5;

// What is known of a file. From SHARED on, several lists name it, and the excess is the place of its digest.
const UNINDEXED = 0;
const LOGGED = 1;
const NAMED = 2;
const SHARED = 3;

export interface MirrorFindings {
  builds: number;
  checked: number;
  missing: string[];
  damaged: string[];
  /** Content that no index lists and no unfinished run accounts for. */
  unindexed: string[];
}

interface Naming {
  named: number;
  shared: number;
  /** The folders of the depots that have a list that cannot be read. */
  unknown: string[];
}

/** What the listed builds need. */
interface Needs {
  depots: MirroredDepot[];
  hosted: [path: string, digest: string][];
}

function needsOf(builds: MirroredBuild[]): Needs {
  return { depots: distinctDepots(builds), hosted: hostedFiles(builds) };
}

/** Marks every file that is needed, one list at a time. */
async function markNamed(store: Store, files: FileMap, { depots, hosted }: Needs): Promise<Naming> {
  const naming: Naming = { named: 0, shared: 0, unknown: [] };
  const name = (path: string): void => {
    const state = files.get(path) ?? UNINDEXED;
    if (state < NAMED) naming.named++;
    if (state < SHARED) files.set(path, state === NAMED ? SHARED + naming.shared++ : NAMED);
  };
  for (const depot of depots) {
    const list = await readSums(store, depot);
    if (!list) naming.unknown.push(`depot/${depot.id}/`);
    name(sumsPath(depot));
    for (const [path] of list ?? []) name(path);
  }
  for (const [path] of hosted) name(path);
  return naming;
}

type Hasher = (path: string) => Promise<string | undefined>;

/** Reads a file once however many lists name it, and holds no digest that only one asks for. */
function hashingOnce(hash: Hasher, files: FileMap, shared: number): Hasher {
  const digests = Buffer.alloc(shared * DIGEST_BYTES);
  const isKnown = new Uint8Array(shared);
  return async (path) => {
    const place = (files.get(path) ?? UNINDEXED) - SHARED;
    if (place < 0) return hash(path);
    const at = place * DIGEST_BYTES;
    if (isKnown[place]) return digests.toString('hex', at, at + DIGEST_BYTES);
    const digest = await hash(path);
    if (digest === undefined) return undefined;
    digests.write(digest, at, 'hex');
    isKnown[place] = 1;
    return digest;
  };
}

/** A file is held against every list that names it, so one on which two builds disagree is damaged. */
async function findFaults(
  store: Store,
  { depots, hosted }: Needs,
  hash: Hasher,
  isSuspect: (path: string) => boolean,
): Promise<Pick<MirrorFindings, 'missing' | 'damaged'>> {
  const [missing, damaged] = [new Set<string>(), new Set<string>()];
  const check = (list: SumsLines): Promise<void> =>
    eachLimited(list, FILES_AT_ONCE, async ([path, expected]) => {
      if (!isSuspect(path) || missing.has(path) || damaged.has(path)) return;
      const found = await hash(path);
      if (found !== expected) (found === undefined ? missing : damaged).add(path);
    });
  for (const depot of depots) {
    const list = await readSums(store, depot);
    if (!list) ((await hash(sumsPath(depot))) === undefined ? missing : damaged).add(sumsPath(depot));
    await check(list ?? []);
  }
  await check(hosted);
  return { missing: [...missing].sort(), damaged: [...damaged].sort() };
}

function markLogged(store: Store, files: FileMap): Promise<void> {
  return forEachLogged(store, (path) => {
    if (files.get(path) === UNINDEXED) files.set(path, LOGGED);
  });
}

/** The unindexed files that a prune, running beside this, has neither logged nor deleted meanwhile. */
async function stillUnexplained(store: Store, files: FileMap, unknown: string[]): Promise<string[]> {
  if (files.where((state) => state === UNINDEXED).next().done) return [];
  await markLogged(store, files);
  const unindexed: string[] = [];
  for await (const { entries } of walk(store)) {
    for (const { path } of entries)
      if (files.get(path) === UNINDEXED && !unknown.some((folder) => path.startsWith(folder))) unindexed.push(path);
  }
  return unindexed.sort();
}

async function listedBuilds(store: Store): Promise<MirroredBuild[]> {
  return [...(await allBuilds(store)).values()].flat();
}

/** Hashes only the files that are suspect. */
async function verifyOnce(
  store: Store,
  workers: WorkerPool,
  isSuspect: (path: string) => boolean,
): Promise<[MirrorFindings, Needs]> {
  // A running writer logs a file, stores it, lists it and removes it from the log. In this order none is missed.
  const { files } = await contentsOf(store);
  await markLogged(store, files);
  const builds = await listedBuilds(store);
  const needs = needsOf(builds);
  const { named, shared, unknown } = await markNamed(store, files, needs);
  const hash = hashingOnce((path) => store.sha256(path, workers), files, shared);
  const faults = await findFaults(store, needs, hash, isSuspect);
  const unindexed = await stillUnexplained(store, files, unknown);
  return [{ builds: builds.length, checked: named, ...faults, unindexed }, needs];
}

/** Checks the stored bytes against the index, which needs no key. */
export async function verifyStore(store: Store, workers: WorkerPool): Promise<MirrorFindings> {
  let [findings, needs] = await verifyOnce(store, workers, () => true);
  // What a prune deleted meanwhile is no fault, so faults count only against an index that has stood still.
  for (let passes = 1; passes < MAX_PASSES; passes++) {
    const suspects = new Set([...findings.missing, ...findings.damaged, ...findings.unindexed]);
    if (suspects.size === 0) break;
    const now = needsOf(await listedBuilds(store));
    if (storedAlike(now, needs)) break;
    // The files of a list that could not be read have not been hashed yet.
    const isUnread = now.depots.some((depot) => suspects.has(sumsPath(depot)));
    const [again, against] = await verifyOnce(store, workers, (path) => isUnread || suspects.has(path));
    [findings, needs] = [{ ...again, builds: findings.builds, checked: findings.checked }, against];
  }
  return findings;
}
