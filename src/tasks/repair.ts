import { sum } from '../base/collections.js';
import { SteamdlError, usageError } from '../base/errors.js';
import { listSome } from '../base/text.js';
import { targetKey } from '../content/target.js';
import { goalOfRecord } from '../install/goal.js';
import { install } from '../install/install.js';
import type { Part } from '../install/mods/parts.js';
import { addUp, partsOf } from '../install/mods/parts.js';
import { readFolder, requireRecords, writeFolder } from '../install/open.js';
import type { Folder } from '../install/record/folder.js';
import { recoverRecords } from '../install/record/recover.js';
import { changedPaths } from '../install/result.js';
import type { Verification } from '../install/verify.js';
import { verifyFolder } from '../install/verify.js';
import type { Run } from '../run/client.js';
import { servicesOf } from '../run/folders.js';
import { openSource } from '../run/sources.js';
import type { Values } from '../targets/option-kinds.js';
import type { BACKUP, DISK, FROM_MIRROR, IN_PLACE, WritingOptions } from '../targets/options.js';
import type { Services } from '../transfer/pipeline.js';

export type RepairOptions = Values<typeof FROM_MIRROR & typeof DISK & typeof BACKUP & typeof IN_PLACE> &
  Pick<WritingOptions, 'dryRun'>;

export interface Repaired extends Verification {
  repaired: string[];
  backedUp: string[];
  replaced: string[];
  downloaded: number;
}

const FETCH_AGAIN = 'Run the command that fetched it again, with --verify.';

async function repairFolder(run: Run, root: string, options: RepairOptions, services: Services): Promise<Repaired> {
  const repairs: Awaited<ReturnType<typeof install>>[] = [];
  const work = async (folder: Folder): Promise<void> => {
    await recoverRecords(folder, { dryRun: options.dryRun }, services);
    for (const record of requireRecords(folder)) {
      if (record.depots.length === 0) {
        const reading = { ...services, workers: services.pipeline.workers, target: targetKey(record.target) };
        if ((await verifyFolder(folder, reading)).ok) continue;
        throw usageError(`${folder.root} was not installed from a depot, so it cannot be repaired.`, FETCH_AGAIN);
      }
      const goal = { ...goalOfRecord(folder, record, services), keepsCase: true };
      repairs.push(await install(folder, goal, { ...options, exec: record.exec, verify: true }, services));
    }
  };
  await (options.dryRun ? work(await readFolder(root, run.report)) : writeFolder(root, run, options, work));
  const changes = repairs.map(({ changes }) => changedPaths(changes));
  const missing = changes.flatMap(({ added }) => added);
  const damaged = changes.flatMap(({ updated }) => updated);
  const repaired = [...missing, ...damaged].sort();
  return {
    // A dry run leaves the damage, and must not call the folder intact.
    ...(options.dryRun ? { ok: repaired.length === 0, missing, damaged } : { ok: true, missing: [], damaged: [] }),
    kept: repairs.flatMap(({ result }) => result.modified),
    repaired,
    backedUp: repairs.flatMap(({ result }) => result.backedUp),
    replaced: repairs.flatMap(({ result }) => result.replaced),
    downloaded: sum(repairs, ({ result }) => result.bytes.downloaded),
  };
}

/** Restores the builds that are installed, which need not be the latest. */
export async function repair(run: Run, root: string, options: RepairOptions): Promise<Repaired> {
  const services = servicesOf(run, await openSource(run, options));
  const { parts, absent } = await partsOf(root, run.report);
  const done: [Part, Repaired][] = [];
  for (const part of parts) done.push([part, await repairFolder(run, part.root, options, services)]);
  if (absent.length > 0) {
    throw new SteamdlError('content', `Item ${listSome(absent)} is not installed, so it cannot be repaired.`, {
      hint: `Fetch it with: steamdl workshop -o ${root}`,
    });
  }
  const lists = { missing: [], damaged: [], kept: [], repaired: [], backedUp: [], replaced: [] };
  return addUp<Repaired>({ ok: true, ...lists, downloaded: 0 }, done);
}
