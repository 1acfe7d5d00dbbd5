import { randomUUID } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import * as v from 'valibot';
import type { Frozen } from '../../base/collections.js';
import { SteamdlError, unlessFails } from '../../base/errors.js';
import { flushFolder, namesIn, writeWhole } from '../../base/files.js';
import { stampOf } from '../../base/stamps.js';
import { byteCount, StoredFormat } from '../../base/stored.js';
import { targetKey } from '../../content/target.js';
import { draft, hasJournal, plainName, stagedNameOf } from '../commit/journal.js';
import { removeEmptyFolder, removeTree } from '../disk/trees.js';
import { clearStaging, stagingAreas } from '../disk/work-folders.js';
import { patch } from '../in-place/choose.js';
import { isPooled } from '../in-place/pool.js';
import { folderPath } from '../paths.js';
import type { Folder } from '../record/folder.js';
import { readRecord } from '../record/read.js';
import { formatRecord, type InstallRecord, manifestsOf } from '../record/record.js';
import { keptBuilds } from '../rollback/data.js';

const paths = v.array(v.string());
const steps = v.object({
  /** Absent if no more than the record changes. */
  journal: v.optional(draft),
  /** What the history is to call it. Absent if it changes neither a file nor the build. */
  action: v.optional(v.string()),
  /** The stamps of the records that it was planned from. */
  basis: v.string(),
  time: v.string(),
  patches: v.array(patch),
  /** A half-patched file is to be replaced, so the old build cannot be kept whole. */
  losesOldBuild: v.boolean(),
  staying: v.object({ folders: v.array(v.tuple([v.string(), v.number()])), spared: paths }),
  times: v.array(v.tuple([folderPath, v.number()])),
  /** With `--link`, the folders whose rollback data may be the same. */
  linkRoots: v.optional(paths),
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
  /** It is the update that was stored, or takes its place. */
  readonly isStaged?: boolean;
  /** Where `record` is stored already. */
  readonly recordFile?: string;
}

type Stored = Steps & { readonly recordName: string };

const FORMAT = new StoredFormat<Stored>(1, v.object({ ...steps.entries, recordName: plainName }));
const STEPS = 'steps.json';

export async function basisOf(folder: Folder): Promise<string> {
  const names = (await namesIn(folder.paths.records())).filter((name) => name.endsWith('.json'));
  return names.map((name) => `${name} ${stampOf(statSync(folder.paths.records(name)))}`).join();
}

function readSteps(folder: Folder, key: string): Promise<Stored | undefined> {
  return FORMAT.read(folder.paths.prepared(key, STEPS));
}

/** The steps name their record and are written last, so an earlier stored update stays whole until this one is. */
export async function savePrepared(
  folder: Folder,
  { record, isStaged: _, recordFile: __, ...rest }: Prepared,
  fsync: boolean,
): Promise<void> {
  const key = targetKey(record.target);
  const recordName = `record-${randomUUID()}.json`;
  folder.assertHeld();
  if (fsync) for (const area of await stagingAreas(folder, key)) await flushFolder(area);
  await writeWhole(folder.paths.prepared(key, recordName), formatRecord(record), { fsync });
  await writeWhole(folder.paths.prepared(key, STEPS), FORMAT.stringify({ ...rest, recordName }, 0), { fsync });
  for (const name of await namesIn(folder.paths.prepared(key)))
    if (name !== STEPS && name !== recordName) await removeTree(folder.paths.prepared(key, name));
}

/** Without `withFiles`, the record lists none. Throws if what is stored is damaged. */
export async function loadPrepared(folder: Folder, key: string, withFiles = true): Promise<Prepared | undefined> {
  if (!existsSync(folder.paths.prepared(key, STEPS))) return undefined;
  const stored = await readSteps(folder, key);
  const recordFile = stored && folder.paths.prepared(key, stored.recordName);
  const record = recordFile && (await readRecord(recordFile, withFiles));
  if (stored && record && targetKey(record.target) === key) return { ...stored, record, recordFile, isStaged: true };
  throw new SteamdlError('content', `The staged update in ${folder.paths.prepared(key)} is damaged.`, {
    hint: 'Nothing was changed. Stage it again with: steamdl update --stage',
  });
}

/** The stored updates that can be read, without their files. */
export async function storedUpdates(folder: Folder): Promise<Prepared[]> {
  const loading = (await namesIn(folder.paths.prepared())).map((key) =>
    unlessFails(loadPrepared(folder, key, false), 'content'),
  );
  return (await Promise.all(loading)).filter((prepared) => prepared !== undefined);
}

/** Of one target, or of all. Its staged files are then nobody's. */
export async function dropPrepared(folder: Folder, key = ''): Promise<void> {
  if (!existsSync(folder.paths.prepared(key))) return;
  folder.assertHeld();
  await removeTree(folder.paths.prepared(key, STEPS));
  await removeTree(folder.paths.prepared(key));
  removeEmptyFolder(folder.paths.prepared());
}

/** Tells which staged files belong to the stored update. Nothing, if there is none. */
export async function ownedFiles(folder: Folder, key: string): Promise<((name: string) => boolean) | undefined> {
  const stored = await readSteps(folder, key);
  const names = new Set(stored?.journal?.puts.map(stagedNameOf));
  return stored && ((name) => names.has(name) || (stored.patches.length > 0 && isPooled(name)));
}

export async function clearUnowned(folder: Folder, key: string): Promise<void> {
  await clearStaging(folder, key, await ownedFiles(folder, key));
}

export async function dropUnusedManifests(folder: Folder): Promise<void> {
  // A switch that has not been tidied up has yet to say which its rollback data needs.
  if (hasJournal(folder)) return;
  const staged = (await storedUpdates(folder)).flatMap(({ record }) => manifestsOf(record));
  await folder.dropManifestsExcept([...staged, ...(await keptBuilds(folder)).flatMap(({ manifests }) => manifests)]);
}
