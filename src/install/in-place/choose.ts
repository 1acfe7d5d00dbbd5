import { closeSync, openSync } from 'node:fs';
import * as v from 'valibot';
import { type Frozen, groupBy, sum } from '../../base/collections.js';
import { asSteamdlError, SteamdlError } from '../../base/errors.js';
import { MiB } from '../../base/limits.js';
import { byteCount } from '../../base/stored.js';
import type { Demand } from '../disk/room.js';
import { checkSpace } from '../disk/room.js';
import type { Found } from '../disk/survey.js';
import { lstatIfPresent } from '../disk/survey.js';
import { volumeOf } from '../disk/volumes.js';
import type { Changes, Put } from '../plan/changes.js';
import type { Facts } from '../plan/facts.js';
import { isHalfPatched, shouldBeExecutable } from '../plan/facts.js';
import type { Plan } from '../plan/plan.js';
import type { Folder } from '../record/folder.js';
import { isRecordedFile, type RecordedFile } from '../record/record.js';
import { isPooled } from './pool.js';

/** A smaller file is cheap to have twice. */
const PATCHED_FROM_BYTES = MiB;

/** A file that could be rewritten where it lies. */
export interface Patchable {
  readonly put: Put;
  readonly found: Found;
  /** An earlier run began to patch it. */
  readonly isBegun: boolean;
}

export const patch = v.object({
  /** Its entry in the next record, but for what only reading it will tell. */
  file: v.custom<RecordedFile>(isRecordedFile),
  /** The fingerprint and size of what is there now. */
  seen: v.string(),
  size: byteCount,
  /** It holds the user's work, which is not to be saved. */
  isEdited: v.boolean(),
  /** The bytes that it will take more than now on the volume of `.steamdl`. */
  growth: byteCount,
  hasModes: v.boolean(),
});

/** A file that is to be rewritten where it lies. */
export type Patch = Frozen<v.InferOutput<typeof patch>>;

/** A plan in two parts: what is patched, and what is staged and switched. */
export interface Division {
  readonly patched: readonly (Patchable & { readonly growth: number })[];
  readonly rest: Changes;
  readonly demand: Demand;
}

interface Choice {
  inPlace?: boolean;
  backup?: boolean;
}

export function patchableFiles(facts: Facts, { puts }: Changes): Patchable[] {
  return puts.flatMap((put) => {
    const { wanted, replaces } = put;
    const found = replaces && facts.disk.get(wanted.path);
    if (found?.type !== 'file' || !wanted.layer.depot || wanted.size === 0) return [];
    const isBegun = isHalfPatched(facts, wanted.path, found);
    if (!isBegun && (found.size < PATCHED_FROM_BYTES || found.isUnread)) return [];
    // A hard link, or another app, must not see its file change.
    const isOnlyOurs = found.node !== 0 && !facts.shared.has(wanted.path) && facts.aliases(wanted.path).length === 0;
    const keepsMode = shouldBeExecutable(wanted, found.runnable ?? false, facts.exec) === found.executable;
    return isOnlyOurs && (found.isOwned || keepsMode) ? { put, found, isBegun } : [];
  });
}

/** A program that is running, or another user's file, can be replaced but not written to. */
function isWritable(path: string): boolean {
  try {
    closeSync(openSync(path, 'r+'));
    return true;
  } catch {
    return false;
  }
}

/** A half-patched file is patched on whatever the choice, as there may be no room for anything else. */
export function divide(folder: Folder, plan: Plan, { inPlace, backup }: Choice): Division {
  const { key, changes, volumes } = plan;
  const patched = plan.patchable.flatMap((one) => {
    const { put, found, isBegun } = one;
    const path = folder.at(put.wanted.path);
    // To save a file and patch it takes as much room as to replace it.
    if (!(isBegun || inPlace) || (put.replaces?.save && backup !== false) || !isWritable(path)) return [];
    // A killed run may have lengthened it without filling it.
    const taken = isBegun ? Math.min(found.size, (lstatIfPresent(path)?.blocks ?? 0) * 512) : found.size;
    return { ...one, growth: Math.max(put.wanted.size - taken, 0) };
  });
  const puts = new Set(patched.map(({ put }) => put));
  const rest = puts.size > 0 ? { ...changes, puts: changes.puts.filter((put) => !puts.has(put)) } : changes;
  const byVolume = groupBy(patched, ({ put }) => volumeOf(volumes, put.wanted.path));
  const demand = {
    key,
    volumes,
    paths: changes.kept.length + changes.puts.length,
    files: rest.puts.map(({ wanted }) => wanted),
    growth: new Map([...byVolume].map(([volume, some]) => [volume, sum(some, ({ growth }) => growth)])),
    spares: (name: string) => puts.size > 0 && isPooled(name),
  };
  return { patched, rest, demand };
}

/** Throws `error`. If that is for lack of space, it names the flags with which the update would fit. */
export async function adviseOnSpace(
  error: unknown,
  folder: Folder,
  plan: Plan,
  { inPlace, backup }: Choice,
): Promise<never> {
  const fits = (choice: Choice): Promise<boolean> =>
    checkSpace(folder, divide(folder, plan, choice).demand).then(
      () => true,
      () => false,
    );
  const { code, message } = asSteamdlError(error);
  if (code !== 'disk' || (await fits({ inPlace, backup }))) throw error;
  const advised = (hint: string): SteamdlError => new SteamdlError(code, message, { hint, cause: error });
  if (await fits({ inPlace: true, backup }))
    throw advised('Free some space, or give --in-place to change large files without making a copy.');
  if (!(await fits({ inPlace: true, backup: false }))) throw error;
  const flags = inPlace ? '--no-backup' : '--in-place --no-backup';
  throw advised(
    `There is no room to save a large file that was edited. Free some space, or give ${flags} to lose the edit.`,
  );
}
