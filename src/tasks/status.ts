import type { Context } from '../base/events.js';
import { listSome } from '../base/text.js';
import { pendingRecord } from '../install/commit/switch.js';
import type { Usage } from '../install/disk/trees.js';
import { totalUsage } from '../install/disk/trees.js';
import { partsOf } from '../install/mods/parts.js';
import { readFolder, requireRecords } from '../install/open.js';
import { Folder } from '../install/record/folder.js';
import type { Status } from '../install/status.js';
import { folderStatus } from '../install/status.js';

export type { Status };

async function statusOf({ report }: Context, root: string): Promise<Status> {
  const folder = await readFolder(root, report);
  const pending = folder.records.size === 0 ? await pendingRecord(folder) : undefined;
  return folderStatus(folder, pending ? [pending] : requireRecords(folder));
}

/** Needs no network, and changes nothing. */
export async function status(context: Context, root: string): Promise<Status> {
  const { parts, absent } = await partsOf(root, context.report);
  const all: Status[] = [];
  for (const part of parts) all.push(await statusOf(context, part.root));
  // A folder of mods has the backups of the items that were pruned.
  if (!parts.some(({ prefix }) => prefix === '')) all.push(await folderStatus(new Folder(root), []));
  if (absent.length > 0)
    context.report({ type: 'warning', message: `Asked for, and not installed: item ${listSome(absent)}.` });
  const total = (kind: 'backups' | 'rollback' | 'staged'): Usage => totalUsage(all.map((one) => one[kind]));
  return {
    targets: all.flatMap(({ targets }) => targets),
    unfinished: absent.length > 0 || all.some(({ unfinished }) => unfinished),
    backups: total('backups'),
    rollback: total('rollback'),
    staged: total('staged'),
  };
}
