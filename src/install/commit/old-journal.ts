import { rm } from 'node:fs/promises';
import * as v from 'valibot';
import { unlessFails } from '../../base/errors.js';
import { readIfPresent, writeWhole } from '../../base/files.js';
import { fingerprint, hasStamp } from '../../base/stamps.js';
import { StoredFormat } from '../../base/stored.js';
import { lstatIfPresent } from '../disk/survey.js';
import { folderPath } from '../paths.js';
import { isLeftoverFolder } from '../plan/changes.js';
import type { Folder } from '../record/folder.js';
import { readRecord } from '../record/read.js';
import type { RecordedFile } from '../record/record.js';
import { formatRecord } from '../record/record.js';
import type { Journal, Move } from './journal.js';
import { entryKind, hasJournal, plainName, writeJournal } from './journal.js';

// Version 1 of the journal replaced files outright. What such a switch has done cannot be undone, so it is taken
// into the record, and what it has left becomes a switch of today's kind.

const displaced = v.object({ path: folderPath, type: entryKind, stamp: v.string(), save: v.boolean() });
const schema = v.object({
  key: plainName,
  backup: plainName,
  removals: v.array(displaced),
  folders: v.array(folderPath),
  puts: v.array(v.object({ path: folderPath, staged: plainName, replaces: v.optional(displaced) })),
  modes: v.array(v.object({ path: folderPath, executable: v.boolean() })),
});

type OldJournal = v.InferOutput<typeof schema>;

async function convert(folder: Folder, file: string, text: string): Promise<void> {
  const old = new StoredFormat<OldJournal>(1, schema).parse(text, file);
  const [before, next] = [await readRecord(folder.paths.record(old.key)), await readRecord(folder.paths.nextRecord)];
  if (!next) return;
  const [oldFiles, newFiles] = [before, next].map(
    (record) => new Map(record?.files.map((file) => [file.path, file])),
  ) as [Map<string, RecordedFile>, Map<string, RecordedFile>];
  // A stamp alone is no fingerprint, so each file is read before it goes.
  const expected = ({ path, type, stamp, save }: OldJournal['removals'][number]): Move['old'] => ({
    type,
    seen: fingerprint(stamp),
    sha1: save ? undefined : oldFiles.get(path)?.sha1,
    save,
  });
  const isDone = ({ path, staged, replaces }: OldJournal['puts'][number]): boolean => {
    const stats = lstatIfPresent(folder.at(path));
    const isStaged = lstatIfPresent(folder.paths.staging(null, old.key, staged));
    return !isStaged && stats !== undefined && !hasStamp(stats, replaces?.stamp);
  };
  const removals = file === folder.paths.oldJournals.clearing ? old.removals : [];
  const puts = old.puts
    .filter((put) => !isDone(put))
    .map(({ path, staged, replaces }): Move => {
      const { sha1, stamp } = newFiles.get(path) ?? {};
      return { path, staged, sha1: sha1 || undefined, stamp, old: replaces && expected(replaces) };
    });
  const journal: Journal = {
    key: old.key,
    time: old.backup,
    backup: true,
    wayBack: 'drop',
    removals: removals.filter((one) => !isLeftoverFolder(one)).map((one) => ({ path: one.path, old: expected(one) })),
    folders: old.folders,
    puts,
    modes: old.modes,
    leftoverFolders: removals.filter(isLeftoverFolder).map(({ path }) => path),
  };
  for (const { path } of old.puts.filter(isDone))
    if (newFiles.has(path)) oldFiles.set(path, newFiles.get(path) as RecordedFile);
  const earlierDepots = [...(before?.earlierDepots ?? []), ...next.depots];
  const interim = { ...(before ?? next), earlierDepots, partial: true, files: [...oldFiles.values()] };
  await writeWhole(folder.paths.record(old.key), formatRecord(interim));
  await writeJournal(folder, journal, true);
}

export async function migrateJournal(folder: Folder): Promise<void> {
  for (const file of Object.values(folder.paths.oldJournals)) {
    const text = await readIfPresent(file);
    if (!text) continue;
    // With a damaged journal, files are judged by their content, as after any other damage.
    if (!hasJournal(folder)) await unlessFails(convert(folder, file, text.toString()), 'content');
    await rm(file);
  }
}
