import * as v from 'valibot';
import type { Frozen } from '../base/collections.js';
import { unique } from '../base/collections.js';
import { hasCode, unlessFails } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { KiB } from '../base/limits.js';
import { id32, StoredFormat, storedAlike } from '../base/stored.js';
import { listSome, sameName } from '../base/text.js';
import { ALL, selection } from '../content/selection.js';
import { sha256 } from '../formats/hashes.js';
import { allBuilds, appsIn, buildsOf } from './index/builds.js';
import type { DescribedBuild } from './index/format.js';
import { isNarrow, namesManifests } from './index/latest.js';
import { namedKeys, wasSeen } from './index/named.js';
import { latestSystems } from './prune/retention.js';
import { namesUnder, type Store } from './store/store.js';

// Each ask is a file named by its content, so that writers need not take turns.

const ASKS = '.steamdl/asked';
const ASK_BYTES = 256 * KiB;

const schema = v.object({
  app: id32,
  branch: v.string(),
  selection: v.omit(selection, ['include', 'exclude', 'fileList']),
});
export type MirrorRequest = Frozen<v.InferOutput<typeof schema>>;
const FORMAT = new StoredFormat<MirrorRequest>(1, schema);

/** Says that an app with no ask was forgotten, so that nothing stands in. */
const markerOf = (app: number): string => `${app}-forgotten`;

async function saveRequest(store: Store, request: MirrorRequest): Promise<void> {
  // The schema puts the keys in one order.
  const text = FORMAT.stringify(v.parse(schema, request));
  const path = `${ASKS}/${request.app}-${sha256(Buffer.from(text)).slice(0, 12)}.json`;
  if ((await store.read(path, ASK_BYTES))?.toString() !== text) await store.write(path, text);
}

export function isSameRequest(a: MirrorRequest, b: MirrorRequest): boolean {
  return storedAlike(v.parse(schema, a), v.parse(schema, b));
}

function covers({ branch, selection }: MirrorRequest, implied: MirrorRequest): boolean {
  return sameName(branch, implied.branch) && !isNarrow(selection) && [ALL, implied.selection.os].includes(selection.os);
}

/**
 * Gives a function to call once the build is stored. An app's first ask brings along those that stood in until then,
 * or the mirror would stop following them. A run of named manifests is a one-off. File filters mean nothing here.
 */
export async function prepareToSave(store: Store, request: MirrorRequest): Promise<() => Promise<void>> {
  if (namesManifests(request.selection)) return async () => {};
  const isFirst = !(await namesUnder(store, ASKS)).some((name) => name.startsWith(`${request.app}-`));
  // Damage must not stop the run that mends it.
  const builds = isFirst ? await unlessFails(buildsOf(store, request.app), 'content') : [];
  const others = requestsIn(builds ?? []).filter((implied) => !covers(request, implied));
  return async () => {
    for (const one of [...others, request]) await saveRequest(store, one);
  };
}

/** By path. */
async function storedRequests(store: Store, names: string[], report: Report): Promise<Map<string, MirrorRequest>> {
  const requests = new Map<string, MirrorRequest>();
  for (const name of names.filter((one) => one.endsWith('.json'))) {
    const path = `${ASKS}/${name}`;
    try {
      requests.set(path, FORMAT.parse(String(await store.read(path, ASK_BYTES)), store.at(path)));
    } catch (error) {
      if (!hasCode(error, 'content')) throw error;
      report({ type: 'warning', message: `${error.message} It is passed over.` });
    }
  }
  return requests;
}

/** The branches and systems that the builds are whole for. Nobody asked to follow one that came by manifest ids. */
function requestsIn(builds: DescribedBuild[]): MirrorRequest[] {
  const followed = builds.filter((build) => wasSeen(build.seen) || namedKeys(build).length === 0);
  return [...latestSystems(followed)].flatMap(([{ catalog }, systems]) => {
    const supported = systems.filter((os) => catalog.os.includes(os));
    return (supported.length > 0 ? supported : systems).map((os) => ({
      app: catalog.app,
      branch: catalog.branch,
      selection: { os },
    }));
  });
}

/** For apps that were mirrored without an ask being kept. */
async function impliedRequests(store: Store, apps: number[], report: Report): Promise<MirrorRequest[]> {
  if (apps.length === 0) return [];
  const requests = requestsIn([...(await allBuilds(store))].flatMap(([app, its]) => (apps.includes(app) ? its : [])));
  const which = listSome(unique(requests.map(({ app }) => app)));
  const message = `${store.name} does not say what was request of app ${which}, so the branches and systems that it holds are taken.`;
  if (requests.length > 0) report({ type: 'notice', message });
  return requests;
}

/** A run of some depots was a one-off, if the branch was also asked for whole. */
export async function followedRequests(store: Store, report: Report): Promise<MirrorRequest[]> {
  const names = await namesUnder(store, ASKS);
  const stored = [...(await storedRequests(store, names, report)).values()];
  const unsaved = (await appsIn(store)).filter(
    (app) => !stored.some((one) => one.app === app) && !names.includes(markerOf(app)),
  );
  const isRequestedWhole = ({ app, branch }: MirrorRequest): boolean =>
    stored.some((one) => one.app === app && sameName(one.branch, branch) && !isNarrow(one.selection));
  return [
    ...stored.filter((one) => !isNarrow(one.selection) || !isRequestedWhole(one)),
    ...(await impliedRequests(store, unsaved, report)),
  ];
}

/** Stops following the asks of an app that pass a test. The caller holds the store's lock, if it has one. */
export async function forgetRequests(
  store: Store,
  app: number,
  isMeant: (request: MirrorRequest) => boolean,
  report: Report,
): Promise<void> {
  const names = (await namesUnder(store, ASKS)).filter((name) => name.startsWith(`${app}-`));
  const stored = await storedRequests(store, names, report);
  const implied = stored.size > 0 || names.includes(markerOf(app)) ? [] : requestsIn(await buildsOf(store, app));
  for (const one of implied) if (!isMeant(one)) await saveRequest(store, one);
  await store.write(`${ASKS}/${markerOf(app)}`, '');
  await store.delete(
    [...stored].flatMap(([path, one]) => (isMeant(one) ? path : [])),
    [],
  );
}
