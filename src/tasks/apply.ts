import { existsSync } from 'node:fs';
import { unique } from '../base/collections.js';
import { namesIn } from '../base/files.js';
import { isFolderLocked } from '../base/folder-lock.js';
import { targetKey } from '../content/target.js';
import { forgetOwnRecords } from '../install/mods/adopt.js';
import { isUnfinished, noInstall, requireRecords } from '../install/open.js';
import { Folder } from '../install/record/folder.js';
import { isSwitching } from '../install/record/switching.js';
import type { DownloadResult } from '../run/apps/result.js';
import { unchangedResult } from '../run/apps/result.js';
import type { Run } from '../run/client.js';
import { holdsItems } from '../run/folder-kind.js';
import { eachFolder, openFolder, servicesOf } from '../run/folders.js';
import { type AppOutcome, settle } from '../run/outcome.js';
import { type FolderEntry, optionsIn } from '../run/requests/find-folders.js';
import { noSource } from '../run/sources.js';
import { applyStaged } from '../run/switching/apply.js';
import { Switcher } from '../run/switching/switch.js';
import type { Values } from '../targets/option-kinds.js';
import { APPLYING } from '../targets/options.js';

export type ApplyOptions = Values<typeof APPLYING>;

const NO_NETWORK = noSource(
  'Some of the update is damaged or missing, and apply fetches nothing.',
  'Nothing was changed. Stage the update again with: steamdl update --stage',
);

/**
 * A start script runs `apply`, perhaps while another run is fetching an update, or as that run's `--after-switch`.
 * The server must start all the same, so this gives the folder as it is, if there is no switch for `apply` to make.
 */
async function ifBusyElsewhere(run: Run, out: string): Promise<AppOutcome<DownloadResult>[] | undefined> {
  if (!(await isFolderLocked(out, run.signal))) return undefined;
  const folder = await new Folder(out).load();
  const hasWork = (await namesIn(folder.paths.prepared())).length > 0 && !(await isSwitching(folder));
  if (folder.records.size === 0 || isUnfinished(folder) || hasWork) return undefined;
  const apps = [...folder.records.values()].filter(({ target }) => target.kind === 'app');
  return apps.map((record) => ({ app: record.target.app, result: unchangedResult(record, out) }));
}

async function applyIn(run: Run, entry: FolderEntry, flags: ApplyOptions): Promise<AppOutcome<DownloadResult>[]> {
  if (!existsSync(new Folder(entry.out).paths.state)) throw noInstall(entry.out);
  const services = servicesOf(run, NO_NETWORK);
  const locking = optionsIn(entry, undefined, APPLYING, flags);
  const asItIs = locking.wait ? undefined : await ifBusyElsewhere(run, entry.out);
  if (asItIs) return asItIs;
  return openFolder(run, entry.out, locking, async (folder) => {
    const installed = [...folder.records.values()].filter(({ target }) => target.kind === 'app');
    const keys = unique([
      ...installed.map(({ target }) => targetKey(target)),
      ...(await namesIn(folder.paths.prepared())),
    ]);
    // Exit 0 tells a start script that there is a server to start.
    if (keys.length === 0 && !(await holdsItems(entry.out))) requireRecords(folder);
    const outcomes: AppOutcome<DownloadResult>[] = [];
    for (const app of keys.map(Number)) {
      const options = optionsIn(entry, app, APPLYING, flags);
      const outcome = await settle(run, async () => {
        if (!options.dryRun) await new Switcher(folder, app, options, services).resume();
        const applied = await applyStaged(folder, app, options, services);
        const record = folder.records.get(String(app));
        if (record && applied.result?.previous === null && !options.dryRun) await forgetOwnRecords(folder, record, run);
        return applied;
      });
      outcomes.push({ app, ...outcome });
    }
    return outcomes;
  });
}

/** Switches each folder to what is staged in it, with no network. */
export function apply(
  run: Run,
  folders: readonly FolderEntry[],
  options: ApplyOptions,
): Promise<AppOutcome<DownloadResult>[]> {
  return eachFolder(run, folders, (entry) => applyIn(run, entry, options));
}
