import { closeSync, openSync } from 'node:fs';
import { groupBy, sum } from '../../base/collections.js';
import { asSteamdlError, SteamdlError } from '../../base/errors.js';
import { MiB } from '../../base/limits.js';
import type { Demand } from '../disk/room.js';
import { checkSpace } from '../disk/room.js';
import type { Facts } from '../plan/facts.js';
import { isHalfPatched, shouldBeExecutable } from '../plan/facts.js';
import type { Wanted } from '../plan/layout.js';
import type { Plan, Put } from '../plan/plan.js';
import type { Found } from '../plan/survey.js';
import { lstatIfPresent } from '../plan/survey.js';
import type { Folder } from '../record/folder.js';
import { isPooled } from './pool.js';

/** A smaller file is cheap to have twice. */
const PATCHED_FROM_BYTES = MiB;

/** A file that is rewritten where it lies. */
export interface Patch {
  wanted: Wanted;
  found: Found;
  /** It holds the user's work, which is not to be saved. */
  isEdited: boolean;
  /** The bytes that it will take more than now. */
  growth: number;
}

/** A plan in two parts: what is patched, and what is staged and switched. */
export interface Division {
  patches: Patch[];
  rest: Plan;
  demand: Demand;
}

interface Choice {
  inPlace?: boolean;
  backup?: boolean;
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

function patchFor(folder: Folder, facts: Facts, { wanted, replaces }: Put, choice: Choice): Patch | undefined {
  const { path } = wanted;
  const found = replaces && facts.disk.get(path);
  if (!replaces || found?.type !== 'file') return undefined;
  const isBegun = isHalfPatched(facts, path, found);
  if (!isBegun && !(choice.inPlace && found.size >= PATCHED_FROM_BYTES)) return undefined;
  // To save a file and patch it takes as much room as to replace it.
  if (replaces.save && choice.backup !== false) return undefined;
  // A hard link, or another app, must not see its file change.
  const isOnlyOurs = found.node !== 0 && !facts.shared.has(path) && facts.aliases(path).length === 0;
  const keepsMode = shouldBeExecutable(wanted, found.runnable ?? false, facts.exec) === found.executable;
  if (found.isUnread && !isBegun && !replaces.save) return undefined;
  if (!found.isOwned && !keepsMode) return undefined;
  const hasChunks = wanted.layer.depot && wanted.size > 0;
  if (!isOnlyOurs || !hasChunks || !isWritable(folder.at(path))) return undefined;
  // A killed run may have lengthened it without filling it.
  const taken = isBegun ? Math.min(found.size, (lstatIfPresent(folder.at(path))?.blocks ?? 0) * 512) : found.size;
  return { wanted, found, isEdited: replaces.save, growth: Math.max(wanted.size - taken, 0) };
}

/** A half-patched file is patched on whatever the choice, as there may be no room for anything else. */
export function divide(
  folder: Folder,
  facts: Facts,
  plan: Plan,
  setting: Pick<Demand, 'key' | 'paths' | 'volumes'>,
  choice: Choice,
): Division {
  const patches = plan.puts.flatMap((put) => patchFor(folder, facts, put, choice) ?? []);
  const patched = new Set(patches.map(({ wanted }) => wanted));
  const rest = patches.length > 0 ? { ...plan, puts: plan.puts.filter(({ wanted }) => !patched.has(wanted)) } : plan;
  const byVolume = groupBy(patches, ({ wanted }) => setting.volumes.of(wanted.path));
  const demand = {
    ...setting,
    files: rest.puts.map(({ wanted }) => wanted),
    growth: new Map([...byVolume].map(([volume, some]) => [volume, sum(some, ({ growth }) => growth)])),
    spares: (name: string) => patches.length > 0 && isPooled(name),
  };
  return { patches, rest, demand };
}

/** Throws `error`. If that is for lack of space, it names the flags with which the update would fit. */
export async function adviseOnSpace(
  error: unknown,
  folder: Folder,
  { inPlace, backup }: Choice,
  divideBy: (choice: Choice) => Division,
): Promise<never> {
  const fits = (choice: Choice): Promise<boolean> =>
    checkSpace(folder, divideBy(choice).demand).then(
      () => true,
      () => false,
    );
  const { code, message } = asSteamdlError(error);
  if (code !== 'disk' || (await fits({ inPlace, backup }))) throw error;
  const advised = (hint: string): SteamdlError => new SteamdlError(code, message, { hint, cause: error });
  if (await fits({ inPlace: true, backup }))
    throw advised('Free some space, or give --in-place to patch large files where they lie.');
  if (!(await fits({ inPlace: true, backup: false }))) throw error;
  const flags = inPlace ? '--no-backup' : '--in-place --no-backup';
  throw advised(
    `There is no room to save a large file that was edited. Free some space, or give ${flags} to lose the edit.`,
  );
}
