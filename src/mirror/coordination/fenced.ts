import { inBatches } from '../../base/collections.js';
import type { Store } from '../store/store.js';

const DELETES_IN_BATCH = 1000;

/** A store that calls `check` before each change. Chunks are not checked: an extra one harms nobody. */
export function fenced(store: Store, check: () => Promise<void>): Store {
  return {
    name: store.name,
    holdsKeys: store.holdsKeys,
    coordination: store.coordination,
    isRemote: store.isRemote,
    at: store.at.bind(store),
    read: store.read.bind(store),
    list: store.list.bind(store),
    size: store.size.bind(store),
    sha256: store.sha256.bind(store),
    openChunks: store.openChunks.bind(store),
    requireRoom: store.requireRoom.bind(store),
    lock: store.lock.bind(store),
    write: (...args) => check().then(() => store.write(...args)),
    create: (path, data, options) => check().then(() => store.create(path, data, options, check)),
    async delete(paths, folders) {
      for (const batch of inBatches(paths, DELETES_IN_BATCH))
        await check().then(() => store.delete(batch, folders, check));
    },
  };
}
