import { existsSync } from 'node:fs';
import { asSteamdlError, type SteamdlError } from '../base/errors.js';
import type { Context } from '../base/events.js';
import { listSome } from '../base/text.js';
import { pendingRecord } from '../install/commit/switch.js';
import type { Usage } from '../install/disk/trees.js';
import { totalUsage } from '../install/disk/trees.js';
import { partsOf } from '../install/mods/parts.js';
import { readFolder, requireRecords } from '../install/open.js';
import { Folder } from '../install/record/folder.js';
import { isSwitching } from '../install/record/switching.js';
import type { Status } from '../install/status.js';
import { folderStatus } from '../install/status.js';

export type { Status };

async function statusOf({ report }: Context, root: string): Promise<Status> {
  const folder = await readFolder(root, report);
  if (await isSwitching(folder)) {
    const message = `A switch of ${folder.root} has not finished, so its server may be stopped or unchecked.`;
    report({ type: 'warning', message });
  }
  const pending = folder.records.size === 0 ? await pendingRecord(folder) : undefined;
  const isOnlyStaged = folder.records.size + folder.damagedRecords.length === 0 && existsSync(folder.paths.prepared());
  return folderStatus(folder, pending ? [pending] : isOnlyStaged ? [] : requireRecords(folder));
}

function totalOf(all: Status[]): Status {
  const total = (kind: 'backups' | 'rollback' | 'staged'): Usage => totalUsage(all.map((one) => one[kind]));
  return {
    targets: all.flatMap(({ targets }) => targets),
    unfinished: all.some(({ unfinished }) => unfinished),
    backups: total('backups'),
    rollback: total('rollback'),
    staged: total('staged'),
  };
}

async function statusOfParts(context: Context, root: string): Promise<Status> {
  const { parts, absent } = await partsOf(root, context.report);
  const all: Status[] = [];
  for (const part of parts) all.push(await statusOf(context, part.root));
  // A folder of mods has the backups of the items that were pruned.
  if (!parts.some(({ prefix }) => prefix === '')) all.push(await folderStatus(new Folder(root), []));
  if (absent.length > 0)
    context.report({ type: 'warning', message: `Asked for, and not installed: item ${listSome(absent)}.` });
  const total = totalOf(all);
  return { ...total, unfinished: total.unfinished || absent.length > 0 };
}

/** Needs no network, and changes nothing. Of several folders, one that cannot be read does not hide the others. */
export async function status(
  context: Context,
  roots: readonly string[],
): Promise<{ status: Status; failures: { out: string; error: SteamdlError }[] }> {
  const all: Status[] = [];
  const failures: { out: string; error: SteamdlError }[] = [];
  for (const out of roots) {
    try {
      all.push(await statusOfParts(context, out));
    } catch (error) {
      if (roots.length === 1) throw error;
      failures.push({ out, error: asSteamdlError(error) });
    }
  }
  return { status: totalOf(all), failures };
}
