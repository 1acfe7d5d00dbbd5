import { rm } from 'node:fs/promises';
import { targetKey } from '../content/target.js';
import type { Services } from '../transfer/pipeline.js';
import { install } from './install.js';
import type { InstallOptions } from './intent.js';
import type { Folder } from './record/folder.js';
import type { InstallRecord } from './record/record.js';
import { dropRequests } from './record/requests.js';
import type { InstallResult } from './result.js';
import { dropRollbackData } from './rollback/data.js';

/** An update to nothing, so the user's files stay, edited ones are saved, and so is what another target holds. */
export async function removeTarget(
  folder: Folder,
  { target, selection, exec }: InstallRecord,
  options: Pick<InstallOptions, 'backup' | 'dryRun' | 'fsync' | 'keep'>,
  services: Services,
): Promise<InstallResult> {
  const goal = { target, selection, depots: [], layers: async () => [], spares: () => false };
  const { result } = await install(folder, goal, { ...options, exec, rollback: false }, services);
  if (options.dryRun) return result;
  await rm(folder.paths.record(targetKey(target)));
  await dropRequests(folder, targetKey(target));
  await dropRollbackData(folder, targetKey(target));
  return result;
}
