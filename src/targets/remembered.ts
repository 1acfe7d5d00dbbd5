// An app that is taken from a folder brings its branch and selection with it, unless the flags say otherwise.

import { existsSync } from 'node:fs';
import { usageError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { isUrl } from '../base/paths.js';
import { listSome, plural } from '../base/text.js';
import type { Selection } from '../content/selection.js';
import type { AppTarget } from '../content/target.js';
import { targetKey } from '../content/target.js';
import { pendingRecord } from '../install/commit/switch.js';
import { appManifestPath, readAppManifests, withoutLenders } from '../install/export/appmanifest.js';
import { storedUpdates } from '../install/prepare/prepared.js';
import { Folder } from '../install/record/folder.js';
import { evidenceOf } from '../install/record/outdated.js';
import type { InstallRecord, Intent } from '../install/record/record.js';
import type { TargetOptions } from './options.js';
import type { AppRequest } from './request.js';
import { checkOptions } from './request.js';

/** A manifest that was named belongs to one build, so flags that choose another build override it. */
function stillWanted(selection: Selection, { branch, build, locked }: TargetOptions): Selection {
  if (!selection.depots || (branch === undefined && build === undefined && !locked)) return selection;
  return { ...selection, depots: selection.depots.map(({ id }) => ({ id })) };
}

/** What keeps a run from part of the app, as the flags that the user once gave and has not given now. */
function narrowings({ depots, skipDepots, include, exclude, fileList }: Selection, flags: TargetOptions): string[] {
  const each = (flag: string, given: unknown, values: readonly (string | number)[] = []): string[] =>
    given ? [] : values.map((value) => `${flag} ${value}`);
  const named = depots?.map(({ id, manifest }) => (manifest ? `${id}:${manifest}` : id));
  return [
    ...each('--depot', flags.depot, named),
    ...each('--skip-depot', flags.skipDepot, skipDepots),
    ...each('--include', flags.include, include),
    ...each('--exclude', flags.exclude, exclude),
    ...each('--filelist', flags.filelist, fileList && [`of ${plural(fileList.length, 'line')}`]),
  ];
}

async function recordedRequest(record: Intent, flags: TargetOptions, report: Report): Promise<AppRequest> {
  const { app, branch } = record.target as AppTarget;
  const selection = stillWanted(record.selection, flags);
  const narrowed = narrowings(selection, flags);
  if (narrowed.length > 0) {
    const message = `The folder remembers ${listSome(narrowed)}. To get all of app ${app}, name it on the command line.`;
    report({ type: 'notice', message });
  }
  return { ...(await checkOptions({ branch, exec: record.exec, ...flags }, report, selection)), app };
}

/** The apps that the output folder holds, by our record or else by SteamCMD's. */
export async function rememberedRequests(
  { out = '.', ...flags }: TargetOptions,
  report: Report,
): Promise<AppRequest[]> {
  if (isUrl(out)) return [];
  const folder = await new Folder(out).load(undefined, false);
  const pending = await pendingRecord(folder);
  if (pending) folder.records.set(targetKey(pending.target), pending);
  for (const { record } of await storedUpdates(folder))
    if (!folder.records.has(targetKey(record.target))) folder.records.set(targetKey(record.target), record);
  const records = [...folder.records.values()].filter(({ target }) => target.kind === 'app');
  const requestOf = async (record: InstallRecord): Promise<AppRequest> => {
    const evidence =
      !existsSync(folder.paths.record(String(record.target.app))) || record === pending
        ? undefined
        : await evidenceOf(folder, record.target.app);
    return recordedRequest(evidence?.intent ?? record, { ...flags, out }, report);
  };
  if (records.length > 0) return Promise.all(records.map(requestOf));
  const listed = await readAppManifests(out);
  const installed = withoutLenders(listed);
  const lenders = listed.filter((one) => !installed.includes(one)).map(({ app }) => String(app));
  if (lenders.length > 0) {
    const message = `These apps only lend depots to another in ${out}, and are left out: ${listSome(lenders)}. To get all of one, name it on the command line.`;
    report({ type: 'notice', message });
  }
  const adopted = installed.map(async ({ app, branch, language, mod, isDamaged }) => {
    if (isDamaged && flags.branch === undefined) {
      const message = `${appManifestPath(out, app)} is empty or damaged, so the folder's branch is not known.`;
      throw usageError(message, 'Name the branch, as with --branch public.');
    }
    return { ...(await checkOptions({ branch, language, mod: mod ? [mod] : undefined, ...flags, out }, report)), app };
  });
  return Promise.all(adopted);
}
