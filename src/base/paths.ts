// Paths and addresses as users give them.

import { realpath } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { usageError } from './errors.js';

/** A shell does this only for a word of its own, and nothing does it for a settings file. */
export function expandHome(path: string): string {
  return /^~([/\\]|$)/.test(path) ? homedir() + path.slice(1) : path;
}

/** With `/` on every system, as results give paths. Windows takes either separator. */
export function absolutePath(path: string): string {
  return localPath(path).replaceAll(sep, '/');
}

/** Where a path that the user gave leads on this machine. */
export function localPath(path: string): string {
  return resolve(expandHome(requireLocal(path)));
}

/** One letter before the colon is a drive. `s3:/bucket` is a typing mistake, and not a folder. */
export function isUrl(address: string): boolean {
  return /^([a-z][a-z\d+.-]+:\/\/|s3:)/i.test(address);
}

/** For what may be a mirror's URL, which stays as it is. */
export function absoluteAddress(address: string): string {
  return isUrl(address) ? address : absolutePath(address);
}

/** Only the scheme is repeated, as the rest may hold a password. */
export function requireLocal(path: string): string {
  if (!isUrl(path)) return path;
  const hint = 'Only a mirror can be in a bucket: steamdl mirror <app> -o s3://bucket/prefix';
  throw usageError(`A path on this machine is needed, not a URL (${path.split(':')[0]}://).`, hint);
}

/** With the links resolved in as much of it as exists. */
export function realPath(path: string): Promise<string> {
  return realpath(path).catch(async () =>
    dirname(path) === path ? path : join(await realPath(dirname(path)), basename(path)),
  );
}
