import pLimit from 'p-limit';
import { abortable } from '../../base/async.js';
import { unlessFails } from '../../base/errors.js';
import { listSome } from '../../base/text.js';
import { type DepotRef, manifestKey } from '../../content/catalog.js';
import { PathFilter } from '../../content/filter.js';
import type { Services } from '../../transfer/pipeline.js';
import { hashFiles, survey } from '../disk/survey.js';
import { appManifestOf, signatureOf } from '../export/appmanifest.js';
import { depotLayer, MANIFESTS_AT_ONCE } from '../goal.js';
import { ancestorsOf } from '../paths.js';
import { holds, recordOf, sameContent } from '../plan/facts.js';
import { foldsCase, type Layer, type Layout, layOut, type Wanted } from '../plan/layout.js';
import type { Folder } from './folder.js';
import { itemFinder } from './items.js';
import { evidenceOf } from './outdated.js';
import type { InstallRecord, Intent } from './record.js';
import { savedRequests, saveRequest } from './requests.js';

export interface Recovery {
  dryRun?: boolean;
  os?: string;
  /** The depot as the source describes it. Nothing for one whose files are to be left alone. */
  describe?(depot: DepotRef): DepotRef | undefined;
}

function layOutAs({ selection, lowercase }: Intent, layers: Layer[]): Layout {
  const filter = new PathFilter({ exclude: selection.exclude });
  return layOut(layers, { filter, foldCase: foldsCase(selection.os), lowercase });
}

/** Lays over `layout` the files of other manifests that are on disk, so that they are not taken for the user's. */
async function addFound(
  folder: Folder,
  layout: Map<string, Wanted>,
  others: Wanted[],
  key: string,
  services: Services,
): Promise<void> {
  const differs = (file: Wanted): boolean =>
    !layout.has(file.path) || !sameContent(file, layout.get(file.path) as Wanted);
  const candidates = others.filter((file) => file.type !== 'directory' && differs(file));
  const disk = await survey(
    folder,
    candidates.map(({ path }) => path),
  );
  const unread = new Set(
    candidates
      .filter(
        ({ path, size, type }) => type === 'file' && disk.get(path)?.type === type && disk.get(path)?.size === size,
      )
      .map(({ path }) => path),
  );
  const read = await hashFiles(folder, disk, [...unread], {
    ...services,
    workers: services.pipeline.workers,
    target: key,
  });
  const fits = (path: string): boolean =>
    layout.get(path)?.type !== 'directory' &&
    [...ancestorsOf(path)].every((parent) => (layout.get(parent)?.type ?? 'directory') === 'directory');
  for (const file of candidates) {
    const found = read.get(file.path);
    if (found && holds(found, file) && fits(file.path)) layout.set(file.path, file);
  }
}

/** No other program knows of the game's items. Without their files, only the list and their folders' names are of use. */
function modsOf(
  outdated: InstallRecord | undefined,
  saved: InstallRecord | undefined,
): Pick<InstallRecord, 'workshop' | 'items' | 'files'> {
  const { workshop, items } = outdated ?? saved ?? {};
  const itemOf = itemFinder(items);
  if (outdated) return { workshop, items, files: outdated.files.filter(({ path }) => itemOf(path)) };
  return { workshop, items: items?.map((item) => ({ ...item, origin: '', depot: undefined })), files: [] };
}

/** Where an app's record is absent or outdated, makes one from the manifests that the folder is known to hold. */
export async function recoverRecord(
  folder: Folder,
  app: number,
  recovery: Recovery,
  services: Services,
): Promise<void> {
  const evidence = await evidenceOf(folder, app);
  if (!evidence) return;
  const { dryRun, os, describe = (depot) => depot } = recovery;
  const key = String(app);
  const outdated = folder.records.get(key);
  const intent = {
    ...evidence.intent,
    selection: { ...evidence.intent.selection, os: evidence.intent.selection.os ?? os },
  };
  const load = async (depots: DepotRef[]): Promise<Layer[]> => {
    const layers = await pLimit(MANIFESTS_AT_ONCE).map(depots, (depot) =>
      unlessFails(
        abortable(depotLayer(folder, services.source, depot), services.signal),
        'no-access',
        'not-found',
        'content',
      ),
    );
    return layers.filter((layer) => layer !== undefined);
  };
  const named = intent.depots.flatMap((depot) => describe(depot) ?? []);
  const layers = await load(named);
  const withheld = named.filter((depot) => !layers.some((layer) => layer.depot === depot));
  if (withheld.length > 0) {
    const message = `The installed manifest of depot ${listSome(withheld.map(({ id }) => id))} is not available. Its files that differ from the new build are saved and replaced.`;
    services.report({ type: 'notice', message });
  }
  if (!outdated && layers.length === 0) return;
  if (outdated)
    services.report({ type: 'notice', message: `Another program has changed app ${app} in ${folder.root}.` });

  const earlier = outdated ? [outdated, ...(await savedRequests(folder, key))] : [];
  const otherDepots = new Map(
    earlier.flatMap((one) => [...one.depots, ...one.earlierDepots]).map((depot) => [manifestKey(depot), depot]),
  );
  for (const depot of named) otherDepots.delete(manifestKey(depot));
  const others = await load([...otherDepots.values()]);
  const layout = new Map(layOutAs(intent, layers));
  await addFound(
    folder,
    layout,
    others.flatMap((layer) => [...layOutAs(intent, [layer]).values()]),
    key,
    services,
  );

  // Where another target has other bytes at a path, nothing says that this app was ever installed there.
  for (const [other, { files }] of folder.records)
    for (const file of other === key ? [] : files)
      if (layout.has(file.path) && !sameContent(file, layout.get(file.path) as Wanted)) layout.delete(file.path);
  const files = [...layout.values()].map((file) => recordOf(file, intent.exec, {}));
  const origins = new Set(files.map(({ origin }) => origin));
  const mods = modsOf(outdated, (await savedRequests(folder, key))[0]);
  const record: InstallRecord = {
    ...intent,
    ...mods,
    depots: layers.flatMap(({ depot }) => depot ?? []),
    earlierDepots: others.flatMap(({ depot, origin }) => (depot && origins.has(origin) ? depot : [])),
    complete: true,
    seenAppManifest: signatureOf(await appManifestOf(folder, app)),
    files: files.concat(mods.files).sort((a, b) => (a.path < b.path ? -1 : 1)),
  };
  folder.records.set(key, record);
  if (dryRun) return;
  for (const { manifest, unsaved } of [...layers, ...others])
    if (manifest && unsaved) await folder.saveManifest(manifest);
  await folder.saveRecord(record, true);
  await saveRequest(folder, record);
}

export async function recoverRecords(folder: Folder, recovery: Recovery, services: Services): Promise<void> {
  for (const { target } of [...folder.records.values()])
    if (target.kind === 'app') await recoverRecord(folder, target.app, recovery, services);
}
