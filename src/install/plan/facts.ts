import { sameStamp } from '../../base/stamps.js';
import type { PathTest } from '../../content/globs.js';
import type { Disk, Found } from '../disk/survey.js';
import { linkLeaves } from '../paths.js';
import { type ExecMode, isBuildsLink, type RecordedFile } from '../record/record.js';
import type { Layout, Wanted } from './layout.js';

/** Everything that the planner decides from. */
export interface Facts {
  readonly layout: Layout;
  readonly recorded: ReadonlyMap<string, RecordedFile>;
  /** What the folder's other apps have installed. */
  readonly shared: ReadonlyMap<string, RecordedFile[]>;
  readonly disk: Disk;
  /** Whether to distrust a file's stamp, and put it right if it was edited. */
  readonly repairs: PathTest;
  /** The target has no record yet. */
  readonly isAdopting: boolean;
  readonly exec: ExecMode;
  /** Whether a file at this path can have an executable bit. */
  readonly hasModes: PathTest;
  /** The other paths that lead to the same thing. */
  aliases(path: string): string[];
  readonly keeps: PathTest;
  /** Whether an installed file stays although this run does not select it. */
  spares(file: RecordedFile): boolean;
}

type Content = Pick<RecordedFile, 'type' | 'size' | 'sha1' | 'linkTarget'>;

export function sameContent(a: Content, b: Content): boolean {
  if (a.type !== b.type) return false;
  return a.type === 'file' ? a.sha1 !== '' && a.sha1 === b.sha1 : a.linkTarget === b.linkTarget;
}

function claimsOn({ recorded, shared }: Facts, path: string): RecordedFile[] {
  const own = recorded.get(path);
  const others = shared.get(path) ?? [];
  return own ? [own, ...others] : others;
}

/** Takes a file's content from a record whose stamp it still has, in place of reading it. */
export function trustingStamps(facts: Facts): Disk {
  const disk = new Map<string, Found>();
  for (const [path, found] of facts.disk) {
    const isUnread = found.type === 'file' && found.sha1 === undefined;
    const known = isUnread && claimsOn(facts, path).find((file) => sameStamp(found, file) && !file.edited);
    disk.set(path, known ? { ...found, sha1: known.sha1, runnable: known.runnable, isUnread } : found);
  }
  return disk;
}

/** The one answer to whether the disk has what a record or a layout says. */
export function holds(found: Found, expected: Content): boolean {
  if (expected.type === 'directory') return found.enterable;
  if (found.type !== expected.type) return false;
  return found.type === 'symlink' ? found.linkTarget === expected.linkTarget : found.sha1 === expected.sha1;
}

/** Whether a run began to patch the file in place, and did not get to record the result. */
export function isHalfPatched(facts: Facts, path: string, found: Found): boolean {
  return found.type === 'file' && claimsOn(facts, path).some(({ patching }) => patching);
}

/** Whether what stands at a path is as some app installed it, and so is not the user's work. */
export function isAsInstalled(facts: Facts, path: string, found: Found): boolean {
  const isClaimed = (one: string): boolean => claimsOn(facts, one).some((file) => holds(found, file));
  return isClaimed(path) || isHalfPatched(facts, path, found) || facts.aliases(path).some(isClaimed);
}

/** Unlike a link that the user would make, it leads nowhere, and not out of the folder either. */
export function isBrokenLink(path: string, { linkTarget = '', enterable, leadsToFile }: Found): boolean {
  return !enterable && !leadsToFile && !linkLeaves(path, linkTarget, () => false);
}

/** A link that no build put there, and that is not a build's link gone bad. */
export function isUsersLink(facts: Facts, path: string, found: Found): boolean {
  if (found.type !== 'symlink') return false;
  const claims = [path, ...facts.aliases(path)].flatMap((one) => claimsOn(facts, one));
  const isBroken = isBrokenLink(path, found);
  if (claims.some((file) => isBuildsLink(file, isBroken ? file.linkTarget : found.linkTarget))) return false;
  const wanted = facts.layout.get(path);
  if (!facts.isAdopting || wanted?.type !== 'symlink') return true;
  // With no record, a link where the build has one is taken for an earlier build's, if it could be.
  return wanted.linkTarget !== found.linkTarget && !isBrokenLink(path, { ...found, leadsToFile: false });
}

/** What the folder's other apps still want at a path. */
export function othersClaims({ shared }: Facts, path: string): RecordedFile[] {
  return shared.get(path)?.filter(({ released }) => !released) ?? [];
}

function needsReading(facts: Facts, path: string, found: Found, wanted: Wanted | undefined): boolean {
  const recorded = facts.recorded.get(path);
  // Even if it seems whole it may not have been flushed, so it goes through patching again.
  if (recorded?.patching) return false;
  // A stamp vouches only for a file that stays: some tools edit a file and put its time back.
  if (!facts.repairs(path) && recorded && sameStamp(found, recorded))
    if (wanted ? sameContent(wanted, recorded) : recorded.released || facts.spares(recorded)) return false;
  const couldBe = (file: Content | undefined): boolean => file?.type === 'file' && file.size === found.size;
  if ([wanted, ...claimsOn(facts, path)].some(couldBe)) return true;
  return facts.aliases(path).some((alias) => claimsOn(facts, alias).some(couldBe));
}

/** The files whose content the plan depends on and no stamp vouches for. */
export function pathsToHash(facts: Facts): string[] {
  const paths: string[] = [];
  for (const [path, found] of facts.disk) {
    if (found.type === 'file' && needsReading(facts, path, found, facts.layout.get(path))) paths.push(path);
  }
  return paths;
}

export function shouldBeExecutable(wanted: Wanted, runnable: boolean, exec: ExecMode): boolean {
  if (wanted.type !== 'file') return false;
  if (wanted.flaggedExecutable || exec === 'all') return true;
  return exec === 'auto' && (runnable || /\.sh$/i.test(wanted.path));
}

export function recordOf(
  wanted: Wanted,
  exec: ExecMode,
  seen: { stamp?: string; runnable?: boolean; sha1?: string; size?: number },
): RecordedFile {
  const { path, type, layer } = wanted;
  const [size, sha1] = [seen.size ?? wanted.size, seen.sha1 ?? wanted.sha1];
  const file: { -readonly [Key in keyof RecordedFile]: RecordedFile[Key] } = {
    path,
    type,
    origin: layer.origin,
    size,
    sha1,
    stamp: type === 'file' ? seen.stamp : undefined,
  };
  // Most files have none of the rest, and an absent key takes no memory.
  if (type === 'symlink') file.linkTarget = wanted.linkTarget;
  if (shouldBeExecutable(wanted, seen.runnable ?? false, exec)) file.executable = true;
  if (seen.runnable) file.runnable = true;
  if (wanted.userConfig) file.userConfig = true;
  return layer.saved ? { ...file, ...layer.saved.standsFor, edited: true } : file;
}
