import { realpath, stat } from 'node:fs/promises';
import { usageError } from '../../base/errors.js';
import { ifPresent } from '../../base/files.js';
import { isUrl, localPath } from '../../base/paths.js';
import type { Network } from '../../net/network.js';
import { FolderStore } from './folder.js';
import { parseAddress } from './s3/address.js';
import type { ReadableStore, Store } from './store.js';
import { WebStore } from './web.js';

const BUCKET = /^s3:/i;

/** Loaded here, as most runs meet no bucket. */
const buckets = () => import('./s3/store.js');

/** A mirror to take content from. */
export async function openStore(address: string, network: Network): Promise<ReadableStore> {
  if (/^https?:\/\//i.test(address)) return new WebStore(address, network);
  if (BUCKET.test(address)) return (await buckets()).openBucket(address, network, 'from');
  if (isUrl(address)) throw usageError('--from takes a folder, s3://bucket/prefix, or an http or https URL.');
  if (!(await ifPresent(stat(address)))?.isDirectory()) throw usageError(`The mirror ${address} is not a folder.`);
  return new FolderStore(address);
}

/** A mirror to add to or look after, which need not exist yet. */
export async function openOwnStore(address: string, network: Network): Promise<Store> {
  if (BUCKET.test(address)) return (await buckets()).openBucket(address, network, 'own');
  if (isUrl(address)) throw usageError('A mirror is kept in a folder, or at s3://bucket/prefix.');
  return new FolderStore(address);
}

/** The same however the address is spelt, and whichever link or mount leads to the folder. */
async function identityOf(address: string): Promise<string> {
  if (BUCKET.test(address)) return JSON.stringify(parseAddress(address));
  if (isUrl(address)) return address;
  const path = localPath(address);
  const stats = await ifPresent(stat(path, { bigint: true }));
  if (!stats) return path;
  // Some shares number no file.
  return stats.ino === 0n ? realpath(path) : `${stats.dev} ${stats.ino}`;
}

export async function isSameMirror(a: string, b: string): Promise<boolean> {
  return (await identityOf(a)) === (await identityOf(b));
}
