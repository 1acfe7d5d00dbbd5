import * as v from 'valibot';
import type { Frozen } from '../../base/collections.js';
import { unlessFails } from '../../base/errors.js';
import { readIfPresent, writeWhole } from '../../base/files.js';
import { byteCount, StoredFormat } from '../../base/stored.js';
import { targetKey } from '../../content/target.js';
import { journal } from '../commit/journal.js';
import { removeTree } from '../disk/trees.js';
import { patch } from '../in-place/choose.js';
import type { Folder } from '../record/folder.js';
import { readRecord } from '../record/read.js';
import { folderPath, formatRecord, type InstallRecord } from '../record/record.js';

const paths = v.array(v.string());
const steps = v.object({
  /** Absent if no more than the record changes. */
  journal: v.optional(journal),
  patches: v.array(patch),
  /** A half-patched file is to be replaced, so the old build cannot be kept whole. */
  losesOldBuild: v.boolean(),
  staying: v.object({ folders: v.array(v.tuple([v.string(), v.number()])), spared: paths }),
  times: v.array(v.tuple([folderPath, v.number()])),
  /** As far as it is known before the commit. */
  result: v.object({
    changed: v.boolean(),
    files: v.object({ added: byteCount, updated: byteCount, removed: byteCount }),
    modified: paths,
    bytes: v.object({ downloaded: byteCount, reused: byteCount, total: byteCount }),
  }),
});

type Steps = Frozen<v.InferOutput<typeof steps>>;

/** An install whose files are staged, and that is ready to be committed, by this process or another. */
export interface Prepared extends Steps {
  /** The next record, less the files of `patches`. */
  readonly record: InstallRecord;
}

const FORMAT = new StoredFormat<Steps>(1, steps);
const [RECORD, STEPS] = ['record.json', 'steps.json'];

/** The steps go first and come last, so that they never stand beside another record than their own. */
export async function savePrepared(folder: Folder, { record, ...rest }: Prepared, fsync: boolean): Promise<void> {
  const key = targetKey(record.target);
  folder.assertHeld();
  await removeTree(folder.paths.prepared(key, STEPS));
  await writeWhole(folder.paths.prepared(key, RECORD), formatRecord(record), { fsync });
  await writeWhole(folder.paths.prepared(key, STEPS), FORMAT.stringify(rest, 0), { fsync });
}

/** What is damaged is as good as nothing. */
export async function loadPrepared(folder: Folder, key: string): Promise<Prepared | undefined> {
  const read = async (): Promise<Prepared | undefined> => {
    const path = folder.paths.prepared(key, STEPS);
    const text = await readIfPresent(path);
    const record = text && (await readRecord(folder.paths.prepared(key, RECORD)));
    return text && record && { ...FORMAT.parse(text.toString(), path), record };
  };
  return unlessFails(read(), 'content');
}
