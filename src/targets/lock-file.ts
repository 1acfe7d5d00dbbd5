import * as v from 'valibot';
import { hasCode, usageError } from '../base/errors.js';
import { readIfPresent, writeWhole } from '../base/files.js';
import { withFileLock } from '../base/folder-lock.js';
import { StoredFormat } from '../base/stored.js';
import { sameName } from '../base/text.js';
import { type Catalog, catalog, DEFAULT_BRANCH } from '../content/catalog.js';
import { decodeUserText } from '../formats/user-text.js';

export const LOCK_FILE = 'steamdl.lock';

const LOCK = new StoredFormat<{ builds: Catalog[] }>(1, v.object({ builds: v.array(catalog) }));

export async function readPins(): Promise<Catalog[]> {
  return parsePins(await readIfPresent(LOCK_FILE), LOCK_FILE);
}

export function parsePins(bytes: Buffer | undefined, path: string): Catalog[] {
  try {
    return bytes ? LOCK.parse(decodeUserText(bytes).text, path).builds : [];
  } catch (error) {
    if (!hasCode(error, 'content')) throw error;
    throw usageError(error.message, 'Restore it from version control, or delete it and run: steamdl lock');
  }
}

export function findPin(pins: Catalog[], app: number, branch: string = DEFAULT_BRANCH): Catalog | undefined {
  return pins.find((pin) => pin.app === app && sameName(pin.branch, branch));
}

export async function pinnedCatalog(app: number, branch: string = DEFAULT_BRANCH): Promise<Catalog> {
  const pin = findPin(await readPins(), app, branch);
  if (pin) return pin;
  throw usageError(
    `${LOCK_FILE} does not pin branch "${branch}" of app ${app}.`,
    `Pin it with: steamdl lock ${app} --branch ${branch}`,
  );
}

/**
 * Gives the pins that were there before, which are read under the lock so that another run's are kept.
 * The file is sorted and has no time in it, so that it changes only when a build does.
 */
export function savePins(added: Catalog[], signal: AbortSignal): Promise<Catalog[]> {
  return withFileLock(LOCK_FILE, signal, async ({ assertHeld }) => {
    const earlier = await readPins();
    const builds = [...earlier.filter(({ app, branch }) => !findPin(added, app, branch)), ...added];
    builds.sort((a, b) => a.app - b.app || (a.branch < b.branch ? -1 : 1));
    await writeWhole(LOCK_FILE, LOCK.stringify({ builds }), { confirm: assertHeld });
    return earlier;
  });
}
