import { damaged } from '../../base/errors.js';
import { targetKey } from '../../content/target.js';
import type { Services } from '../../transfer/pipeline.js';
import type { Goal } from '../goal.js';
import { goalOfRecord } from '../goal.js';
import { completed } from '../record/complete.js';
import type { Folder } from '../record/folder.js';
import { readRecord } from '../record/read.js';
import type { InstallRecord } from '../record/record.js';
import { rejectedAfterRollback } from './rejected.js';
import { savedLayers } from './saved-files.js';
import { readWayBack, WAY_BACK_RECORD } from './way-back.js';

/** The goal of holding what the folder held before its last update. Nothing, if no way back was kept. */
export async function goalOfRollback(
  folder: Folder,
  current: InstallRecord,
  services: Services,
): Promise<Goal | undefined> {
  const key = targetKey(current.target);
  const wayBack = await readWayBack(folder, key);
  if (!wayBack) return undefined;
  const stored = await readRecord(folder.state('rollback', key, WAY_BACK_RECORD));
  if (!stored || targetKey(stored.target) !== key)
    throw damaged(`The rollback data in ${folder.state('rollback', key)} is damaged.`);
  const record = await completed(folder, stored);
  const goal = goalOfRecord(folder, record, services);
  return {
    ...goal,
    rejected: rejectedAfterRollback(current, record),
    isRollback: true,
    layers: async () => [...(await goal.layers()), ...savedLayers(folder, record, wayBack.edits)],
    spares: () => false,
  };
}
