import { SteamdlError } from '../../base/errors.js';
import { absolutePath } from '../../base/files.js';
import type { AppTarget } from '../../content/target.js';
import type { Plan } from '../../install/plan/plan.js';
import { preview } from '../../install/plan/preview.js';
import { prepare } from '../../install/prepare/prepare.js';
import { dropPrepared, loadPrepared } from '../../install/prepare/prepared.js';
import { isStillRight, optionsOf, planAgain } from '../../install/prepare/staged-update.js';
import type { Folder } from '../../install/record/folder.js';
import { skipsHeld } from '../../install/record/hold.js';
import { versionsNotIn } from '../../install/record/items.js';
import { evidenceOf } from '../../install/record/outdated.js';
import { findRejected } from '../../install/rollback/rejected.js';
import type { Services } from '../../transfer/pipeline.js';
import { goingBack } from '../apps/going-back.js';
import { type DownloadResult, downloadResult, unchangedResult } from '../apps/result.js';
import type { Outcome } from '../outcome.js';
import { Switcher, type SwitchOptions } from './switch.js';

/** Switches one app of an open folder to its staged update, if it has one. */
export async function applyStaged(
  folder: Folder,
  app: number,
  given: SwitchOptions,
  services: Services,
): Promise<Outcome<DownloadResult>> {
  const out = absolutePath(folder.root);
  const key = String(app);
  const current = folder.records.get(key);
  const unchanged = { result: current && unchangedResult(current, out) };
  const stored = await loadPrepared(folder, key);
  if (!stored || (current && skipsHeld(folder, services.report))) return unchanged;
  const { build } = stored.record.target as AppTarget;
  const rejected = findRejected(current?.rejected, build, stored.record.depots);
  const since = current?.rejectedItems?.filter(({ time }) => time > stored.time) ?? [];
  const hasRejectedItem = versionsNotIn(stored.record.items ?? [], since).length < since.length;
  // A build that was rejected before it was staged has been asked for in spite of that.
  if ((rejected?.time ?? '') > stored.time || hasRejectedItem) {
    services.report({
      type: 'notice',
      message: `The staged build ${build} is not applied, as it was rolled back from.`,
    });
    if (!given.dryRun) await dropPrepared(folder, key);
    return unchanged;
  }
  if (current && (await evidenceOf(folder, app))) {
    throw new SteamdlError('content', `Another program has changed ${out} since the update was staged.`, {
      hint: 'Nothing was changed. Stage it again with: steamdl update --stage',
    });
  }

  const options = { ...given, ...optionsOf(stored), stage: false, verify: false };
  const again = (): Promise<Plan> => planAgain(folder, stored, options, services);
  if (options.dryRun) {
    const planned = await again();
    const result = await preview(folder, planned, options, services);
    return {
      result: { ...downloadResult({ ...planned, result }, current, out), ...goingBack(stored.record, current) },
    };
  }
  const { total } = stored.result.bytes;
  const prepared = (await isStillRight(folder, stored, services))
    ? { ...stored, result: { ...stored.result, bytes: { downloaded: 0, reused: total, total } } }
    : { ...(await prepare(folder, await again(), options, services)), isStaged: true };
  const { installed, error, undone } = await new Switcher(folder, app, options, services).run({
    prepared,
    planAgain: again,
  });
  const how = undone ? { undone } : goingBack(installed.record, current);
  return { result: { ...downloadResult(installed, current, out), ...how }, error };
}
