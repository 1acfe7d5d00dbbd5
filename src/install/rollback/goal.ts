import { damaged } from '../../base/errors.js';
import { targetKey } from '../../content/target.js';
import type { Services } from '../../transfer/pipeline.js';
import type { Goal } from '../goal.js';
import { goalOfRecord } from '../goal.js';
import { completed } from '../record/complete.js';
import type { Folder } from '../record/folder.js';
import { readRecord } from '../record/read.js';
import type { InstallRecord } from '../record/record.js';
import { readRollbackData } from './data.js';
import { rejectedAfterRollback } from './rejected.js';
import { savedLayers } from './saved-files.js';

/** The goal of holding what the folder held before its last update. Nothing, if there is no rollback data. */
export async function goalOfRollback(
  folder: Folder,
  current: InstallRecord,
  services: Services,
): Promise<Goal | undefined> {
  const key = targetKey(current.target);
  const data = await readRollbackData(folder, key);
  if (!data) return undefined;
  const stored = await readRecord(folder.paths.rollbackRecord(key));
  if (!stored || targetKey(stored.target) !== key)
    throw damaged(`The rollback data in ${folder.paths.rollback(key)} is damaged.`);
  const record = await completed(folder, stored);
  const goal = goalOfRecord(folder, record, services);
  return {
    ...goal,
    rejected: rejectedAfterRollback(current, record),
    isRollback: true,
    layers: async () => [...(await goal.layers()), ...savedLayers(folder, record, data.edits)],
    spares: () => false,
  };
}
