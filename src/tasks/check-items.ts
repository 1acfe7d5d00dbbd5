import { usageError } from '../base/errors.js';
import { absolutePath } from '../base/files.js';
import { hostedOrigin } from '../content/hosted.js';
import { type Item, isHosted } from '../content/items.js';
import { narrowsOtherwise } from '../content/narrowing.js';
import type { Selection } from '../content/selection.js';
import { itemKey } from '../content/target.js';
import { isUnfinished, readFolder } from '../install/open.js';
import type { InstallRecord } from '../install/record/record.js';
import type { Run } from '../run/client.js';
import { type Outcome, settle } from '../run/outcome.js';
import { openSource } from '../run/sources.js';
import type { Values } from '../targets/option-kinds.js';
import type { FROM_MIRROR, LOCKED } from '../targets/options.js';
import { type LeftItem, leftItems, orderFor, planSaved, wantedItems } from '../workshop/wanted.js';

export type ItemsCheckOptions = Values<typeof FROM_MIRROR & typeof LOCKED>;

export interface ItemCheck {
  item: string;
  app: number;
  title: string;
  out: string;
  installed: boolean;
  upToDate: boolean;
}

export interface ItemsCheck {
  items: (Outcome<ItemCheck> & { item: string })[];
  left: LeftItem[];
}

/** A narrow run moves the record to the new manifest, and leaves out files that the folder was asked for. */
function lacksFiles({ partial, selection }: InstallRecord, asked: Selection): boolean {
  return (partial || narrowsOtherwise(selection, asked)) && !narrowsOtherwise(asked, selection);
}

async function checkItem(
  { report }: Run,
  { id: item, app, title, content }: Item,
  out: string,
  asked: Selection,
): Promise<ItemCheck> {
  // Only its files say which revision of a hosted item is here.
  const folder = await readFolder(out, report, isHosted(content));
  const record = folder.records.get(itemKey(item));
  const isCurrent = !isHosted(content)
    ? record?.depots.some(({ manifest }) => manifest === content.manifest)
    : record?.depots.length === 0 &&
      record.files.every(({ origin, type }) => type !== 'file' || origin === hostedOrigin(content));
  return {
    item,
    app,
    title,
    out,
    installed: record !== undefined,
    upToDate: record !== undefined && isCurrent === true && !lacksFiles(record, asked) && !isUnfinished(folder),
  };
}

/** Whether `workshop` would fetch anything for a folder of mods. It changes nothing. */
export async function checkItems(run: Run, root: string, options: ItemsCheckOptions = {}): Promise<ItemsCheck> {
  const all = await planSaved(run, await openSource(run, options), absolutePath(root), options);
  if (all.plans.length === 0) throw usageError(`${absolutePath(root)} holds no Workshop items.`);
  for (const plan of all.plans) plan.mods.place(orderFor(all, plan));
  const result: ItemsCheck = { items: [], left: [] };
  for (const { item, mods, request } of wantedItems(all)) {
    const outcome = await settle(run, async () => {
      if ('error' in item) throw item.error;
      return { result: await checkItem(run, item, mods?.pathOf(item.id) ?? root, request?.selection ?? {}) };
    });
    result.items.push({ item: item.id, ...outcome });
  }
  for (const { mods, requests } of all.plans) result.left.push(...(await leftItems(mods, requests)));
  return result;
}
