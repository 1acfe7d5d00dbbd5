import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import * as v from 'valibot';
import { namesIn, writeWhole } from '../../base/files.js';
import { id32, StoredFormat } from '../../base/stored.js';
import type { Folder } from './folder.js';
import { type HistoryEvent, readHistory } from './history.js';

// How far a switch with the user's commands has come, so that the next run can finish it. It holds no command.

const switching = v.object({
  /** The server may be stopped for the update, is running and waits for its check, or may be stopped for the rollback. */
  step: v.picklist(['switching', 'checking', 'undoing']),
  build: v.nullable(id32),
  previous: v.nullable(id32),
  /** When it began. The history and the rollback data say what has happened since. */
  time: v.string(),
});

export type Switching = Readonly<v.InferOutput<typeof switching>>;

const FORMAT = new StoredFormat<Switching>(1, switching);

export function readSwitching(folder: Folder, key: string): Promise<Switching | undefined> {
  return FORMAT.read(folder.paths.switching(key));
}

/** Whether a switch of any of the folder's apps has begun and not ended. Its run may be alive or dead. */
export async function isSwitching(folder: Folder): Promise<boolean> {
  const keys = [...folder.records.keys(), ...(await namesIn(folder.paths.prepared()))];
  return keys.some((key) => existsSync(folder.paths.switching(key)));
}

/** What last changed the app's files since the switch began. A repair counts only if nothing else has. */
export async function changeSince(folder: Folder, key: string, { time }: Switching): Promise<HistoryEvent | undefined> {
  const since = (await readHistory(folder)).filter((event) => event.time >= time && String(event.app) === key);
  const last = (...actions: string[]): HistoryEvent | undefined =>
    since.findLast(({ action }) => actions.includes(action));
  return last('install', 'update', 'rollback') ?? last('repair');
}

export async function saveSwitching(folder: Folder, key: string, state: Switching | undefined): Promise<void> {
  folder.assertHeld();
  const path = folder.paths.switching(key);
  await (state ? writeWhole(path, FORMAT.stringify(state)) : rm(path, { force: true }));
}
