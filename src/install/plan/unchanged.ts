import { join, sep } from 'node:path';
import { started } from '../../base/async.js';
import { batches, sum } from '../../base/collections.js';
import { expectFiles } from '../../base/engine.js';
import { checkStamps, expectation, NO_EXPECTATION } from '../../base/stamps.js';
import type { WorkerPool } from '../../transfer/worker-pool.js';
import type { Disk } from '../disk/survey.js';
import { survey } from '../disk/survey.js';
import { parentOf } from '../paths.js';
import type { Folder } from '../record/folder.js';
import type { ExecMode, InstallRecord, Intent, RecordedFile } from '../record/record.js';
import { manifestsOf, sameRecord } from '../record/record.js';
import { aliasesIn } from './aliases.js';
import { holds, sameContent, shouldBeExecutable } from './facts.js';
import { filtered, type Layout, type Wanted } from './layout.js';

// Most files of most updates are as the last run left them and as the new build wants them. One look at each sets
// them apart, so that the planner, and all that follows it, deals only with the rest.

/** With fewer files than this, threads take longer to start than the looking does. */
const THREADS_FROM = 20_000;
const SHARES = 4;

/** A look at everything that a record lists. */
export interface Scan {
  readonly record: InstallRecord;
  /** All but the files. */
  readonly disk: Disk;
  /** For each of the record's entries, whether it is a file whose stamp and executable bit are as recorded. */
  readonly asRecorded: Promise<Uint8Array>;
}

function expectations(
  files: readonly RecordedFile[],
  isReachable: (path: string) => boolean,
  hasModes: boolean,
): Buffer {
  // More than enough: only the pages that are written take memory.
  const all = Buffer.allocUnsafeSlow(sum(files, ({ path, stamp = '' }) => 3 * (path.length + stamp.length + 1)));
  let filled = 0;
  for (const { path, type, stamp, executable } of files) {
    const isChecked = type === 'file' && stamp && isReachable(path);
    const text = isChecked ? expectation(path, stamp.replaceAll('\0', ''), hasModes && executable) : NO_EXPECTATION;
    filled += all.write(text, filled);
  }
  return all;
}

/** The folders are looked at now, and the files on other threads while this one reads the manifests. */
export async function scanStamps(folder: Folder, record: InstallRecord, workers: WorkerPool): Promise<Scan> {
  const { files } = record;
  const threads = files.length < THREADS_FROM ? undefined : workers.ready();
  const disk = await survey(
    folder,
    files.filter(({ type }) => type !== 'file').map(({ path }) => path),
  );
  const hasModes = process.platform !== 'win32' && !record.lacks?.includes('modes');
  const isReachable = (path: string): boolean => !path.includes('/') || disk.get(parentOf(path))?.enterable === true;
  const check = (some: RecordedFile[]): Promise<Uint8Array> | Uint8Array => {
    const job = { root: join(folder.root, sep), body: expectations(some, isReachable, hasModes), count: some.length };
    return threads ? workers.run('checkStamps', job, Number.POSITIVE_INFINITY) : checkStamps(job);
  };
  await threads;
  expectFiles(files.length);
  const shares = batches(files, Math.ceil(files.length / SHARES) || 1).map(check);
  return { record, disk, asRecorded: started(Promise.all(shares).then((results) => Buffer.concat(results))) };
}

/** Whether the layout would be just what the record lists, and the disk has all of that. No manifest is read. */
export async function isAllUnchanged(folder: Folder, intent: Intent, scan: Scan): Promise<boolean> {
  const { record, disk } = scan;
  const { files, lacks } = record;
  if (folder.records.size > 1 || intent.depots.length === 0) return false;
  if (!sameRecord(record, { ...intent, earlierDepots: [], lacks, files })) return false;
  const saved = new Set(await folder.manifestKeys());
  if (!manifestsOf(record).every((key) => saved.has(key))) return false;
  const asRecorded = await scan.asRecorded;
  return files.every((file, index) => {
    const found = file.type === 'file' ? undefined : disk.get(file.path);
    return !file.released && (found ? holds(found, file) : asRecorded[index] === 1);
  });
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

/** A record is sorted by path. In one that is not, a file may be missed, and is then planned like any other. */
function indexOf(files: readonly RecordedFile[], path: string): number {
  let [low, high] = [0, files.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((files[middle] as RecordedFile).path < path) low = middle + 1;
    else high = middle;
  }
  return files[low]?.path === path ? low : -1;
}

/** A layout and a record, less the files that need nothing. */
export interface Remainder {
  readonly layout: Layout;
  readonly recorded: readonly RecordedFile[];
  /** For each of the record's entries that needs nothing, its origin in the new build. */
  readonly origins: readonly (string | undefined)[];
}

export async function skipUnchanged(scan: Scan, whole: Layout, exec: ExecMode): Promise<Remainder> {
  const { files } = scan.record;
  const asRecorded = await scan.asRecorded;
  const aliases = aliasesIn(scan.disk);
  // What is in a folder with two names is for the planner, which must see both.
  const twoNamed = new Set([...scan.disk.keys()].filter((path) => aliases(path).length > 0));
  const origins = new Array<string | undefined>(files.length);
  const layout = filtered(whole, (wanted) => {
    const index = indexOf(files, wanted.path);
    if (asRecorded[index] !== 1 || (twoNamed.size > 0 && twoNamed.has(parentOf(wanted.path)))) return true;
    if (!isUnchanged(files[index] as RecordedFile, wanted, exec)) return true;
    origins[index] = wanted.layer.origin;
    return false;
  });
  return { layout, recorded: files.filter((_, index) => origins[index] === undefined), origins };
}

/** The new record's entries for the skipped files. Made last, so that they and the whole layout are not held at once. */
export function skippedFiles(files: readonly RecordedFile[], origins: Remainder['origins']): RecordedFile[] {
  // At its full length from the start, as growing would leave several copies to the collector.
  const skipped = new Array<RecordedFile>(sum(origins, (origin) => (origin === undefined ? 0 : 1)));
  let filled = 0;
  files.forEach((file, index) => {
    const origin = origins[index];
    if (origin !== undefined) skipped[filled++] = origin === file.origin ? file : { ...file, origin };
  });
  return skipped;
}
