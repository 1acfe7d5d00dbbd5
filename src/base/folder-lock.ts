import { randomUUID } from 'node:crypto';
import { accessSync, constants, mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { realpath, rm, rmdir, stat, unlink } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { inheritAccess } from './access.js';
import { sleep } from './async.js';
import { isLive, newClaimName } from './claims.js';
import { SteamdlError, systemCode } from './errors.js';
import { ifPresent, isAbsent, makeFolders, namesIn } from './files.js';
import { heartbeats } from './heartbeat.js';
import { retry, waitForLock } from './retry.js';

// Lock libraries either need a compiler or leave a killed run's lock standing until it ages. Here each run
// files a claim and then looks for others, and a claim counts only while its process lives.
// Whoever takes a folder over removes the old claim, which is how a run that was only suspended finds out.

const TRIES = 3;
const RETRY_MS = 50;
/** Long enough for the claim of a run that died on another machine to lapse. */
const FILE_WAIT_MS = 30_000;

/** Random, so that two runs do not meet again and again. */
const pauseMs = (): number => Math.random() * 200;

export interface Lock {
  /** Throws if another run has taken the folder, as it may from one that was suspended. Cheap enough for every step. */
  assertHeld(): void;
}

export class LockLost extends SteamdlError {
  constructor(root: string) {
    super('disk', `Another steamdl took over ${root} while this one was suspended.`, {
      hint: 'Run the command again.',
    });
  }
}

/** Takes back the folders made for the lock, if nothing else went into them. */
async function removeIfEmpty(folder: string, topmost: string): Promise<void> {
  try {
    for (let path = folder; path.length >= topmost.length; path = dirname(path)) await rmdir(path);
  } catch {
    // It holds something, and so do those above it.
  }
}

function isDenied(folder: string): boolean {
  try {
    accessSync(folder, constants.R_OK | constants.W_OK);
    return false;
  } catch (error) {
    return systemCode(error) === 'EACCES';
  }
}

/** Another user's folder cannot be emptied, but the owner of the one above can rename it. */
async function setAsideIfForeign(claims: string): Promise<void> {
  const state = dirname(claims);
  const holdsOnlyClaims = isDenied(state) && (await namesIn(state)).join() === basename(claims);
  const folder = holdsOnlyClaims ? state : claims;
  if (isDenied(folder)) renameSync(folder, `${folder}-abandoned-${randomUUID()}`);
}

/** Clears away the claims of dead runs, unless there is one of a live run. */
async function isVacant(claims: string, signal: AbortSignal): Promise<boolean> {
  const paths = (await namesIn(claims)).map((name) => join(claims, name));
  for (const path of paths) if (await isLive(path, signal)) return false;
  await ifPresent(setAsideIfForeign(claims));
  for (const path of paths) await rm(path, { force: true, recursive: true });
  return true;
}

/** The usual case, in one system call: no other run is here. Whatever else is the case, the longer way finds out. */
function makeIfAbsent(claims: string): boolean {
  try {
    mkdirSync(claims);
  } catch {
    return false;
  }
  inheritAccess(claims);
  return true;
}

/** Gives whether the claim stands alone. Two runs that file together each see the other's, and both withdraw. */
async function fileClaim(own: string): Promise<boolean> {
  writeFileSync(own, '');
  inheritAccess(own);
  if (readdirSync(dirname(own)).join() === basename(own)) return true;
  await rm(own, { force: true });
  return false;
}

/** A claim that is left behind would hold the folder for as long as this process lives, which a library's host may. */
async function withdraw(own: string): Promise<void> {
  const remove = (): Promise<void> => ifPresent(unlink(own));
  await retry(remove, (error, failures) => (failures < TRIES ? sleep(RETRY_MS) : Promise.reject(error))).catch(
    () => {},
  );
}

async function hold<T>(root: string, own: string, work: (lock: Lock) => Promise<T>): Promise<T> {
  heartbeats.add(own);
  // It looks every time, which takes microseconds: no clock can tell when to, as a paused machine's all stand still.
  const assertHeld = (): void => {
    // A beat opens the file, which makes a share ask its server and not its cache.
    heartbeats.keepAlive(own);
    try {
      accessSync(own);
    } catch (error) {
      throw isAbsent(error) || systemCode(error) === 'ESTALE' ? new LockLost(root) : error;
    }
  };
  try {
    return await work({ assertHeld });
  } finally {
    heartbeats.remove(own);
  }
}

interface Guarded {
  /** The folder or file, for messages. */
  root: string;
  /** Where its claims go, in `locks`. */
  state: string;
  /** `state` holds nothing else, so the last run to leave removes it, whoever made it. */
  isOnlyForLocks?: boolean;
  hint: string;
}

async function withLock<T>(
  { root, state, isOnlyForLocks, hint }: Guarded,
  signal: AbortSignal,
  work: (lock: Lock) => Promise<T>,
  waitMs: number,
): Promise<T> {
  const claims = join(state, 'locks');
  const own = join(claims, await newClaimName());
  let made = isOnlyForLocks ? state : undefined;
  const enter = async (): Promise<boolean> => {
    if (makeIfAbsent(claims)) return fileClaim(own);
    if (!(await isVacant(claims, signal))) return false;
    const created = await makeFolders(claims);
    made ??= created;
    return fileClaim(own);
  };
  const tryLock = (): Promise<boolean> =>
    retry(enter, (error, failures) => {
      // A run that is leaving may remove the folders at any moment, and the next try makes them again.
      if (!isAbsent(error) || failures === TRIES) throw error;
      return sleep(pauseMs(), signal);
    });
  const busyError = (): Error => new SteamdlError('disk', `Another steamdl is writing to ${root}.`, { hint });
  try {
    await waitForLock(tryLock, { waitMs, minTries: TRIES, pauseMs, busyError, signal });
    return await hold(root, own, work);
  } finally {
    await withdraw(own);
    await removeIfEmpty(claims, made ?? claims);
  }
}

/** Runs `work` as the only writer of `root`, waiting up to `waitMs` for another to finish. */
export async function withFolderLock<T>(
  root: string,
  signal: AbortSignal,
  work: (lock: Lock) => Promise<T>,
  waitMs = 0,
): Promise<T> {
  if ((await ifPresent(stat(root)))?.isDirectory() === false)
    throw new SteamdlError('disk', `${root} is a file, not a folder.`);
  const hint = 'Let it finish, or give --wait <seconds> to wait for it.';
  return withLock({ root, state: join(root, '.steamdl'), hint }, signal, work, waitMs);
}

/** For a short change to one file, among the user's own. Runs take turns, by whichever link they come. */
export async function withFileLock<T>(path: string, signal: AbortSignal, work: (lock: Lock) => Promise<T>): Promise<T> {
  const root = await realpath(path).catch(() => resolve(path));
  const state = join(dirname(root), `.${basename(root)}.writing`);
  const hint = 'Let it finish, and run the command again.';
  return withLock({ root, state, isOnlyForLocks: true, hint }, signal, work, FILE_WAIT_MS);
}

export async function isFolderLocked(root: string, signal: AbortSignal): Promise<boolean> {
  return !(await isVacant(join(root, '.steamdl', 'locks'), signal));
}
