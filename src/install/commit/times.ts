import { lutimesSync } from 'node:fs';
import { eachYielding } from '../../base/async.js';
import { hasStamp, stampOf } from '../../base/stamps.js';
import { lstatIfPresent } from '../disk/survey.js';
import type { Plan } from '../plan/plan.js';
import type { Folder } from '../record/folder.js';
import type { InstallRecord, RecordedFile } from '../record/record.js';

/** Gives the file's new stamp, if it has one. A file that is not as recorded is the user's, and keeps its time. */
function setTime(path: string, { stamp, edited }: RecordedFile, seconds: number): string | undefined {
  const before = lstatIfPresent(path);
  if (edited || !before?.isFile() || !hasStamp(before, stamp) || before.mtimeMs === seconds * 1000) return undefined;
  try {
    lutimesSync(path, before.atime, seconds);
  } catch {
    // A disk that keeps no times still holds the file.
    return undefined;
  }
  const after = lstatIfPresent(path);
  return after && !hasStamp(after, stamp) ? stampOf(after) : undefined;
}

/**
 * Gives files the time that their layer asks for, whether this run fetched them or an earlier one did.
 * If it is cut short, the next run finds stamps that differ, reads those files and carries on.
 */
export async function setTimes(
  folder: Folder,
  record: InstallRecord,
  times: Plan['times'],
  fsync: boolean,
): Promise<void> {
  if (times.length === 0) return;
  const byPath = new Map(times);
  const timeOf = ({ path }: RecordedFile): number | undefined => byPath.get(path);
  const stamps = new Map<RecordedFile, string>();
  await eachYielding(record.files.filter(timeOf), (file) => {
    folder.assertHeld();
    const stamp = setTime(folder.at(file.path), file, timeOf(file) as number);
    if (stamp) stamps.set(file, stamp);
  });
  if (stamps.size === 0) return;
  const restamped = {
    ...record,
    files: record.files.map((file) => ({ ...file, stamp: stamps.get(file) ?? file.stamp })),
  };
  await folder.saveRecord(restamped, fsync);
}
