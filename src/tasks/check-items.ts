import { usageError } from '../base/errors.js';
import { absolutePath } from '../base/paths.js';
import { type Item, isHosted, originOf } from '../content/items.js';
import { narrowsOtherwise } from '../content/narrowing.js';
import type { Selection } from '../content/selection.js';
import { itemKey } from '../content/target.js';
import { isUnfinished, readFolder } from '../install/open.js';
import { type InstallRecord, itemVersions } from '../install/record/record.js';
import type { Run } from '../run/client.js';
import { servicesOf } from '../run/folders.js';
import { type Outcome, settle } from '../run/outcome.js';
import { openSource } from '../run/sources.js';
import type { Values } from '../targets/option-kinds.js';
import type { FROM_MIRROR, LOCKED, REJECTED } from '../targets/options.js';
import type { Services } from '../transfer/pipeline.js';
import { holdsBack, isOlderItem } from '../workshop/fetch.js';
import { type LeftItem, leftItems, orderFor, planSaved, wantedItems } from '../workshop/wanted.js';

export type ItemsCheckOptions = Values<typeof FROM_MIRROR & typeof LOCKED & typeof REJECTED>;

export interface ItemCheck {
  item: string;
  app: number;
  title: string;
  out: string;
  installed: boolean;
  upToDate: boolean;
  /** The version on offer is an earlier one than the folder has. */
  older?: boolean;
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
  offered: Item,
  out: string,
  asked: Selection,
  options: ItemsCheckOptions,
  services: Services,
): Promise<ItemCheck> {
  const { id: item, app, title, content } = offered;
  // Only its files say which revision of a hosted item is here.
  const folder = await readFolder(out, services.report, isHosted(content));
  const record = folder.records.get(itemKey(item));
  const isCurrent = record && itemVersions(record)[0]?.origin === originOf(offered) && !lacksFiles(record, asked);
  return {
    item,
    app,
    title,
    out,
    installed: record !== undefined,
    upToDate: !isUnfinished(folder) && (isCurrent || (await holdsBack(folder, offered, options, services))),
    ...(isOlderItem(offered, record) && { older: true }),
  };
}

/** Whether `workshop` would fetch anything for a folder of mods. It changes nothing. */
export async function checkItems(run: Run, root: string, options: ItemsCheckOptions = {}): Promise<ItemsCheck> {
  const services = servicesOf(run, await openSource(run, options));
  const all = await planSaved(run, services.source, absolutePath(root), options);
  if (all.plans.length === 0) throw usageError(`${absolutePath(root)} holds no Workshop items.`);
  for (const plan of all.plans) plan.mods.place(orderFor(all, plan));
  const result: ItemsCheck = { items: [], left: [] };
  for (const { item, mods, request } of wantedItems(all)) {
    const outcome = await settle(run, async () => {
      if ('error' in item) throw item.error;
      return {
        result: await checkItem(item, mods?.pathOf(item.id) ?? root, request?.selection ?? {}, options, services),
      };
    });
    result.items.push({ item: item.id, ...outcome });
  }
  for (const { mods, requests } of all.plans) result.left.push(...(await leftItems(mods, requests)));
  return result;
}
