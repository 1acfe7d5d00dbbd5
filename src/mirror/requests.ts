import * as v from 'valibot';
import type { Frozen } from '../base/collections.js';
import { unique } from '../base/collections.js';
import { unlessFails } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { KiB } from '../base/limits.js';
import { type RequestFiles, SavedRequests } from '../base/saved-requests.js';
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

const FOLDER = '.steamdl/asked';
const MAX_BYTES = 256 * KiB;

const schema = v.object({
  app: id32,
  branch: v.string(),
  selection: v.omit(selection, ['include', 'exclude', 'fileList']),
});
export type MirrorRequest = Frozen<v.InferOutput<typeof schema>>;
const FORMAT = new StoredFormat<MirrorRequest>(1, schema);

/** Says that an app with no request was forgotten, so that its builds imply none. */
const markerOf = (app: number): string => `${app}-forgotten`;

export function requestFiles(store: Store, folder: string, maxBytes: number): RequestFiles {
  return {
    at: (name) => store.at(`${folder}/${name}`),
    names: () => namesUnder(store, folder),
    read: (name) => store.read(`${folder}/${name}`, maxBytes),
    write: (name, text) => store.write(`${folder}/${name}`, text),
    delete: (name) => store.delete([`${folder}/${name}`], []),
  };
}

function requestsOf(store: Store): SavedRequests<MirrorRequest> {
  return new SavedRequests(requestFiles(store, FOLDER, MAX_BYTES), {
    nameOf: ({ app }, text) => `${app}-${sha256(Buffer.from(text)).slice(0, 12)}`,
    // The schema puts the keys in one order.
    stringify: (request) => FORMAT.stringify(v.parse(schema, request)),
    parse: (text, path) => FORMAT.parse(text, path),
  });
}

export function isSameRequest(a: MirrorRequest, b: MirrorRequest): boolean {
  return storedAlike(v.parse(schema, a), v.parse(schema, b));
}

function covers({ branch, selection }: MirrorRequest, implied: MirrorRequest): boolean {
  return sameName(branch, implied.branch) && !isNarrow(selection) && [ALL, implied.selection.os].includes(selection.os);
}

/**
 * Gives a function to call once the build is stored. An app's first request is saved with those that its builds implied,
 * or the mirror would stop following them. A run that names manifests is not saved. File filters mean nothing here.
 */
export async function prepareToSave(store: Store, request: MirrorRequest): Promise<() => Promise<void>> {
  if (namesManifests(request.selection)) return async () => {};
  const isFirst = !(await namesUnder(store, FOLDER)).some((name) => name.startsWith(`${request.app}-`));
  // Damage must not stop the run that repairs it.
  const builds = isFirst ? await unlessFails(buildsOf(store, request.app), 'content') : [];
  const others = requestsIn(builds ?? []).filter((implied) => !covers(request, implied));
  return async () => {
    for (const one of [...others, request]) await requestsOf(store).save(one);
  };
}

function storedRequests(store: Store, prefix: string, report: Report): Promise<Map<string, MirrorRequest>> {
  return requestsOf(store).load(
    (name) => name.startsWith(prefix),
    (damage) => void report({ type: 'warning', message: `${damage} It is ignored.` }),
  );
}

export async function savedRequests(store: Store, report: Report): Promise<MirrorRequest[]> {
  return [...(await storedRequests(store, '', report)).values()];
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

/** For apps that were mirrored without a saved request. */
async function impliedRequests(store: Store, apps: number[], report: Report): Promise<MirrorRequest[]> {
  if (apps.length === 0) return [];
  const requests = requestsIn(
    [...(await allBuilds(store))].flatMap(([app, its]) => (apps.includes(Number(app)) ? its : [])),
  );
  const which = listSome(unique(requests.map(({ app }) => app)));
  const message = `${store.name} has no saved request for app ${which}. Using the branches and systems that it holds.`;
  if (requests.length > 0) report({ type: 'notice', message });
  return requests;
}

/** A request for some depots is left out if the whole branch was also requested. */
export async function followedRequests(store: Store, report: Report): Promise<MirrorRequest[]> {
  const names = await namesUnder(store, FOLDER);
  const stored = await savedRequests(store, report);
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

/** Stops following the requests of an app that pass a test. The caller holds the store's lock, if it has one. */
export async function forgetRequests(
  store: Store,
  app: number,
  isMeant: (request: MirrorRequest) => boolean,
  report: Report,
): Promise<void> {
  const names = await namesUnder(store, FOLDER);
  const stored = await storedRequests(store, `${app}-`, report);
  const implied = stored.size > 0 || names.includes(markerOf(app)) ? [] : requestsIn(await buildsOf(store, app));
  for (const one of implied) if (!isMeant(one)) await requestsOf(store).save(one);
  await store.write(`${FOLDER}/${markerOf(app)}`, '');
  await requestsOf(store).remove([...stored].flatMap(([name, one]) => (isMeant(one) ? name : [])));
}
