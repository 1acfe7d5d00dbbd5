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
import { allBuilds, appsIn, buildsOf } from './builds.js';
import type { DescribedBuild } from './format.js';
import { isNarrow, namesManifests } from './latest.js';
import { namedKeys, wasSeen } from './named.js';
import { latestSystems } from './retention.js';
import { namesUnder, type Store } from './store/store.js';

// Each ask is a file named by its content, so that writers need not take turns.

const ASKS = '.steamdl/asked';
const ASK_BYTES = 256 * KiB;

const ask = v.object({
  app: id32,
  branch: v.string(),
  selection: v.omit(selection, ['include', 'exclude', 'fileList']),
});
export type MirrorAsk = Frozen<v.InferOutput<typeof ask>>;
const FORMAT = new StoredFormat<MirrorAsk>(1, ask);

/** Says that an app with no ask was forgotten, so that nothing stands in. */
const markerOf = (app: number): string => `${app}-forgotten`;

async function saveAsk(store: Store, asked: MirrorAsk): Promise<void> {
  // The schema puts the keys in one order.
  const text = FORMAT.stringify(v.parse(ask, asked));
  const path = `${ASKS}/${asked.app}-${sha256(Buffer.from(text)).slice(0, 12)}.json`;
  if ((await store.read(path, ASK_BYTES))?.toString() !== text) await store.write(path, text);
}

export function isSameAsk(a: MirrorAsk, b: MirrorAsk): boolean {
  return storedAlike(v.parse(ask, a), v.parse(ask, b));
}

function covers({ branch, selection }: MirrorAsk, implied: MirrorAsk): boolean {
  return sameName(branch, implied.branch) && !isNarrow(selection) && [ALL, implied.selection.os].includes(selection.os);
}

/**
 * Gives a function to call once the build is stored. An app's first ask brings along those that stood in until then,
 * or the mirror would stop following them. A run of named manifests is a one-off. File filters mean nothing here.
 */
export async function prepareAsk(store: Store, asked: MirrorAsk): Promise<() => Promise<void>> {
  if (namesManifests(asked.selection)) return async () => {};
  const isFirst = !(await namesUnder(store, ASKS)).some((name) => name.startsWith(`${asked.app}-`));
  // Damage must not stop the run that mends it.
  const builds = isFirst ? await unlessFails(buildsOf(store, asked.app), 'content') : [];
  const others = asksIn(builds ?? []).filter((implied) => !covers(asked, implied));
  return async () => {
    for (const one of [...others, asked]) await saveAsk(store, one);
  };
}

/** By path. */
async function storedAsks(store: Store, names: string[], report: Report): Promise<Map<string, MirrorAsk>> {
  const asks = new Map<string, MirrorAsk>();
  for (const name of names.filter((one) => one.endsWith('.json'))) {
    const path = `${ASKS}/${name}`;
    try {
      asks.set(path, FORMAT.parse(String(await store.read(path, ASK_BYTES)), store.at(path)));
    } catch (error) {
      if (!hasCode(error, 'content')) throw error;
      report({ type: 'warning', message: `${error.message} It is passed over.` });
    }
  }
  return asks;
}

/** The branches and systems that the builds are whole for. Nobody asked to follow one that came by manifest ids. */
function asksIn(builds: DescribedBuild[]): MirrorAsk[] {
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
async function impliedAsks(store: Store, apps: number[], report: Report): Promise<MirrorAsk[]> {
  if (apps.length === 0) return [];
  const asks = asksIn([...(await allBuilds(store))].flatMap(([app, its]) => (apps.includes(app) ? its : [])));
  const which = listSome(unique(asks.map(({ app }) => app)));
  const message = `${store.name} does not say what was asked of app ${which}, so the branches and systems that it holds are taken.`;
  if (asks.length > 0) report({ type: 'notice', message });
  return asks;
}

/** A run of some depots was a one-off, if the branch was also asked for whole. */
export async function mirrorAsks(store: Store, report: Report): Promise<MirrorAsk[]> {
  const names = await namesUnder(store, ASKS);
  const stored = [...(await storedAsks(store, names, report)).values()];
  const unasked = (await appsIn(store)).filter(
    (app) => !stored.some((one) => one.app === app) && !names.includes(markerOf(app)),
  );
  const isAskedWhole = ({ app, branch }: MirrorAsk): boolean =>
    stored.some((one) => one.app === app && sameName(one.branch, branch) && !isNarrow(one.selection));
  return [
    ...stored.filter((one) => !isNarrow(one.selection) || !isAskedWhole(one)),
    ...(await impliedAsks(store, unasked, report)),
  ];
}

/** Stops following the asks of an app that pass a test. The caller holds the store's lock, if it has one. */
export async function forgetAsks(
  store: Store,
  app: number,
  isMeant: (asked: MirrorAsk) => boolean,
  report: Report,
): Promise<void> {
  const names = (await namesUnder(store, ASKS)).filter((name) => name.startsWith(`${app}-`));
  const stored = await storedAsks(store, names, report);
  const implied = stored.size > 0 || names.includes(markerOf(app)) ? [] : asksIn(await buildsOf(store, app));
  for (const one of implied) if (!isMeant(one)) await saveAsk(store, one);
  await store.write(`${ASKS}/${markerOf(app)}`, '');
  await store.delete(
    [...stored].flatMap(([path, one]) => (isMeant(one) ? path : [])),
    [],
  );
}
