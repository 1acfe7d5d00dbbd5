import { rm } from 'node:fs/promises';
import { namesIn, writeWhole } from '../../base/files.js';
import { targetKey } from '../../content/target.js';
import { sha1 } from '../../formats/hashes.js';
import type { Folder } from './folder.js';
import { readRecord } from './read.js';
import { formatRecord, type InstallRecord } from './record.js';

// Downgrade scripts copy one install over another, `.steamdl` included, which replaces the record. So the head of a
// record is also saved under a name that depends on what was asked for, and such a copy leaves two of those.

async function namesOf(folder: Folder, key: string): Promise<string[]> {
  return (await namesIn(folder.paths.requests())).filter(
    (name) => name.startsWith(`${key}-`) && name.endsWith('.json'),
  );
}

/** Records that list no files. */
export async function savedRequests(folder: Folder, key: string): Promise<InstallRecord[]> {
  const read = (await namesOf(folder, key)).map((name) => readRecord(folder.paths.requests(name)));
  return (await Promise.all(read)).filter((one) => one !== undefined);
}

export async function dropRequests(folder: Folder, key: string): Promise<void> {
  folder.assertHeld();
  for (const name of await namesOf(folder, key)) await rm(folder.paths.requests(name), { force: true });
}

export async function saveRequest(folder: Folder, record: InstallRecord): Promise<void> {
  if (record.target.kind !== 'app') return;
  const key = targetKey(record.target);
  const name = `${key}-${sha1(JSON.stringify(record.selection)).slice(0, 12)}.json`;
  // In this order, so that a run that is killed never leaves two.
  await dropRequests(folder, key);
  await writeWhole(folder.paths.requests(name), formatRecord({ ...record, files: [] }), { fsync: false });
}
