import { damaged, hasCode } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import type { DepotRef } from '../content/catalog.js';
import { sha256 } from '../formats/hashes.js';
import type { MirroredBuild, MirroredDepot } from './index/format.js';
import { drainLines } from './lines.js';
import type { Store } from './store/store.js';

export function sumsPath({ id, manifest }: Pick<DepotRef, 'id' | 'manifest'>): string {
  return `depot/${id}/manifest/${manifest}/sha256sums`;
}

/** Each list of sums that the builds refer to, once. */
export function distinctDepots(builds: MirroredBuild[]): MirroredDepot[] {
  const depots = builds.flatMap((build) => build.depots);
  return [...new Map(depots.map((depot) => [`${sumsPath(depot)} ${depot.sums}`, depot])).values()];
}

/** The SHA-256 of each stored file of one manifest, by its path in the mirror. */
export type Sums = Map<string, string>;

/** To be gone through once. */
export type SumsLines = Iterable<[path: string, digest: string]>;

const SUMS_LINE = /^([\da-f]{64}) {2}(depot\/\d+\/(?:chunk\/[\da-f]{40}|manifest\/\d+\/5))$/;

/** In the format of `sha256sum`, which can check it too. */
export function formatSums(sums: Sums): string {
  return [...sums.keys()]
    .sort()
    .map((path) => `${sums.get(path)}  ${path}\n`)
    .join('');
}

function* parseSums(text: Buffer, name: string): Generator<[path: string, digest: string]> {
  for (const line of drainLines(text)) {
    const [, sum, path] = SUMS_LINE.exec(line) ?? [];
    if (!sum || !path) throw damaged(`${name} is damaged.`);
    yield [path, sum];
  }
}

/** Undefined if the list is missing, or is not the one that the index refers to. */
export async function readSums(store: Store, depot: MirroredDepot): Promise<SumsLines | undefined> {
  const text = await store.read(sumsPath(depot), LIMITS.manifestBytes);
  return text && sha256(text) === depot.sums ? parseSums(text, store.at(sumsPath(depot))) : undefined;
}

/** A list that no index refers to. One that is missing or damaged is empty. */
export async function readLooseSums(store: Store, path: string): Promise<SumsLines> {
  const text = await store.read(path, LIMITS.manifestBytes);
  try {
    return text ? [...parseSums(text, path)] : [];
  } catch (error) {
    if (hasCode(error, 'content')) return [];
    throw error;
  }
}

/** Gives the list's own SHA-256. */
export async function saveSums(store: Store, depot: DepotRef, sums: Sums, fsync: boolean): Promise<string> {
  const text = formatSums(sums);
  const path = sumsPath(depot);
  const same = (await store.size(path)) === text.length && (await store.read(path, text.length))?.toString() === text;
  if (!same) await store.write(path, text, { fsync });
  return sha256(text);
}
