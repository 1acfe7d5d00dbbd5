import { statSync } from 'node:fs';
import { DEFAULT_BRANCH, type DepotRef, manifestKey } from '../../content/catalog.js';
import { filtersFiles, widened } from '../../content/narrowing.js';
import type { AppTarget } from '../../content/target.js';
import { type AppManifest, appManifestOf, signatureOf } from '../export/appmanifest.js';
import type { Folder } from './folder.js';
import type { InstallRecord, Intent } from './record.js';
import { savedRequests } from './requests.js';

/** What a folder holds of an app, where its record is absent or outdated. */
export interface Evidence {
  intent: Intent & { target: AppTarget };
  /** Parts of another install were copied over it. */
  isMixed: boolean;
}

function isNewer(listed: AppManifest & { path: string }, folder: Folder, record: InstallRecord): boolean {
  const { target, depots, seenAppManifest: seen } = record;
  const isReplaced = ({ id, manifest }: DepotRef): boolean =>
    listed.depots.some((depot) => depot.id === id && depot.manifest !== manifest);
  const lacksDepots = record.selection.depots && listed.depots.some(({ id }) => !depots.some((one) => one.id === id));
  // steamdl itself writes build 0 for an install that is no whole build.
  if (listed.build === 0) return false;
  if (listed.build === (target as AppTarget).build && !depots.some(isReplaced) && !lacksDepots) return false;
  if (seen !== undefined) return seen !== signatureOf(listed);
  return statSync(listed.path).mtimeMs > statSync(folder.paths.record(String(target.app))).mtimeMs;
}

function intentOf(
  { app, name, build = 0, branch = DEFAULT_BRANCH, ...listed }: AppManifest,
  record?: Intent,
): Evidence['intent'] {
  const { language = record?.selection.language, mod, depots } = listed;
  const { keep = [], exec = 'auto', appmanifest = false, inLibrary, selection } = record ?? {};
  return {
    target: { kind: 'app', app, name, branch, build },
    selection: { ...selection, depots: undefined, language, mods: mod ? [mod] : selection?.mods },
    depots: depots
      .map(({ id, manifest }) => ({ id, manifest, branch, apps: [app] }))
      .filter((one) => /^\d+_\d{1,20}$/.test(manifestKey(one))),
    ...{ keep, exec, appmanifest, inLibrary, lowercase: record?.lowercase },
  };
}

function widest(requests: InstallRecord[]): Evidence['intent'] {
  const rank = ({ selection }: Intent): number => (selection.depots ? 2 : 0) + Number(filtersFiles(selection));
  const [first, ...others] = requests.toSorted((a, b) => rank(a) - rank(b)) as [InstallRecord, ...InstallRecord[]];
  const selection = others.reduce((wide, one) => widened(wide, one.selection), first.selection);
  return { ...first, target: first.target as AppTarget, selection: rank(first) < 2 ? first.selection : selection };
}

/** Nothing if the record can be relied on, or if nothing can stand in for it. */
export async function evidenceOf(folder: Folder, app: number): Promise<Evidence | undefined> {
  const record = folder.records.get(String(app));
  const requests = record ? await savedRequests(folder, String(app)) : [];
  const copied = requests.length > 1 ? { intent: widest(requests), isMixed: true } : undefined;
  if (copied && !copied.intent.selection.depots) return copied;
  const listed = await appManifestOf(folder, app);
  if (!listed || (record && !isNewer(listed, folder, record))) return copied;
  return { intent: intentOf(listed, record), isMixed: record?.selection.depots !== undefined };
}
