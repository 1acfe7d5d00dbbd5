import { SteamdlError } from '../../base/errors.js';
import { fingerprint } from '../../base/stamps.js';
import type { Found } from '../disk/survey.js';
import { ancestorsOf, isConfigFile } from '../paths.js';
import { type RecordedFile, sameFile } from '../record/record.js';
import {
  type Facts,
  holds,
  isAsInstalled,
  isHalfPatched,
  isUsersLink,
  othersClaims,
  recordOf,
  sameContent,
} from './facts.js';
import type { Wanted } from './layout.js';

/** Something on disk that has to go. */
export interface Displaced {
  readonly path: string;
  readonly type: Found['type'];
  /** Its fingerprint. If it has another at the time of the switch, it is read again. */
  readonly seen: string;
  /** Its content, if that is a build's. */
  readonly sha1?: string;
  readonly linkTarget?: string;
  /** It is the user's work. A folder that is not to be saved goes only if it is empty. */
  readonly save: boolean;
}

export interface Put {
  readonly wanted: Wanted;
  readonly replaces?: Displaced;
  /** The record already has this content at this path. */
  readonly isRepair?: boolean;
}

interface Draft {
  /** In the order in which they are carried out: deepest first. */
  removals: Displaced[];
  folders: string[];
  /** Files and links to be staged, then moved into place. */
  puts: Put[];
  modes: { readonly path: string; readonly executable: boolean }[];
  /** Edited by the user and left alone. */
  modified: string[];
  /** The new record's entries, less those of `puts`. */
  kept: RecordedFile[];
}

/** What happens to each path. */
export type Changes = { readonly [List in keyof Draft]: Readonly<Draft[List]> };

function displace(facts: Facts, path: string, found: Found): Displaced {
  const save = !isAsInstalled(facts, path, found);
  const { type, sha1, linkTarget } = found;
  // A stamp vouches only for a file that stays, so the switch is made to read this one.
  const seen = fingerprint(found.stamp, found.isUnread && !save ? undefined : found.changed);
  return { path, type, seen, sha1: save ? undefined : sha1, linkTarget, save };
}

function blocked(path: string, why: string, hint: string): SteamdlError {
  return new SteamdlError('disk', `The new build cannot replace "${path}", ${why}.`, { hint });
}

function blockedByLink(path: string, { linkTarget }: Found, needed: string): SteamdlError {
  return new SteamdlError(
    'disk',
    `The build needs a ${needed} at "${path}", but your link there points to ${linkTarget}, which is not a ${needed}.`,
    {
      hint: 'Mount or create what the link points to, or remove the link.',
    },
  );
}

/** For a file where a folder belongs, or the reverse. */
function clearTheWay(facts: Facts, plan: Draft, path: string, found: Found): void {
  if (isUsersLink(facts, path, found)) throw blockedByLink(path, found, 'folder');
  if (othersClaims(facts, path).length > 0)
    throw blocked(path, 'which another app holds', 'Give each app a folder of its own.');
  if (facts.keeps(path)) throw blocked(path, 'which --keep protects', 'Move it away, then run the command again.');
  const displaced = displace(facts, path, found);
  plan.removals.push(found.type === 'directory' ? { ...displaced, save: true } : displaced);
}

function planFolder(facts: Facts, plan: Draft, wanted: Wanted, found: Found | undefined): void {
  plan.kept.push(recordOf(wanted, facts.exec, {}));
  if (found?.enterable) return;
  if (found) clearTheWay(facts, plan, wanted.path, found);
  plan.folders.push(wanted.path);
}

function planIntactFile(facts: Facts, plan: Draft, wanted: Wanted, found: Found): void {
  const { runnable } = found;
  const entry = recordOf(wanted, facts.exec, { stamp: found.stamp, runnable });
  const file = isUsersLink(facts, entry.path, found) ? { ...entry, usersOwn: true } : entry;
  const recorded = facts.recorded.get(file.path);
  // A bit that steamdl did not set is the user's to keep.
  const differs = file.executable ? !found.executable : found.executable && recorded?.executable;
  const needsMode = wanted.type === 'file' && differs && facts.hasModes(file.path);
  // Only its owner can change a file's mode, but whoever shares the folder can replace it.
  // Hard links share their mode, so such a file is replaced too.
  if (needsMode && (!found.isOwned || found.node === 0)) {
    plan.puts.push({
      wanted,
      replaces: displace(facts, file.path, found),
      isRepair: Boolean(recorded?.executable) === Boolean(file.executable),
    });
    return;
  }
  // Most files of most updates are as recorded, and keeping the old entry spares the collector.
  plan.kept.push(sameFile(file, recorded) ? recorded : file);
  if (needsMode) plan.modes.push({ path: file.path, executable: file.executable ?? false });
}

function refuseRival({ aliases, layout }: Facts, wanted: Wanted): void {
  const rival = aliases(wanted.path).find(
    (path) => layout.has(path) && !sameContent(layout.get(path) as Wanted, wanted),
  );
  if (rival === undefined) return;
  const message = `"${wanted.path}" and "${rival}" are one file on this disk, and differ in the build.`;
  throw new SteamdlError('disk', message, {
    hint: 'Remove the link that joins them, or leave one out with --exclude.',
  });
}

function planDifferingFile(facts: Facts, plan: Draft, wanted: Wanted, found: Found): void {
  const { path } = wanted;
  const recorded = facts.recorded.get(path);
  const unchanged = recorded !== undefined && sameContent(recorded, wanted);
  const anotherApps = unchanged && othersClaims(facts, path).some((file) => holds(found, file));
  const isOwnLink = isUsersLink(facts, path, found);
  if (isOwnLink && wanted.type === 'file' && !found.leadsToFile) throw blockedByLink(path, found, 'file');
  const isKept = (wanted.userConfig || facts.keeps(path)) && !isHalfPatched(facts, path, found);
  const isProtected = isOwnLink || isKept;
  if (!isProtected && !anotherApps && (!unchanged || facts.repairs(path) || isAsInstalled(facts, path, found))) {
    refuseRival(facts, wanted);
    plan.puts.push({ wanted, replaces: displace(facts, path, found), isRepair: unchanged });
    return;
  }
  // A build's link that stays must stay on record, so that it is never followed.
  const stays = recorded?.type === 'symlink' && found.type === 'symlink' && !isOwnLink ? recorded : undefined;
  const runnable = unchanged && recorded.runnable;
  plan.kept.push(stays ?? { ...recordOf(wanted, facts.exec, { stamp: found.stamp, runnable }), edited: true });
  if (!anotherApps) plan.modified.push(path);
}

function planFile(facts: Facts, plan: Draft, wanted: Wanted, found: Found | undefined): void {
  if (found?.type === 'directory') clearTheWay(facts, plan, wanted.path, found);
  const recorded = facts.recorded.get(wanted.path);
  if (!found && recorded && sameContent(recorded, wanted)) plan.puts.push({ wanted, isRepair: true });
  else if (!found || found.type === 'directory') plan.puts.push({ wanted });
  else if (holds(found, wanted)) planIntactFile(facts, plan, wanted, found);
  else planDifferingFile(facts, plan, wanted, found);
}

function planLeftover(facts: Facts, plan: Draft, file: RecordedFile): void {
  const { layout, disk } = facts;
  const found = disk.get(file.path);
  const underFile = [...ancestorsOf(file.path)].some((path) => (layout.get(path)?.type ?? 'directory') !== 'directory');
  if (!underFile && facts.spares(file)) {
    plan.kept.push(file);
    return;
  }
  if (!found || isUsersLink(facts, file.path, found) || facts.aliases(file.path).some((path) => layout.has(path)))
    return;
  const claims = othersClaims(facts, file.path);
  if (claims.length > 0) {
    const onlyOurs = holds(found, file) && !claims.some((claim) => holds(found, claim));
    if (onlyOurs) plan.kept.push({ ...file, origin: '', released: true });
    return;
  }
  if (file.type === 'directory' || found.type === 'directory') {
    if (file.type === found.type)
      plan.removals.push({
        path: file.path,
        type: found.type,
        seen: fingerprint(found.stamp, found.changed),
        save: false,
      });
    return;
  }
  const isKept = facts.keeps(file.path) || (file.userConfig && !holds(found, file));
  if (isKept && !isHalfPatched(facts, file.path, found)) {
    if (file.type === 'symlink' && !underFile) plan.kept.push(file);
    // Off the record, it would pass for the user's own, and its commands would run.
    else if (isConfigFile(file.path)) plan.kept.push({ ...file, origin: '', released: true });
    return;
  }
  plan.removals.push(displace(facts, file.path, found));
}

/** Decides what happens to every path. It touches nothing. */
export function planInstall(facts: Facts): Changes {
  const plan: Draft = { removals: [], folders: [], puts: [], modes: [], modified: [], kept: [] };
  for (const wanted of facts.layout.values()) {
    const planPath = wanted.type === 'directory' ? planFolder : planFile;
    planPath(facts, plan, wanted, facts.disk.get(wanted.path));
  }
  for (const file of facts.recorded.values()) if (!facts.layout.has(file.path)) planLeftover(facts, plan, file);
  plan.removals.sort((a, b) => b.path.length - a.path.length);
  plan.folders.sort();
  plan.modified.sort();
  return plan;
}

export function changesFiles({ removals, folders, puts, modes }: Changes): boolean {
  return removals.length + folders.length + puts.length + modes.length > 0;
}

/** Whether the files become another build's, and are not just put right. */
export function changesContent({ removals, puts, modes }: Changes): boolean {
  return removals.length + modes.length > 0 || puts.some(({ isRepair }) => !isRepair);
}

/** What the switch sets aside. Folders that are merely left over are removed afterwards, if they are empty. */
export function displacedBy({ removals, puts }: Changes): Displaced[] {
  return [...removals.filter((one) => !isLeftoverFolder(one)), ...puts.flatMap(({ replaces }) => replaces ?? [])];
}

export function isLeftoverFolder({ type, save }: Pick<Displaced, 'type' | 'save'>): boolean {
  return type === 'directory' && !save;
}

export function* pathsChangedBy({ removals, puts }: Changes): Generator<string> {
  for (const { path } of removals) yield path;
  for (const { wanted } of puts) yield wanted.path;
}
