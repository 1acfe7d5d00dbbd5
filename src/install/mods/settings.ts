import * as v from 'valibot';
import { type Frozen, unique } from '../../base/collections.js';
import { id64, StoredFormat } from '../../base/stored.js';
import { folderPath } from '../paths.js';

const settings = v.object({
  /** The ids of the folder's requests, in the order given. */
  order: v.array(v.string()),
  itemName: v.optional(v.string()),
  withRequired: v.optional(v.boolean()),
  /** The folder of each item that is not named by its id. */
  names: v.record(id64, v.pipe(folderPath, v.excludes('/'))),
  /** What each item requires, so that the load order is known with no network. */
  requires: v.record(id64, v.array(id64)),
});

/** What a folder of mods remembers for all of its requests together. */
export type ModsSettings = Frozen<v.InferOutput<typeof settings>>;

export const MODS_SETTINGS: StoredFormat<ModsSettings> = new StoredFormat(1, settings);

export const NO_SETTINGS: ModsSettings = { order: [], names: {}, requires: {} };

/** New entries go last. Those that are given then change places among themselves, and the others stay. */
export function reordered(before: readonly string[], given: readonly string[]): string[] {
  const moving = new Set(given);
  const next = moving.values();
  return unique([...before, ...given]).map((one) => (moving.has(one) ? (next.next().value as string) : one));
}
