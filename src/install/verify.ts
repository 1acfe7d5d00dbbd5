import { unique } from '../base/collections.js';
import { anyGlob } from '../content/globs.js';
import { type Found, hashFiles, type Reading, survey } from './disk/survey.js';
import { holds, isBrokenLink } from './plan/facts.js';
import type { Folder } from './record/folder.js';
import { isBuildsLink } from './record/record.js';

export interface Verification {
  ok: boolean;
  missing: string[];
  damaged: string[];
  /** Differ from the build, but are the user's to edit. */
  kept: string[];
}

/** Hashes every recorded file, trusting no stamp. A path that two apps share is right if it is either's. */
export async function verifyFolder(folder: Folder, reading: Reading): Promise<Verification & { checked: number }> {
  const records = [...folder.records.values()];
  const files = records.flatMap((record) => record.files).filter(({ released }) => !released);
  const paths = unique(files.map(({ path }) => path)).sort();
  const seen = await survey(folder, paths);
  const rightSize = files.filter(({ path, size }) => seen.get(path)?.type === 'file' && seen.get(path)?.size === size);
  const disk = await hashFiles(folder, seen, unique(rightSize.map(({ path }) => path)), reading);

  const intact = new Set<string>();
  const userConfig = new Set<string>();
  for (const file of files) {
    const found = disk.get(file.path);
    if (found && holds(found, file) && !file.patching) intact.add(file.path);
    if (file.userConfig) userConfig.add(file.path);
  }
  const keeps = anyGlob(records.flatMap(({ keep }) => keep));
  const differing = paths.filter((path) => disk.has(path) && !intact.has(path));
  const halfPatched = new Set(files.filter(({ patching }) => patching).map(({ path }) => path));
  const links = new Map(files.filter(({ type }) => type === 'symlink').map((file) => [file.path, file]));
  const isUsersLink = (path: string, found = disk.get(path) as Found): boolean => {
    const link = found.type === 'symlink' ? links.get(path) : undefined;
    return link ? !isBuildsLink(link, link.linkTarget) || !isBrokenLink(path, found) : found.leadsToFile === true;
  };
  const isKept = (path: string): boolean =>
    !halfPatched.has(path) && (userConfig.has(path) || keeps(path) || isUsersLink(path));
  const [missing, damaged] = [paths.filter((path) => !disk.has(path)), differing.filter((path) => !isKept(path))];
  return {
    ok: missing.length + damaged.length === 0,
    missing,
    damaged,
    kept: differing.filter(isKept),
    checked: files.filter(({ type }) => type !== 'directory').length,
  };
}
