import * as v from 'valibot';
import type { Frozen } from '../base/collections.js';
import type { Report } from '../base/events.js';
import { LIMITS } from '../base/limits.js';
import { SavedRequests } from '../base/saved-requests.js';
import { id32, id64, StoredFormat } from '../base/stored.js';
import { sha256 } from '../formats/hashes.js';
import { requestFiles } from './requests.js';
import type { Store } from './store/store.js';

/** Apart from the apps' requests, among which an older release would take these for damage. */
const FOLDER = '.steamdl/asked-items';

const schema = v.object({
  /** The game that the items go with, or 0. */
  app: id32,
  branch: v.string(),
  /** Ids, and the absolute paths of list files. */
  list: v.array(v.string()),
  /** What the list last held, for a machine that does not have its files. */
  ids: v.array(id64),
  withRequired: v.optional(v.boolean()),
});

/** A list of Workshop items that a mirror follows. */
export type FollowedList = Frozen<v.InferOutput<typeof schema>>;
const FORMAT = new StoredFormat<FollowedList>(1, schema);

function nameOf({ app, branch, list }: FollowedList): string {
  return `${app}-${sha256(JSON.stringify([branch.toLowerCase(), list])).slice(0, 12)}`;
}

function listsOf(store: Store): SavedRequests<FollowedList> {
  return new SavedRequests(requestFiles(store, FOLDER, LIMITS.mirrorIndexBytes), {
    nameOf,
    stringify: (request) => FORMAT.stringify(v.parse(schema, request)),
    parse: (text, path) => FORMAT.parse(text, path),
  });
}

/** Those of one game, or all. */
export async function followedLists(store: Store, report: Report, app?: number): Promise<FollowedList[]> {
  const lists = await listsOf(store).load(
    (name) => app === undefined || name.startsWith(`${app}-`),
    (damage) => void report({ type: 'warning', message: `${damage} It is ignored.` }),
  );
  return [...lists.values()];
}

export function followList(store: Store, list: FollowedList): Promise<void> {
  return listsOf(store).save(list);
}

export function forgetLists(store: Store, lists: FollowedList[]): Promise<void> {
  return listsOf(store).remove(lists.map(nameOf));
}
