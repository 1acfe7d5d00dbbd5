import { definedOnly } from '../base/collections.js';
import { usageError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { sameName } from '../base/text.js';
import { PathFilter, parseFileList } from '../content/filter.js';
import { anyGlob } from '../content/globs.js';
import type { Selection } from '../content/selection.js';
import { selection } from '../content/selection.js';
import { MOST_SHARDS, parseShard } from '../content/shard.js';
import { checkItemName } from '../install/mods/names.js';
import { parseDepot, parseId } from './ids.js';
import { type ItemList, readItemList } from './item-list.js';
import { checked } from './option-kinds.js';
import type { ContentOptions, TargetOptions } from './options.js';
import { TARGET } from './options.js';
import { readUserText } from './user-file.js';

/** Options that have been checked, and the selection that they describe. */
export interface CheckedOptions extends TargetOptions {
  selection: Selection;
  /** What `workshop` names. */
  itemList?: ItemList;
}

export interface AppRequest extends CheckedOptions {
  app: number;
  /** The branches to save a mirror's request under, where `all` is among them. */
  followedAs?: readonly string[];
}

function parseDepots(values: ContentOptions['depot']): Selection['depots'] {
  const depots = values?.map(parseDepot);
  const clash = depots?.find((depot) =>
    depots.some(({ id, manifest }) => id === depot.id && manifest !== depot.manifest),
  );
  if (clash) throw usageError(`Depot ${clash.id} is named with two different manifests.`);
  return depots;
}

async function readFileList(path: string, report: Report): Promise<string[]> {
  const lines = parseFileList(await readUserText('file list', path, report));
  if (lines.length === 0) throw usageError(`The file list ${path} is empty.`);
  return lines;
}

/** As an empty list is refused, a word stands for one. */
async function readWorkshop(given: (string | number)[], report: Report): Promise<ItemList> {
  if (given.length === 0) throw usageError('The option "workshop" lists no item.', 'To take no items, give "none".');
  const isNone = given.length === 1 && sameName(String(given[0]), 'none');
  return readItemList(isNone ? [] : given, report);
}

/** `remembered` is what a folder's record says, which the options override one by one. */
export async function checkOptions(
  given: TargetOptions,
  report: Report,
  remembered?: Selection,
): Promise<CheckedOptions> {
  const options = checked(TARGET, given);
  const { filelist, shard } = options;
  if (shard !== undefined && !parseShard(shard))
    throw usageError(
      `--shard takes <i>/<n>, as in 1/4, with i from 1 to n and n up to ${MOST_SHARDS}, not "${shard}".`,
    );
  const asked = definedOnly({
    ...Object.fromEntries(Object.entries(options).filter(([name]) => name in selection.entries)),
    depots: parseDepots(options.depot),
    skipDepots: options.skipDepot?.map((id) => parseId('depot', id)),
    language: options.language?.trim().toLowerCase(),
    mods: options.mod,
    fileList: filelist === undefined ? undefined : await readFileList(filelist, report),
  });
  // Made only to refuse a bad pattern before anything connects.
  new PathFilter(asked);
  anyGlob(options.keep);
  if (options.itemName !== undefined) checkItemName(options.itemName);
  const itemList = options.workshop && (await readWorkshop(options.workshop, report));
  return { ...options, selection: { ...remembered, ...asked }, ...(itemList && { itemList }) };
}
