import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import * as v from 'valibot';
import { SteamdlError } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { writeWhole } from '../../base/files.js';
import { StoredFormat } from '../../base/stored.js';
import type { Folder } from './folder.js';
import { addToHistory, eventOf } from './history.js';

const FORMAT = new StoredFormat(1, v.object({ time: v.string() }));

/** The file alone counts, so that damage to it lifts no hold. */
export function isHeld(folder: Folder): boolean {
  return existsSync(folder.paths.hold);
}

export async function heldSince(folder: Folder): Promise<string | undefined> {
  return (await FORMAT.read(folder.paths.hold))?.time;
}

/** Whether the folder takes no update. Says so if it does not. */
export function skipsHeld(folder: Folder, report: Report): boolean {
  if (!isHeld(folder)) return false;
  if ([...folder.records.values()].some(({ patching }) => patching)) {
    throw new SteamdlError('content', `${folder.root} is held, but an interrupted update has left it half-patched.`, {
      hint: `To restore its build: steamdl verify --repair ${folder.root}`,
    });
  }
  report({
    type: 'notice',
    message: `${folder.root} is held, so it takes no update. To allow updates: steamdl unhold ${folder.root}`,
  });
  return true;
}

/** Gives whether that changed anything. */
export async function setHold(folder: Folder, held: boolean): Promise<boolean> {
  if (isHeld(folder) === held) return false;
  folder.assertHeld();
  await (held
    ? writeWhole(folder.paths.hold, FORMAT.stringify({ time: new Date().toISOString() }))
    : rm(folder.paths.hold));
  for (const { target } of folder.records.values())
    await addToHistory(folder, eventOf(held ? 'hold' : 'unhold', target));
  return true;
}
