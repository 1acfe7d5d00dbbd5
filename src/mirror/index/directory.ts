import * as v from 'valibot';
import { SteamdlError, unlessFails } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { id32, id64, StoredFormat } from '../../base/stored.js';
import { itemKey } from '../../content/target.js';
import type { ReadableStore, Store } from '../store/store.js';
import { indexesIn } from './builds.js';
import type { IndexKey } from './format.js';
import { INDEX_FOLDER } from './log.js';

// A web server lists no folder, so one file names a mirror's apps and items.

export const DIRECTORY = `${INDEX_FOLDER}/index.json`;
const FORMAT = new StoredFormat<{ apps: number[]; items: string[] }>(
  2,
  v.object({ apps: v.array(id32), items: v.array(id64) }),
);

export function canList(store: ReadableStore): store is Store {
  return 'list' in store;
}

/** The apps, and then the Workshop items, of any mirror. */
export async function directoryOf(store: ReadableStore): Promise<IndexKey[]> {
  // A public bucket may refuse to be listed.
  const listed = canList(store) && (await unlessFails(indexesIn(store), 'auth'));
  if (listed) return listed;
  const body = await store.read(DIRECTORY, LIMITS.mirrorIndexBytes);
  if (!body) {
    throw new SteamdlError('not-found', `${store.at(DIRECTORY)} is missing, so the mirror cannot be listed.`, {
      hint: 'Check the URL. If an older steamdl wrote the mirror, run this once where it is kept: steamdl mirror --verify -o <dir>',
    });
  }
  const { apps, items } = FORMAT.parse(body.toString(), store.at(DIRECTORY));
  return [...apps, ...items.map(itemKey)];
}

/** Looks again after each write, as it may have replaced the longer list of another writer. */
export async function updateDirectory(store: Store, mayCreate: boolean, fsync?: boolean): Promise<void> {
  let stored = (await unlessFails(store.read(DIRECTORY, LIMITS.mirrorIndexBytes), 'content'))?.toString();
  while (stored !== undefined || mayCreate) {
    const keys = await indexesIn(store);
    const items = keys.flatMap((key) => (typeof key === 'string' ? key.slice(itemKey('').length) : []));
    const text = FORMAT.stringify({ apps: keys.filter((key) => typeof key === 'number'), items }, 0);
    if (text === stored || keys.length === 0) return;
    await store.write(DIRECTORY, text, { fsync });
    stored = text;
  }
}
