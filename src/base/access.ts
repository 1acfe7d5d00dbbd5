// Who owns what steamdl makes, and who may use it.

import { closeSync, constants, fchmodSync, fstatSync, lchownSync, openSync, type Stats, statSync } from 'node:fs';
import { dirname } from 'node:path';

/** Where root works in a user's folder, gives what it made to that user. Elsewhere it does nothing. */
export function chownIfRoot(path: string, { uid, gid }: Pick<Stats, 'uid' | 'gid'>): void {
  if (process.geteuid?.() !== 0 || uid === 0) return;
  try {
    lchownSync(path, uid, gid);
  } catch {
    // A share may not let root give files away.
  }
}

const SETGID_AND_GROUP_WRITE = 0o2020;

/** Through a descriptor, as another member of the group could put a link in its place. */
function shareWithGroup(path: string): void {
  const file = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const { mode } = fstatSync(file);
    fchmodSync(file, (mode & 0o7777) | ((mode & 0o700) >> 3));
  } finally {
    closeSync(file);
  }
}

/** Leaves something just made as usable as its folder is: by the owner and, unless secret, by a group that shares it. */
export function inheritAccess(path: string, secret = false): void {
  if (process.platform === 'win32') return;
  try {
    const folder = statSync(dirname(path));
    chownIfRoot(path, folder);
    if (!secret && (folder.mode & SETGID_AND_GROUP_WRITE) === SETGID_AND_GROUP_WRITE) shareWithGroup(path);
  } catch {
    // A share may have no modes.
  }
}
