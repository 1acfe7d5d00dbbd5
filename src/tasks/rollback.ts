import { existsSync } from 'node:fs';
import { SteamdlError, usageError } from '../base/errors.js';
import { absolutePath } from '../base/paths.js';
import { listSome } from '../base/text.js';
import type { AppTarget } from '../content/target.js';
import { goalOfRecord } from '../install/goal.js';
import { install } from '../install/install.js';
import { partsOf } from '../install/mods/parts.js';
import { type Plan, plan } from '../install/plan/plan.js';
import { type Peer, Peers } from '../install/prepare/peers.js';
import { prepare } from '../install/prepare/prepare.js';
import { Folder } from '../install/record/folder.js';
import type { InstallRecord } from '../install/record/record.js';
import { recoverRecords } from '../install/record/recover.js';
import { keptBuilds } from '../install/rollback/data.js';
import { goalOfRollback } from '../install/rollback/goal.js';
import type { DownloadResult } from '../run/apps/result.js';
import { downloadResult, unchangedResult } from '../run/apps/result.js';
import type { Run } from '../run/client.js';
import { eachFolder, openFolder, servicesOf } from '../run/folders.js';
import type { AppOutcome, Outcome } from '../run/outcome.js';
import { settle } from '../run/outcome.js';
import { type FolderEntry, optionsIn } from '../run/requests/find-folders.js';
import { noSource, openSource } from '../run/sources.js';
import { Switcher } from '../run/switching/switch.js';
import { parseId } from '../targets/ids.js';
import { flagOf, type Values } from '../targets/option-kinds.js';
import { type ROLLING_BACK, STOPPING } from '../targets/options.js';
import type { Services } from '../transfer/pipeline.js';
import type { ItemOutcome } from '../workshop/fetch.js';
import { type ChangedItem, lastChanged, rollBackItems } from '../workshop/rollback.js';

export type RollbackOptions = Values<typeof ROLLING_BACK>;

const OFFLINE = noSource(
  'It is damaged or missing in the folder, and --offline forbids fetching it.',
  'Nothing was changed. Without --offline, what is missing is fetched.',
);

function nothingToGoBackTo(
  what: string,
  hint = 'An update keeps one, unless it has --no-rollback or the disk is too full.',
): SteamdlError {
  return new SteamdlError('not-found', `${what} has no earlier build to go back to.`, { hint });
}

/** The outcome is empty if the app has no such build to go to. */
async function rollBackApp(
  folder: Folder,
  current: InstallRecord,
  given: RollbackOptions & { peer: Peer },
  services: Services,
): Promise<Outcome<DownloadResult>> {
  const out = absolutePath(folder.root);
  const options = { ...given, exec: current.exec };
  const { app, build } = current.target as AppTarget;
  const switcher = new Switcher(folder, app, options, services);
  // Repeating a rollback that was killed must not bring the bad build back.
  const isThere =
    !current.patching && (given.to === undefined ? await switcher.hasJustRolledBack() : given.to === build);
  // A half-patched folder is still on record as the build that it was leaving.
  const own = current.patching && given.to === build ? goalOfRecord(folder, current, services) : undefined;
  const goal = isThere ? undefined : (own ?? (await goalOfRollback(folder, current, services, given.to)));
  if (!goal) {
    if (!options.dryRun) await switcher.resume();
    return isThere ? { result: unchangedResult(current, out) } : {};
  }
  if (options.dryRun) return { result: downloadResult(await install(folder, goal, options, services), current, out) };
  const planAgain = (): Promise<Plan> => plan(folder, goal, options, services);
  const prepared = await prepare(folder, await planAgain(), options, services);
  const { installed, error } = await switcher.run({ prepared, planAgain });
  return { result: downloadResult(installed, current, out), error };
}

async function rollBackFolder(
  run: Run,
  entry: FolderEntry,
  flags: RollbackOptions,
  services: Services,
  peer: Peer,
): Promise<AppOutcome<DownloadResult>[]> {
  const { out } = entry;
  const { to } = flags;
  const only = flags.app === undefined ? undefined : parseId('app', flags.app);
  if (!existsSync(new Folder(out).paths.state))
    throw nothingToGoBackTo(out, 'It holds no steamdl install: check the path.');
  return openFolder(run, out, flags, async (folder) => {
    const outcomes: AppOutcome<DownloadResult>[] = [];
    await recoverRecords(folder, flags, services);
    for (const current of [...folder.records.values()].filter(
      ({ target }) => target.kind === 'app' && (only ?? target.app) === target.app,
    )) {
      const { target } = current;
      const options = optionsIn(entry, target.app, STOPPING, flags);
      const outcome = await settle(run, () => rollBackApp(folder, current, { ...options, peer }, services));
      if (outcome.result || outcome.error) outcomes.push({ app: target.app, ...outcome });
    }
    if (outcomes.length > 0) return outcomes;
    const subject = only === undefined ? out : `App ${only} in ${out}`;
    const isHalfPatched = [...folder.records.values()].some(({ patching }) => patching);
    const repair = `It is half-patched. To restore its build: steamdl verify --repair ${out}`;
    if (to === undefined) throw nothingToGoBackTo(subject, isHalfPatched ? repair : undefined);
    const kept = listSome(
      (await keptBuilds(folder, only === undefined ? undefined : String(only))).map(({ build }) => build),
    );
    throw new SteamdlError('not-found', `${subject} has not kept build ${to}.`, {
      hint: `Builds that are kept: ${kept || 'none'}.`,
    });
  });
}

/** Items with folders of their own have no builds, and no server that commands could stop. */
async function changedItemsIn(run: Run, out: string, options: RollbackOptions): Promise<ChangedItem[]> {
  const { records } = await new Folder(out).load(undefined, false);
  if ([...records.values()].some(({ target }) => target.kind === 'app')) return [];
  const items = await lastChanged((await partsOf(out, run.report)).parts);
  const [name] = (['to', 'app', 'beforeSwitch', 'afterSwitch'] as const).filter((one) => options[one] !== undefined);
  if (name && items.length > 0)
    throw usageError(`${flagOf(name)} does not go with ${out}, which holds only Workshop items.`);
  return items;
}

/** Takes each app in the folders to a kept build: by default, the one before its last update or rollback. */
export async function rollback(
  run: Run,
  folders: readonly FolderEntry[],
  options: RollbackOptions,
): Promise<{ apps: AppOutcome<DownloadResult>[]; items: ItemOutcome[] }> {
  const services = servicesOf(
    run,
    options.offline && options.from === undefined ? OFFLINE : await openSource(run, options),
  );
  const items: ItemOutcome[] = [];
  const peers = new Peers();
  const apps = await eachFolder(run, folders, async (entry) => {
    const changed = await changedItemsIn(run, entry.out, options);
    if (changed.length === 0)
      return peers.join(entry.out, (peer) => rollBackFolder(run, entry, options, services, peer));
    items.push(...(await rollBackItems(run, changed, options, services)));
    return [];
  });
  return { apps, items };
}
