import * as v from 'valibot';
import type { Frozen } from '../../base/collections.js';
import { writeWhole } from '../../base/files.js';
import { id32, id64, StoredFormat, storedAlike } from '../../base/stored.js';
import type { Target } from '../../content/target.js';
import { changedItems } from '../rollback/data.js';
import type { Folder } from './folder.js';
import type { InstallRecord } from './record.js';

const MOST_EVENTS = 1000;
const MOST_ITEMS = 200;

export const historyEvent = v.object({
  time: v.string(),
  /** `install`, `update`, `repair`, `rollback`, `stage`, `hold` or `unhold`. */
  action: v.string(),
  app: id32,
  item: v.optional(id64),
  /** Those of a game's items that came, went or changed. */
  items: v.optional(v.array(id64)),
  build: v.nullable(id32),
  previous: v.nullable(id32),
});

export type HistoryEvent = Frozen<v.InferOutput<typeof historyEvent>>;

const FORMAT = new StoredFormat<{ events: readonly HistoryEvent[] }>(1, v.object({ events: v.array(historyEvent) }));

export function eventOf(action: string, target: Target, previous?: Target): HistoryEvent {
  const buildOf = (one: Target | undefined): number | null => (one?.kind === 'app' ? one.build : null);
  const item = target.kind === 'workshop' ? target.item : undefined;
  return {
    time: new Date().toISOString(),
    action,
    app: target.app,
    item,
    build: buildOf(target),
    previous: buildOf(previous),
  };
}

export function changeEvent(
  action: string,
  next: InstallRecord,
  previous?: InstallRecord,
  time?: string,
): HistoryEvent {
  const event = eventOf(action, next.target, previous?.target);
  const items = next.target.kind === 'app' ? changedItems(previous ?? { ...next, items: [] }, next) : [];
  return { ...event, time: time ?? event.time, items: items.length > 0 ? items.slice(0, MOST_ITEMS) : undefined };
}

/** Oldest first. */
export async function readHistory(folder: Folder): Promise<readonly HistoryEvent[]> {
  return (await FORMAT.read(folder.paths.history))?.events ?? [];
}

/** An event that is there already is not added again, as the step after a switch may be repeated. */
export async function addToHistory(folder: Folder, event: HistoryEvent): Promise<void> {
  const earlier = await readHistory(folder);
  if (earlier.slice(-1).some((last) => storedAlike(last, event))) return;
  const events = [...earlier, event].slice(-MOST_EVENTS);
  folder.assertHeld();
  await writeWhole(folder.paths.history, FORMAT.lines({}, 'events', events), { fsync: false });
}
