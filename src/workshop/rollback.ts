import { existsSync } from 'node:fs';
import { SteamdlError } from '../base/errors.js';
import { absolutePath } from '../base/paths.js';
import { install } from '../install/install.js';
import type { Part } from '../install/mods/parts.js';
import { Folder } from '../install/record/folder.js';
import { keptBuilds, keyOf } from '../install/rollback/data.js';
import { goalOfRollback } from '../install/rollback/goal.js';
import type { Run } from '../run/client.js';
import { openFolder } from '../run/folders.js';
import { settle } from '../run/outcome.js';
import type { Values } from '../targets/option-kinds.js';
import type { ROLLING_BACK } from '../targets/options.js';
import type { Services } from '../transfer/pipeline.js';
import { type ItemOutcome, itemResult } from './fetch.js';

export interface ChangedItem {
  readonly root: string;
  readonly key: string;
  readonly item: string;
}

/** The items that the last run to change any of them has changed. */
export async function lastChanged(parts: readonly Part[]): Promise<ChangedItem[]> {
  const steps: (ChangedItem & { time: string })[] = [];
  for (const { root } of parts) {
    const folder = new Folder(root);
    for (const { name, time } of await keptBuilds(folder)) {
      const [key, item] = /^workshop-(\d+)$/.exec(keyOf(name)) ?? [];
      if (key && item && existsSync(folder.paths.record(key))) steps.push({ root, key, item, time });
    }
  }
  const last = steps
    .map(({ time }) => time)
    .sort()
    .at(-1);
  return steps.filter(({ time }) => time === last);
}

/** One that fails stops no other. */
export async function rollBackItems(
  run: Run,
  items: readonly ChangedItem[],
  given: Values<typeof ROLLING_BACK>,
  services: Services,
): Promise<ItemOutcome[]> {
  const time = new Date().toISOString();
  const outcomes: ItemOutcome[] = [];
  for (const { root, key, item } of items) {
    const rollBack = async (folder: Folder): Promise<ItemOutcome> => {
      const current = folder.records.get(key);
      const goal = current && (await goalOfRollback(folder, current, services));
      if (!goal) throw new SteamdlError('not-found', `Item ${item} has no earlier version to go back to.`);
      const installed = await install(folder, goal, { ...given, exec: current.exec, time }, services);
      return { item, result: itemResult(installed, absolutePath(root)) };
    };
    outcomes.push({ item, ...(await settle(run, () => openFolder(run, root, given, rollBack))) });
  }
  return outcomes;
}
