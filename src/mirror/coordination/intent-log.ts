import { randomUUID } from 'node:crypto';
import { inBatches } from '../../base/collections.js';
import { LIMITS } from '../../base/limits.js';
import { drainLines } from '../lines.js';
import type { Store } from '../store/store.js';
import { namesUnder } from '../store/store.js';

// A run logs the files that it is about to add or unlist. So what a killed run left, which nothing needs, can be told
// from content whose index is missing.
// In a bucket each run writes its own log files, and removes from others' only what it knows to be listed or gone.
// Two runs that rewrite one file at once may thus put a path back, but they lose none.

const INTENT_LOG = '.steamdl/unlisted';
const LOG_FILE_NAME = /^[\da-f-]{36}$/;
/** A log file is read and written whole, so many paths are spread over several. */
const PATHS_PER_FILE = 10_000;

export async function allLogFiles(store: Store): Promise<string[]> {
  return (await namesUnder(store, INTENT_LOG))
    .filter((name) => LOG_FILE_NAME.test(name))
    .map((name) => `${INTENT_LOG}/${name}`);
}

async function readLogFile(store: Store, file: string): Promise<string[]> {
  const text = await store.read(file, LIMITS.manifestBytes);
  return text ? Array.from(drainLines(text), (line) => line.replace(/\r$/, '')).filter(Boolean) : [];
}

function saveLogFile(store: Store, file: string, paths: string[], fsync: boolean): Promise<void> {
  return store.write(file, `${paths.join('\n')}\n`, { fsync });
}

export async function forEachLogged(store: Store, visit: (path: string) => void): Promise<void> {
  for (const file of await allLogFiles(store)) for (const path of await readLogFile(store, file)) visit(path);
}

/** Gives the new log files. */
export async function logPaths(store: Store, paths: Iterable<string>, fsync = true): Promise<string[]> {
  const files: string[] = [];
  for (const batch of inBatches(paths, PATHS_PER_FILE)) {
    const file = `${INTENT_LOG}/${randomUUID()}`;
    await saveLogFile(store, file, batch, fsync);
    files.push(file);
  }
  return files;
}

export async function removeFromLogFiles(
  store: Store,
  files: string[],
  isSettled: (path: string) => boolean,
  fsync = true,
): Promise<void> {
  for (const file of files) {
    const paths = await readLogFile(store, file);
    const rest = paths.filter((path) => !isSettled(path));
    if (rest.length === 0) await store.delete([file], [INTENT_LOG]);
    else if (rest.length < paths.length) await saveLogFile(store, file, rest, fsync);
  }
}

/** For files that are now listed. If their index is lost later, the log must not mark them as leftovers. */
export async function removeFromLog(store: Store, isListed: (path: string) => boolean, fsync = true): Promise<void> {
  await removeFromLogFiles(store, await allLogFiles(store), isListed, fsync);
}

/** Removes what a run left that was killed while it wrote a log file. */
export async function dropPartialLogFiles(store: Store): Promise<void> {
  const partial = (await namesUnder(store, INTENT_LOG)).filter((name) => !LOG_FILE_NAME.test(name));
  await store.delete(
    partial.map((name) => `${INTENT_LOG}/${name}`),
    [INTENT_LOG],
  );
}
