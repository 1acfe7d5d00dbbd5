import * as v from 'valibot';
import { hasCode, SteamdlError, usageError } from '../base/errors.js';
import { readIfPresent, writeWhole } from '../base/files.js';
import { withFileLock } from '../base/folder-lock.js';
import { id64, StoredFormat } from '../base/stored.js';
import { listSome, sameName } from '../base/text.js';
import { type Catalog, catalog, DEFAULT_BRANCH } from '../content/catalog.js';
import { type ItemVersion, itemVersion } from '../content/item-version.js';
import type { ItemLookUp } from '../content/items.js';
import { decodeUserText } from '../formats/user-text.js';

export const LOCK_FILE = 'steamdl.lock';

/** Something in a collection or a list that had no content, so that `--locked` passes over it as Steam did. */
const emptyPin = v.object({ id: id64, unavailable: v.string(), isPage: v.optional(v.boolean()) });
const itemPin = v.union([itemVersion, emptyPin]);
export type ItemPin = v.InferOutput<typeof itemPin>;

export interface Pins {
  builds: Catalog[];
  items?: ItemPin[];
}

const LOCK = new StoredFormat<Pins>(1, v.object({ builds: v.array(catalog), items: v.optional(v.array(itemPin)) }));

export async function readPins(): Promise<Pins> {
  return parsePins(await readIfPresent(LOCK_FILE), LOCK_FILE);
}

export function parsePins(bytes: Buffer | undefined, path: string): Pins {
  try {
    return bytes ? LOCK.parse(decodeUserText(bytes).text, path) : { builds: [] };
  } catch (error) {
    if (!hasCode(error, 'content')) throw error;
    throw usageError(error.message, 'Restore it from version control, or delete it and run: steamdl lock');
  }
}

export function findPin(pins: Catalog[], app: number, branch: string = DEFAULT_BRANCH): Catalog | undefined {
  return pins.find((pin) => pin.app === app && sameName(pin.branch, branch));
}

export async function pinnedCatalog(app: number, branch: string = DEFAULT_BRANCH): Promise<Catalog> {
  const pin = findPin((await readPins()).builds, app, branch);
  if (pin) return pin;
  throw usageError(
    `${LOCK_FILE} does not pin branch "${branch}" of app ${app}.`,
    `Pin it with: steamdl lock ${app} --branch ${branch}`,
  );
}

export function pinnedVersions({ items = [] }: Pins): Map<string, ItemVersion> {
  return new Map(items.flatMap((pin) => ('unavailable' in pin ? [] : [[pin.id, pin]])));
}

export async function pinnedItems(): Promise<ItemLookUp> {
  const pins = new Map((await readPins()).items?.map((pin) => [pin.id, pin]));
  return async (ids) =>
    ids.map((id) => {
      const pin = pins.get(id);
      if (!pin) {
        const lacking = ids.filter((one) => !pins.has(one));
        throw usageError(
          `${LOCK_FILE} does not pin item ${listSome(lacking)}.`,
          `Pin it with: steamdl lock --workshop ${id}. Or give lock the same list and flags as this command.`,
        );
      }
      if (!('unavailable' in pin)) return pin;
      const error = new SteamdlError('not-found', `${LOCK_FILE} has no version of item ${id}. ${pin.unavailable}`);
      return { id, error, isPage: pin.isPage };
    });
}

function withItems(earlier: Pins, added: ItemPin[]): ItemPin[] | undefined {
  const pins = new Map([...(earlier.items ?? []), ...added].map((pin) => [pin.id, v.parse(itemPin, pin)]));
  return pins.size > 0 ? [...pins.values()].sort((a, b) => (BigInt(a.id) < BigInt(b.id) ? -1 : 1)) : undefined;
}

/**
 * Gives the pins that were there before, which are read under the lock so that another run's are kept.
 * The file is sorted and has no time in it, so that it changes only when a pin does.
 */
export function savePins({ builds: added, items = [] }: Pins, signal: AbortSignal): Promise<Pins> {
  return withFileLock(LOCK_FILE, signal, async ({ assertHeld }) => {
    const earlier = await readPins();
    const builds = [...earlier.builds.filter(({ app, branch }) => !findPin(added, app, branch)), ...added];
    builds.sort((a, b) => a.app - b.app || (a.branch < b.branch ? -1 : 1));
    await writeWhole(LOCK_FILE, LOCK.stringify({ builds, items: withItems(earlier, items) }), { confirm: assertHeld });
    return earlier;
  });
}
