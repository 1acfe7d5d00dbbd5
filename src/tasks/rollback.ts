import { existsSync } from 'node:fs';
import { SteamdlError } from '../base/errors.js';
import { absolutePath } from '../base/files.js';
import type { Source } from '../content/source.js';
import { install } from '../install/install.js';
import { Folder } from '../install/record/folder.js';
import { recoverRecords } from '../install/record/recover.js';
import { goalOfRollback } from '../install/rollback/goal.js';
import { writeSteamCmdRecord } from '../run/apps/packaging.js';
import type { DownloadResult } from '../run/apps/result.js';
import { downloadResult } from '../run/apps/result.js';
import type { Run } from '../run/client.js';
import { openFolder, servicesOf } from '../run/folders.js';
import type { AppOutcome } from '../run/outcome.js';
import { settle } from '../run/outcome.js';
import { openSource } from '../run/sources.js';
import { parseId } from '../targets/ids.js';
import type { Values } from '../targets/option-kinds.js';
import type { ROLLING_BACK } from '../targets/options.js';

export type RollbackOptions = Values<typeof ROLLING_BACK>;

/** For `--offline` with no mirror: only the folder itself can supply anything. */
function noSource(): Source {
  const refuse = async (): Promise<never> => {
    throw new SteamdlError('content', 'It is damaged or missing in the folder, and --offline forbids fetching it.', {
      hint: 'Nothing was changed. Without --offline, what is lacking is fetched.',
    });
  };
  return { catalog: refuse, branches: refuse, unlock: refuse, manifest: refuse, key: refuse, chunk: refuse };
}

function nothingToGoBackTo(
  what: string,
  hint = 'An update of an app keeps one, unless it has --no-rollback or the disk is too full.',
): SteamdlError {
  return new SteamdlError('not-found', `${what} has no earlier build to go back to.`, { hint });
}

/** Takes each app in the folder back to the build before its last update. A second call goes forward again. */
export async function rollback(
  run: Run,
  root: string,
  options: RollbackOptions,
): Promise<AppOutcome<DownloadResult>[]> {
  const out = absolutePath(root);
  const source = options.offline && options.from === undefined ? noSource() : await openSource(run, options);
  const services = servicesOf(run, source);
  const only = options.app === undefined ? undefined : parseId('app', options.app);
  if (!existsSync(new Folder(out).paths.state))
    throw nothingToGoBackTo(out, 'It holds no steamdl install: check the path.');
  return openFolder(run, out, options, async (folder) => {
    const outcomes: AppOutcome<DownloadResult>[] = [];
    await recoverRecords(folder, options, services);
    for (const current of [...folder.records.values()].filter(({ target }) => (only ?? target.app) === target.app)) {
      const goal = await goalOfRollback(folder, current, services);
      if (!goal) continue;
      const outcome = await settle(run, async () => {
        const installed = await install(folder, goal, { ...options, exec: current.exec }, services);
        if (!options.dryRun) await writeSteamCmdRecord(folder, installed.record, source, true);
        return { result: downloadResult(installed, current, out) };
      });
      outcomes.push({ app: current.target.app, ...outcome });
    }
    if (outcomes.length === 0) throw nothingToGoBackTo(only === undefined ? out : `App ${only} in ${out}`);
    return outcomes;
  });
}
