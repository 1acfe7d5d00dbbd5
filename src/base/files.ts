import { randomInt } from 'node:crypto';
import type { Stats } from 'node:fs';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { mkdir, open, readFile, realpath, rename, stat, statfs, unlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { inheritAccess } from './access.js';
import { SteamdlError, systemCode } from './errors.js';
import { whenReleased } from './held.js';
import { formatBytes } from './text.js';
import { type Content, writeAll } from './writing.js';

export function isAbsent(error: unknown): boolean {
  return systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR';
}

/** The result of a file operation, or undefined where the file does not exist. */
export async function ifPresent<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}

export function readIfPresent(path: string): Promise<Buffer | undefined> {
  return ifPresent(readFile(path));
}

/**
 * For steamdl's own small files and folders, most of which are absent. A trip to the thread pool and an error cost many
 * times the system call, and a folder of mods pays that for each item.
 */
function readAtOnce<T>(path: string, read: (path: string) => T): T | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false }) && read(path);
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}

export async function readSmallFile(path: string): Promise<Buffer | undefined> {
  return readAtOnce(path, (one) => readFileSync(one));
}

export async function namesIn(folder: string): Promise<string[]> {
  return (readAtOnce(folder, (one) => readdirSync(one)) ?? []).sort();
}

/** Gives the topmost folder made. Node's recursive `mkdir` would report a read-only disk as a missing folder. */
export async function makeFolders(path: string, mode?: number): Promise<string | undefined> {
  if (await ifPresent(stat(path))) return undefined;
  const above = dirname(path) === path ? undefined : await makeFolders(dirname(path), mode);
  try {
    await mkdir(path, { mode });
    inheritAccess(path, mode !== undefined);
    return above ?? path;
  } catch (error) {
    if (await ifPresent(stat(path))) return above;
    throw error;
  }
}

export interface WriteOptions {
  /** Only the owner may read the file, or list a folder made for it. */
  secret?: boolean;
  fsync?: boolean;
  /** Called at the last moment before readers can see the file. If it throws, they never do. */
  confirm?(): void;
}

/** As far as the system allows: only root gives files away, and a share may have neither owners nor modes. */
async function copyOwnerAndMode(file: FileHandle, earlier: Stats, mode: number): Promise<void> {
  await file.chown(process.geteuid?.() === 0 ? earlier.uid : -1, earlier.gid).catch(() => {});
  await file.chmod(mode).catch(() => {});
}

async function replaceFile(
  path: string,
  data: Content,
  { secret, fsync, confirm }: Required<WriteOptions>,
): Promise<void> {
  const earlier = await ifPresent(stat(path));
  const mode = secret ? 0o600 : (earlier?.mode ?? 0o666) & 0o777;
  const temporary = `${path}.${randomInt(2 ** 32)}`;
  const file = await open(temporary, 'wx', mode);
  try {
    try {
      if (earlier) await copyOwnerAndMode(file, earlier, mode);
      else inheritAccess(temporary, secret);
      await writeAll(file, data);
      if (fsync) await file.sync();
    } finally {
      await file.close();
    }
    await whenReleased(() => {
      confirm();
      return rename(temporary, path);
    });
  } catch (error) {
    await unlink(temporary).catch(() => {});
    throw error;
  }
}

/** Readers see the old content or the new, never part of either. A link at `path` stays, and leads to the new. */
export async function writeWhole(path: string, data: Content, options: WriteOptions = {}): Promise<void> {
  const { secret = false, fsync = true, confirm = () => {} } = options;
  await makeFolders(dirname(path), secret ? 0o700 : undefined);
  const target = await realpath(path).catch(() => path);
  try {
    await replaceFile(target, data, { secret, fsync, confirm });
  } catch (error) {
    // The error would name the temporary file, or none.
    throw Object.assign(error as Error, { path });
  }
  if (fsync) await flushFolder(dirname(target));
}

export async function flushFile(path: string): Promise<void> {
  // Windows flushes only through a handle that can write.
  const file = await open(path, process.platform === 'win32' ? 'r+' : 'r');
  try {
    await file.sync();
  } catch (error) {
    throw Object.assign(error as Error, { path });
  } finally {
    await file.close();
  }
}

/** Makes renames in a folder durable, where the system can: Windows and some network file systems cannot. */
export async function flushFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  try {
    await flushFile(path);
  } catch (error) {
    if (!isAbsent(error) && !['EINVAL', 'ENOTSUP', 'ENOSYS', 'EACCES', 'EPERM'].includes(systemCode(error) ?? ''))
      throw error;
  }
}

export async function freeBytes(path: string): Promise<number> {
  const volume = await statfs(path).catch(() => undefined);
  // Some network file systems report no size at all.
  return volume?.blocks ? volume.bavail * volume.bsize : Number.POSITIVE_INFINITY;
}

export async function requireSpace(path: string, needed: number): Promise<void> {
  const free = await freeBytes(path);
  if (needed <= free) return;
  const message = `Not enough disk space in ${path}: ${formatBytes(needed)} needed, ${formatBytes(free)} free.`;
  throw new SteamdlError('disk', message, {
    hint: 'Free some space, or give --no-space-check if the figure is wrong.',
    reason: 'disk-full',
  });
}
