import { join, sep } from 'node:path';
import { started } from '../../base/async.js';
import { batches } from '../../base/collections.js';
import { manifestKey } from '../../content/catalog.js';
import { checkStamps, expectation, NO_EXPECTATION } from '../../transfer/stamps.js';
import type { Workers } from '../../transfer/workers.js';
import { parentOf } from '../paths.js';
import type { Folder } from '../record/folder.js';
import type { ExecMode, InstallRecord, Intent, RecordedFile } from '../record/record.js';
import { sameRecord } from '../record/record.js';
import { aliasesIn } from './aliases.js';
import { holds, sameContent, shouldBeExecutable } from './facts.js';
import type { Layout, Wanted } from './layout.js';
import type { Plan } from './plan.js';
import { emptyPlan } from './plan.js';
import type { Disk } from './survey.js';
import { survey } from './survey.js';

// Most files of most updates are as the last run left them and as the new build wants them. One look at each sets
// them apart, so that the planner, and all that follows it, deals only with the rest.

/** With fewer files than this, threads take longer to start than the looking does. */
const THREADS_FROM = 20_000;
const SHARES = 4;

/** A look at everything that a record lists. */
export interface Glance {
  record: InstallRecord;
  /** All but the files. */
  disk: Disk;
  /** For each of the record's entries, whether it is a file whose stamp and executable bit are as recorded. */
  asLeft: Promise<Uint8Array>;
}

function expectations(
  files: readonly RecordedFile[],
  isReachable: (path: string) => boolean,
  hasModes: boolean,
): Buffer {
  const pieces = batches(files, 1000).map((some) =>
    Buffer.from(
      some
        .map(({ path, type, stamp, executable }) =>
          type === 'file' && stamp && isReachable(path)
            ? expectation(path, stamp.replaceAll('\0', ''), hasModes && executable)
            : NO_EXPECTATION,
        )
        .join(''),
    ),
  );
  return Buffer.concat(pieces);
}

/** The folders are looked at now, and the files on other threads while this one reads the manifests. */
export async function glance(folder: Folder, record: InstallRecord, workers: Workers): Promise<Glance> {
  const { files } = record;
  if (files.length >= THREADS_FROM) workers.start();
  const disk = await survey(
    folder,
    files.filter(({ type }) => type !== 'file').map(({ path }) => path),
  );
  const hasModes = process.platform !== 'win32' && !record.lacks?.includes('modes');
  const isReachable = (path: string): boolean => !path.includes('/') || disk.get(parentOf(path))?.enterable === true;
  const check = (some: RecordedFile[]): Promise<Uint8Array> | Uint8Array => {
    const chore = { root: join(folder.root, sep), body: expectations(some, isReachable, hasModes), count: some.length };
    return files.length < THREADS_FROM
      ? checkStamps(chore)
      : workers.run('checkStamps', chore, Number.POSITIVE_INFINITY);
  };
  const shares = batches(files, Math.ceil(files.length / SHARES) || 1).map(check);
  if (files.length >= THREADS_FROM) await workers.ready();
  return { record, disk, asLeft: started(Promise.all(shares).then((results) => Buffer.concat(results))) };
}

/**
 * The plan of the commonest run, made without the manifests: the intent is the last run's, and every path is as
 * that run left it. In any other case, and in any doubt, it gives undefined.
 */
export async function planIfIdle(
  folder: Folder,
  intent: Intent,
  { record, disk, asLeft }: Glance,
): Promise<Plan | undefined> {
  const { files, lacks } = record;
  if (folder.records.size > 1 || intent.depots.length === 0) return undefined;
  if (!sameRecord(record, { ...intent, earlierDepots: [], lacks, files })) return undefined;
  const saved = await folder.manifestKeys();
  if (!intent.depots.every((depot) => saved.includes(manifestKey(depot)))) return undefined;
  const same = await asLeft;
  const isAsLeft = (file: RecordedFile, index: number): boolean => {
    const found = file.type === 'file' ? undefined : disk.get(file.path);
    return !file.released && (found ? holds(found, file) : same[index] === 1);
  };
  if (!files.every(isAsLeft)) return undefined;
  return {
    ...emptyPlan(() => false),
    kept: files,
    modified: files.filter(({ edited }) => edited).map(({ path }) => path),
  };
}

function isUnchanged(file: RecordedFile, wanted: Wanted, exec: ExecMode): boolean {
  return (
    !file.edited &&
    !file.released &&
    sameContent(file, wanted) &&
    Boolean(file.userConfig) === wanted.userConfig &&
    Boolean(file.executable) === shouldBeExecutable(wanted, file.runnable ?? false, exec)
  );
}

/** Takes the files that need nothing out of `layout`. Gives their entries in the new record, and the old one's others. */
export async function settle(
  { record, disk, asLeft }: Glance,
  layout: Layout,
  exec: ExecMode,
): Promise<{ settled: RecordedFile[]; open: RecordedFile[] }> {
  const same = await asLeft;
  const aliases = aliasesIn(disk);
  // What is in a folder with two names is for the planner, which must see both.
  const twoNamed = new Set([...disk.keys()].filter((path) => aliases(path).length > 0));
  const isPlain = (path: string): boolean => twoNamed.size === 0 || !twoNamed.has(parentOf(path));
  const [settled, open]: [RecordedFile[], RecordedFile[]] = [[], []];
  for (const [index, file] of record.files.entries()) {
    const wanted = same[index] === 1 && isPlain(file.path) ? layout.get(file.path) : undefined;
    if (!wanted || !isUnchanged(file, wanted, exec)) {
      open.push(file);
      continue;
    }
    layout.delete(file.path);
    const { origin } = wanted.layer;
    settled.push(origin === file.origin ? file : { ...file, origin });
  }
  return { settled, open };
}
