import { damaged, SteamdlError } from '../../base/errors.js';
import { checkSize, LIMITS } from '../../base/limits.js';
import type { ReadableStore, Store } from '../store/store.js';
import { ENTRY, type Entry, HINT, type IndexKey, indexKey } from './format.js';

// An app's log: entries numbered from 1, each made only if it is absent, and never changed or deleted.
// So of two writers one gets the next number, and a slow one cannot take an old one.

export const INDEX_FOLDER = 'apps';
const ENTRIES_AT_ONCE = 16;

export const hintPath = (app: IndexKey): string => `${INDEX_FOLDER}/${app}.json`;
const entryPath = (app: IndexKey, number: number): string => `${INDEX_FOLDER}/${app}/${number}.json`;

export function lacking(store: ReadableStore, path: string): SteamdlError {
  return new SteamdlError('content', `${store.at(path)} is missing or damaged, and the mirror's index needs it.`, {
    hint: 'If the mirror is being copied, let that finish. Otherwise restore that file.',
  });
}

async function readEntry(store: ReadableStore, app: IndexKey, number: number): Promise<Entry | undefined> {
  const path = entryPath(app, number);
  const text = await store.read(path, LIMITS.mirrorIndexBytes);
  if (!text) return undefined;
  const entry = ENTRY.parse(text.toString(), store.at(path));
  if (entry.number !== number || entry.since < 1 || entry.since > number) throw lacking(store, path);
  if ([...entry.builds, ...entry.recent.builds].some(({ catalog }) => indexKey(catalog) !== app))
    throw damaged(`${store.at(path)} lists builds of another app.`);
  return entry;
}

async function requireEntry(store: ReadableStore, app: IndexKey, number: number): Promise<Entry> {
  const entry = await readEntry(store, app, number);
  if (!entry) throw lacking(store, entryPath(app, number));
  return entry;
}

/** Needs no listing: from an entry that is known to be there, it strides ahead and then halves the distance. */
export async function lastEntry(store: ReadableStore, app: IndexKey, known: number): Promise<Entry | undefined> {
  let last: Entry | undefined;
  let [present, absent] = [known, Number.POSITIVE_INFINITY];
  while (absent - present > 1) {
    const stride = Math.max(1, present - known);
    const number = present + Math.min(stride, Math.floor((absent - present) / 2));
    const entry = await readEntry(store, app, number);
    if (entry) [last, present] = [entry, number];
    else absent = number;
  }
  return last ?? (known > 0 ? requireEntry(store, app, known) : undefined);
}

/** The entries that still count, up to `last`. */
export async function* entriesTo(store: ReadableStore, app: IndexKey, last: Entry): AsyncGenerator<Entry> {
  for (let from = last.since; from < last.number; from += ENTRIES_AT_ONCE) {
    const length = Math.min(ENTRIES_AT_ONCE, last.number - from);
    yield* await Promise.all(Array.from({ length }, (_, at) => requireEntry(store, app, from + at)));
  }
  yield last;
}

/** A gap could pass for the log's end, so whoever can list the store makes sure that there is none. */
export async function refuseGaps(store: Store, app: IndexKey): Promise<void> {
  const numbers = new Set<number>();
  let highest = 0;
  for await (const page of store.list(`${INDEX_FOLDER}/${app}`)) {
    for (const { name } of page) {
      const number = Number(/^([1-9]\d*)\.json$/.exec(name)?.[1] ?? 0);
      numbers.add(number);
      highest = Math.max(highest, number);
    }
  }
  // A listing may pass over an entry that was made while it ran.
  for (let number = 1; number < highest; number++) if (!numbers.has(number)) await requireEntry(store, app, number);
}

export function saveHint(store: Store, app: IndexKey, last: number, fsync: boolean): Promise<void> {
  return store.write(hintPath(app), HINT.stringify({ last }, 0), { fsync });
}

/** False if another writer has taken the entry's number. */
export async function append(store: Store, app: IndexKey, entry: Entry, fsync: boolean): Promise<boolean> {
  const [path, text] = [entryPath(app, entry.number), ENTRY.stringify(entry, 0)];
  checkSize(store.at(path), Buffer.byteLength(text), LIMITS.mirrorIndexBytes);
  if (await store.create(path, text, { fsync })) {
    await saveHint(store, app, entry.number, fsync);
    return true;
  }
  // A name that is taken and cannot be read would have the caller try for ever.
  await requireEntry(store, app, entry.number);
  return false;
}
