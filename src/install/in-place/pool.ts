import { rename } from 'node:fs/promises';
import { namesIn } from '../../base/files.js';
import { stagedContent } from '../prepare/staged-files.js';
import type { Folder } from '../record/folder.js';

// Single chunks wait among the staged files, named by their content as those are, so that any later run finds them.

/** A `new` chunk is on its way into a file. An `old` one is about to be overwritten, and is kept for a rollback. */
export type Pooled = 'new' | 'old';

export function pooledPath(folder: Folder, key: string, sha1: string, kind: Pooled): string {
  return folder.paths.staging(null, key, `${sha1}-${kind}`);
}

export function isPooled(name: string): boolean {
  return /-(new|old)$/.test(name);
}

/** Moves the chunks that patching has overwritten to the rollback data. */
export async function keepOverwritten(folder: Folder, key: string): Promise<void> {
  for (const name of (await namesIn(folder.paths.staging(null, key))).filter((name) => name.endsWith('-old'))) {
    folder.assertHeld();
    await rename(folder.paths.staging(null, key, name), folder.paths.rollback(key, stagedContent(name)));
  }
}
