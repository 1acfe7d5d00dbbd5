import { rm } from 'node:fs/promises';
import * as v from 'valibot';
import { writeWhole } from '../../base/files.js';
import { id32, StoredFormat } from '../../base/stored.js';
import type { Folder } from './folder.js';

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

export async function saveSwitching(folder: Folder, key: string, state: Switching | undefined): Promise<void> {
  folder.assertHeld();
  const path = folder.paths.switching(key);
  await (state ? writeWhole(path, FORMAT.stringify(state)) : rm(path, { force: true }));
}
