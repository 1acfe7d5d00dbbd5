import { manifestKey } from '../../content/catalog.js';
import { targetKey } from '../../content/target.js';
import { appManifestOf, signatureOf } from '../export/appmanifest.js';
import type { Folder } from '../record/folder.js';
import { depotsOf, type InstallRecord, type Intent, type RecordedFile } from '../record/record.js';
import type { Changes } from './changes.js';
import { type Layer, USERS_ORIGIN } from './layout.js';

/** The record with these files too. The user's own, which a rollback brings back, are in no record. */
export function withFiles(record: InstallRecord, added: readonly RecordedFile[]): InstallRecord {
  const isUsers = ({ origin }: RecordedFile): boolean => origin === USERS_ORIGIN;
  const all = record.files.concat(added);
  const files = all.some(isUsers) ? all.filter((file) => !isUsers(file)) : all;
  return { ...record, files: files.sort((a, b) => (a.path < b.path ? -1 : 1)) };
}

/** What the folder will hold after `changes`, less the files that are yet to be built. */
export async function nextRecord(
  folder: Folder,
  head: Intent & Pick<InstallRecord, 'refused' | 'lacks'>,
  { kept, puts }: Changes,
  layers: readonly Layer[],
): Promise<InstallRecord> {
  const { target } = head;
  const origins = new Set<string>();
  for (const { origin } of kept) origins.add(origin);
  for (const { wanted } of puts) origins.add(wanted.layer.origin);
  for (const depot of depotsOf({ ...head, earlierDepots: [] })) origins.delete(manifestKey(depot));
  const previous = folder.records.get(targetKey(target));
  const known = [
    ...(previous ? [...previous.depots, ...depotsOf(previous)] : []),
    ...layers.flatMap(({ depot }) => depot ?? []),
  ];
  return {
    ...head,
    earlierDepots: known.filter((depot) => origins.delete(manifestKey(depot))),
    complete: true,
    seenAppManifest: target.kind === 'app' ? signatureOf(await appManifestOf(folder, target.app)) : undefined,
    patching: kept.some(({ patching }) => patching) || undefined,
    files: kept,
  };
}
