import { SteamdlError } from '../../base/errors.js';
import { absolutePath } from '../../base/paths.js';
import type { AppTarget } from '../../content/target.js';
import { stagePatches } from '../../install/in-place/patch.js';
import type { Plan } from '../../install/plan/plan.js';
import { preview } from '../../install/plan/preview.js';
import { prepare } from '../../install/prepare/prepare.js';
import { dropPrepared, loadPrepared, type Prepared } from '../../install/prepare/prepared.js';
import { isStillRight, optionsOf, planAgain } from '../../install/prepare/staged-update.js';
import type { Folder } from '../../install/record/folder.js';
import { skipsHeld } from '../../install/record/hold.js';
import { versionsNotIn } from '../../install/record/items.js';
import { evidenceOf } from '../../install/record/outdated.js';
import type { InstallRecord } from '../../install/record/record.js';
import { isAnotherBuild } from '../../install/rollback/data.js';
import { findRejected, storedContentOf } from '../../install/rollback/rejected.js';
import type { Services } from '../../transfer/pipeline.js';
import { goingBack } from '../apps/going-back.js';
import { type DownloadResult, downloadResult, unchangedResult } from '../apps/result.js';
import type { Outcome } from '../outcome.js';
import { hasCommands } from './server.js';
import { Switcher, type SwitchOptions } from './switch.js';

/** What was rejected before it was staged has been asked for in spite of that. */
async function wasRejectedSince(folder: Folder, current: InstallRecord, { record, time }: Prepared): Promise<boolean> {
  const items = current.rejectedItems?.filter((one) => one.time > time) ?? [];
  if (versionsNotIn(record.items ?? [], items).length < items.length) return true;
  const builds = current.rejected?.filter((one) => (one.time ?? '') > time) ?? [];
  if (findRejected(builds, (record.target as AppTarget).build, record.depots)) return true;
  if (builds.length === 0 || !isAnotherBuild(current, record)) return false;
  const content = await storedContentOf(folder, record);
  return content !== undefined && builds.some((one) => one.content === content);
}

function leftAsItIs(current: InstallRecord | undefined, out: string): Outcome<DownloadResult> {
  if (!current?.patching) return { result: current && unchangedResult(current, out) };
  throw new SteamdlError('content', `An interrupted update has left ${out} half-patched, and nothing is staged.`, {
    hint: `Run the update again, or restore its build: steamdl verify --repair ${out}`,
  });
}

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
  const stored = await loadPrepared(folder, key);
  if (!stored) return leftAsItIs(current, out);
  if (current && skipsHeld(folder, services.report))
    return { result: { ...unchangedResult(current, out), heldBack: true } };
  if (current && (await wasRejectedSince(folder, current, stored))) {
    const { build } = stored.record.target as AppTarget;
    services.report({
      type: 'notice',
      message: `The staged build ${build} is not applied, as its files were rolled back from.`,
    });
    if (!given.dryRun) await dropPrepared(folder, key);
    return leftAsItIs(current, out);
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
  const { patches, record } = prepared;
  // Patching would find a damaged chunk too, but only once the server has been stopped.
  if (patches.length > 0 && hasCommands(options) && !options.thenApply)
    await stagePatches(folder, { patches, record, keepsOld: false }, { ...options, stage: true }, services);
  const { installed, error, undone } = await new Switcher(folder, app, options, services).run({
    prepared,
    planAgain: again,
  });
  const how = undone ? { undone } : goingBack(installed.record, current);
  return { result: { ...downloadResult(installed, current, out), ...how }, error };
}
