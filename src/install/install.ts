import { hasCode } from '../base/errors.js';
import type { Services } from '../transfer/pipeline.js';
import { commit, type Installed } from './commit/commit.js';
import { hasNewLinks } from './commit/confirm.js';
import type { Goal } from './goal.js';
import type { InstallOptions } from './intent.js';
import type { Changes } from './plan/changes.js';
import { plan } from './plan/plan.js';
import { preview } from './plan/preview.js';
import { prepare } from './prepare/prepare.js';
import { dropPrepared } from './prepare/prepared.js';
import { store } from './prepare/staged-update.js';
import type { Folder } from './record/folder.js';

/** The one way to change a folder. The caller holds its lock, unless this is a dry run. */
export async function install(
  folder: Folder,
  goal: Goal,
  options: InstallOptions,
  services: Services,
): Promise<Installed & { changes: Changes }> {
  const planned = await plan(folder, goal, options, services);
  const { changes, record } = planned;
  if (options.dryRun) return { changes, record, result: await preview(folder, planned, options, services) };
  const prepared = await prepare(folder, planned, options, services);
  if (options.stage && prepared.action) return { changes, ...(await store(folder, prepared, options)) };
  if (!goal.isOfRecord) await dropPrepared(folder, planned.key);
  try {
    return { changes, ...(await commit(folder, prepared, options, services)) };
  } catch (error) {
    if (!hasCode(error, 'disk') || !hasNewLinks(folder, prepared)) throw error;
    return install(folder, goal, options, services);
  }
}
