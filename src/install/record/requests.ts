import { localFiles, SavedRequests } from '../../base/saved-requests.js';
import { targetKey } from '../../content/target.js';
import { sha1 } from '../../formats/hashes.js';
import type { Folder } from './folder.js';
import { formatRecord, type InstallRecord, parseRecord } from './record.js';

// Downgrade scripts copy one install over another, `.steamdl` included, which replaces the record. So the head of a
// record is also saved under a name that depends on what was asked for, and such a copy leaves two of those.

function requestsIn(folder: Folder): SavedRequests<InstallRecord> {
  return new SavedRequests(localFiles(folder.paths.requests), {
    nameOf: ({ target, selection }) => `${targetKey(target)}-${sha1(JSON.stringify(selection)).slice(0, 12)}`,
    stringify: (record) => [...formatRecord({ ...record, files: [] })].join(''),
    parse: parseRecord,
  });
}

/** Records that list no files. */
export async function savedRequests(folder: Folder, key: string): Promise<InstallRecord[]> {
  return [...(await requestsIn(folder).load((name) => name.startsWith(`${key}-`))).values()];
}

export async function dropRequests(folder: Folder, key: string): Promise<void> {
  folder.assertHeld();
  const saved = requestsIn(folder);
  await saved.remove(await saved.names((name) => name.startsWith(`${key}-`)));
}

export async function saveRequest(folder: Folder, record: InstallRecord): Promise<void> {
  if (record.target.kind !== 'app') return;
  // In this order, so that a run that is killed never leaves two.
  await dropRequests(folder, targetKey(record.target));
  await requestsIn(folder).save(record, { fsync: false });
}
