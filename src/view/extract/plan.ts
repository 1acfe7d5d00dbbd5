// What `extract` is to do to a folder.

import { existsSync, readdirSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { eachYielding } from '../../base/async.js';
import { getOrCreate } from '../../base/collections.js';
import { eachLimited } from '../../base/concurrency.js';
import { damaged, hasCode, SteamdlError } from '../../base/errors.js';
import { listSome } from '../../base/text.js';
import { MARKER } from '../../cache/names.js';
import { anyGlob } from '../../content/globs.js';
import { lstatIfPresent } from '../../install/disk/survey.js';
import { allowedPath, ancestorsOf, foldedPath, parentOf } from '../../install/paths.js';
import { foldsCase } from '../../install/plan/layout.js';
import { STATE_FOLDER } from '../../install/state-paths.js';
import type { Services } from '../../transfer/pipeline.js';
import type { BuildView } from '../build-view.js';
import type { Pattern } from '../find.js';
import { pathOf, type ViewFile } from '../view.js';

const CHECKS_AT_ONCE = 512;
/** Git runs what it finds in its folder, and steamdl what it finds in its settings. Windows has more names for each. */
const RESERVED = /(^|\/)((\.git|steamdl\.(json|lock))[. ]*|git~\d|\.steamdl[^/]*)(\/|$)/i;

/** A file, and its path in the folder. */
export interface Output {
  readonly file: ViewFile;
  readonly path: string;
}

export interface Extraction {
  readonly added: readonly Output[];
  readonly updated: readonly Output[];
  readonly removed: readonly string[];
  /** Entries whose bytes the build lacks. They are in no other list. */
  readonly failures: ReadonlyMap<Output, SteamdlError>;
}

/** An entry of `x/pak01_dir.vpk` goes under `x/pak01_dir/`. */
function outputPath({ view: { archive }, name }: ViewFile): string {
  return archive
    ? `${outputPath(archive)
        .replace(/[. ]*\.vpk$/i, '')
        .replace(/(^|\/)$/, '$1_')}/${name}`
    : name;
}

const placeOf = (path: string): string => (foldsCase() ? foldedPath(path) : path);

export function outputsOf(files: readonly ViewFile[], { report }: Services): Output[] {
  const outputs = new Map<string, Output>();
  const [links, reserved]: [string[], string[]] = [[], []];
  const clash = (a: ViewFile, b: ViewFile): SteamdlError =>
    damaged(`${pathOf(a)} and ${pathOf(b)} need the same path in the folder.`);
  for (const file of files) {
    const path = allowedPath(outputPath(file));
    const other = outputs.get(placeOf(path));
    if (other) throw clash(other.file, file);
    if (RESERVED.test(path)) reserved.push(path);
    else if (file.sha1 === undefined && file.crc32 === undefined) links.push(path);
    else outputs.set(placeOf(path), { file, path });
  }
  for (const { file, path } of new Map(Array.from(outputs.values(), (one) => [parentOf(one.path), one])).values()) {
    const other = [...ancestorsOf(placeOf(path))].flatMap((parent) => outputs.get(parent) ?? [])[0];
    if (other) throw clash(other.file, file);
  }
  if (links.length > 0)
    report({ type: 'warning', message: `These links lead to no file, and are left out: ${listSome(links)}.` });
  if (reserved.length > 0)
    report({
      type: 'warning',
      message: `These are left out, as git or steamdl would take commands from them: ${listSome(reserved)}.`,
    });
  return [...outputs.values()];
}

/** A copy of a mirror may have nothing else. */
export const MIRROR_FOLDERS = ['apps', 'depot'];

export const isMirror = (path: string): boolean => MIRROR_FOLDERS.every((name) => existsSync(join(path, name)));

/** Whether a folder is an install, a mirror or a cache. */
function isManaged(path: string): boolean {
  return [STATE_FOLDER, MARKER].some((name) => existsSync(join(path, name))) || isMirror(path);
}

/** Links are not followed, and the folders that steamdl manages are not entered. */
function* filesUnder(root: string, prefix = ''): Generator<string> {
  for (const entry of readdirSync(join(root, prefix), { withFileTypes: true })) {
    const path = prefix + entry.name;
    if (RESERVED.test(path)) continue;
    if (entry.isDirectory() && !isManaged(join(root, path))) yield* filesUnder(root, `${path}/`);
    else if (entry.isFile()) yield path;
  }
}

/** The path in a build that a pattern would have taken this file of the folder from, if any. */
function matchOnDisk({ matches, archives }: Pattern, path: string, view?: BuildView): string | undefined {
  const folders = [...ancestorsOf(path)];
  // A folder may be left from an archive that the build has dropped. But `*.vpk` would take any folder for that.
  const isArchive = (folder: string): boolean =>
    !view || view.file(`${folder}.vpk`) !== undefined || !(archives?.isAny || view.hasFolder(folder));
  for (const folder of archives ? folders.filter((one) => archives.named(`${one}.vpk`) && isArchive(one)) : []) {
    const inside = archives && matchOnDisk(archives.inside, path.slice(folder.length + 1));
    if (inside) return `${folder}.vpk/${inside}`;
  }
  // An archive's entries belong to the patterns that name it.
  return matches(path) && !folders.some((folder) => view?.file(`${folder}.vpk`)) ? path : undefined;
}

/** The files of the folder that a pattern matches, and that the build lacks. */
export function staleFiles(
  root: string,
  outputs: readonly Output[],
  { view, patterns, exclude }: { view: BuildView; patterns: readonly Pattern[]; exclude?: readonly string[] },
): string[] {
  const [wanted, isExcluded] = [new Set(outputs.map(({ path }) => placeOf(path))), anyGlob(exclude)];
  const isStale = (path: string): boolean =>
    !wanted.has(placeOf(path)) &&
    view.file(path)?.name !== path &&
    !isExcluded(path) &&
    patterns.flatMap((pattern) => matchOnDisk(pattern, path, view) ?? []).some((origin) => !isExcluded(origin));
  return lstatIfPresent(root) ? [...filesUnder(root)].filter(isStale) : [];
}

function inTheWay(path: string, what: string): SteamdlError {
  return new SteamdlError('disk', `${path} is ${what}.`, {
    hint: 'Nothing was changed. Move it away, or leave it out with --exclude.',
  });
}

export async function holds(path: string, file: ViewFile, { pipeline: { workers } }: Services): Promise<boolean> {
  if (file.crc32 !== undefined) return (await workers.run('crc32', { path }, file.size)) === file.crc32;
  return (await workers.run('inspect', { path }, file.size))?.sha1 === file.sha1;
}

/** Reads each file that has the right size, so that one that is right is not fetched. */
export async function planExtraction(
  root: string,
  outputs: readonly Output[],
  removed: readonly string[],
  services: Services,
): Promise<Extraction> {
  const going = new Set(removed);
  const folders = new Map<string, boolean>([['', true]]);
  const look = (path: string): Stats | undefined =>
    exists(parentOf(path)) && !going.has(path) ? lstatIfPresent(join(root, path)) : undefined;
  const exists = (folder: string): boolean =>
    getOrCreate(folders, folder, () => {
      const stats = look(folder);
      if (stats && !stats.isDirectory())
        throw inTheWay(join(root, folder), 'a file or a link, where a folder is needed');
      if (stats && isManaged(join(root, folder))) throw inTheWay(join(root, folder), 'an install, a mirror or a cache');
      return stats !== undefined;
    });
  const [added, updated, alike]: [Output[], Output[], Output[]] = [[], [], []];
  await eachYielding(outputs, (output) => {
    const stats = look(output.path);
    const inside = stats?.isDirectory() ? [...filesUnder(root, `${output.path}/`)] : [];
    const isEmptied = inside.length > 0 && inside.every((path) => going.has(path));
    if (!stats || isEmptied) added.push(output);
    else if (!stats.isFile()) throw inTheWay(join(root, output.path), 'a folder or a link, where a file is needed');
    else (stats.size === output.file.size ? alike : updated).push(output);
  });
  await eachLimited(alike, CHECKS_AT_ONCE, async (output) => {
    services.signal.throwIfAborted();
    if (!(await holds(join(root, output.path), output.file, services))) updated.push(output);
  });
  const failures = new Map<Output, SteamdlError>();
  const isReadable = (output: Output): boolean => {
    try {
      output.file.pieces();
    } catch (error) {
      if (!hasCode(error, 'content', 'not-found')) throw error;
      failures.set(output, error);
    }
    return !failures.has(output);
  };
  return { added: added.filter(isReadable), updated: updated.filter(isReadable), removed, failures };
}
