import { damaged, unlessFails } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import type { ReadableStore, Store } from './store/store.js';

export const KEY_FOLDER = '.keys';

export async function readKey(store: ReadableStore, depot: number): Promise<Buffer | undefined> {
  const path = `${KEY_FOLDER}/${depot}.key`;
  // A bucket's policy may keep this folder from a reader, who then asks Steam.
  const file = store.holdsKeys ? await unlessFails(store.read(path, LIMITS.pathLength), 'auth') : undefined;
  const hex = file?.toString().trim();
  if (hex !== undefined && !/^[\da-f]{64}$/.test(hex)) throw damaged(`${store.at(path)} is damaged.`);
  return hex === undefined ? undefined : Buffer.from(hex, 'hex');
}

export async function saveKey(store: Store, depot: number, key: Buffer): Promise<void> {
  // In a folder, writing it again also puts its mode right.
  if (store.isRemote && (await unlessFails(readKey(store, depot), 'content'))?.equals(key)) return;
  await store.write(`${KEY_FOLDER}/${depot}.key`, `${key.toString('hex')}\n`, { secret: true });
}
