import { asSteamdlError } from '../../base/errors.js';
import { LockLost } from '../../base/folder-lock.js';
import { targetKey } from '../../content/target.js';
import type { Services } from '../../transfer/pipeline.js';
import { patchInPlace } from '../in-place/patch.js';
import type { InstallOptions } from '../intent.js';
import { withFiles } from '../plan/next-record.js';
import { clearUnowned, dropPrepared, dropUnusedManifests, type Prepared } from '../prepare/prepared.js';
import type { Folder } from '../record/folder.js';
import { addToHistory, changeEvent } from '../record/history.js';
import { type InstallRecord, sameRecord } from '../record/record.js';
import { saveRequest } from '../record/requests.js';
import type { InstallResult } from '../result.js';
import { DEFAULT_KEPT_BUILDS, dropRollbackData, readRollbackData } from '../rollback/data.js';
import { linkRollbackData } from '../rollback/link.js';
import { confirmStaying } from './confirm.js';
import { requireNoJournal, switchTo } from './switch.js';
import type { Edits } from './tidy.js';
import { setTimes } from './times.js';

export interface Installed {
  readonly result: InstallResult;
  readonly record: InstallRecord;
}

/** Patches the files that `--in-place` did not stage. Gives what is then left to do. */
async function patch(
  folder: Folder,
  prepared: Prepared,
  options: InstallOptions,
  services: Services,
): Promise<Prepared> {
  const { record, journal, patches, losesOldBuild, result } = prepared;
  if (!journal || (patches.length === 0 && !losesOldBuild)) return prepared;
  const wantsOld =
    journal.wayBack === 'begin' ||
    (journal.wayBack === 'extend' && (await readRollbackData(folder, journal.key)) !== undefined);
  const patching = { patches, record, keepsOld: wantsOld && !losesOldBuild };
  const {
    files = [],
    meter,
    isOldKept,
  } = patches.length > 0 ? await patchInPlace(folder, patching, options, services) : {};
  const isOldLost = wantsOld && !isOldKept;
  if (isOldLost) {
    const message = 'No rollback data is kept for this update: what was patched in place could not be saved.';
    services.report({ type: 'notice', message });
  }
  const { downloaded, reused, total } = result.bytes;
  const bytes = {
    downloaded: downloaded + (meter?.downloaded ?? 0),
    reused: Math.max(reused - (meter?.fetched ?? 0), 0),
    total,
  };
  return {
    ...prepared,
    record: withFiles(record, files),
    recordFile: undefined,
    journal: isOldLost ? { ...journal, wayBack: 'drop' } : journal,
    result: { ...result, bytes },
  };
}

/** Makes what was prepared the folder's build. It needs the network only for a patch that had no room to be staged. */
export async function commit(
  folder: Folder,
  prepared: Prepared,
  options: InstallOptions,
  services: Services,
): Promise<Installed> {
  requireNoJournal(folder);
  const { report } = services;
  const { fsync = true, backup = true } = options;
  const key = targetKey(prepared.record.target);
  const previous = folder.records.get(key);
  const {
    record,
    recordFile,
    journal: draft,
    action,
    isStaged,
    patches,
    staying,
    times,
    linkRoots,
    result,
  } = await patch(folder, prepared, options, services);
  const event = action === undefined ? undefined : changeEvent(action, record, previous, options.time);

  let edits: Edits | undefined;
  if (draft) {
    report({ type: 'phase', phase: 'finishing', target: key });
    const journal = { ...draft, time: new Date().toISOString().replaceAll(':', '-'), backup, isStaged, event };
    edits = await switchTo(folder, record, journal, {
      fsync,
      report,
      recordFile,
      confirm: () => confirmStaying(folder, record, staying),
    });
  } else {
    // Only stamps, the build's id or what was asked can have changed.
    if (!previous) await dropRollbackData(folder, key);
    if (!previous || !sameRecord(previous, record)) await folder.saveRecord(record, fsync);
    if (isStaged) await dropPrepared(folder, key);
    await clearUnowned(folder, key);
  }

  try {
    await setTimes(folder, record, times, fsync);
    if (event && !draft) await addToHistory(folder, event);
    if (folder.records.get(key) !== previous) await saveRequest(folder, record);
    await dropRollbackData(folder, key, record.keepBuilds ?? DEFAULT_KEPT_BUILDS);
    await dropUnusedManifests(folder);
    if (draft && linkRoots) await linkRollbackData(folder, key, linkRoots);
  } catch (error) {
    // The build is in place, and the next run does whatever is left of this.
    if (error instanceof LockLost) throw error;
    report({ type: 'warning', message: asSteamdlError(error).message });
  }
  const backedUp = [...(edits?.saved.keys() ?? [])].sort();
  const replaced = [
    ...patches.flatMap(({ file, isEdited }) => (isEdited ? file.path : [])),
    ...(edits?.discarded ?? []),
  ].sort();
  return { record, result: { ...result, modified: [...result.modified], backedUp, replaced } };
}
