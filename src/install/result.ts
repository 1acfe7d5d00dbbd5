import { sum } from '../base/collections.js';
import { type Changes, changesFiles } from './plan/changes.js';
import type { Plan } from './plan/plan.js';

export interface InstallResult {
  changed: boolean;
  files: { added: number; updated: number; removed: number };
  /** Edited by the user and left alone. */
  modified: string[];
  /** Edited by the user, and saved under `.steamdl/backup` before they were replaced or deleted. */
  backedUp: string[];
  /** Edited by the user, and replaced or deleted unsaved, as `--no-backup` asks. */
  replaced: string[];
  /** `downloaded` is compressed bytes. `reused` is the part of `total` that did not have to be fetched. */
  bytes: { downloaded: number; reused: number; total: number };
  /** Only with `--stage`: whether an update now waits for `apply`. */
  staged?: boolean;
  /** Only for a dry run. */
  plan?: ChangedPaths & { downloadSize: number; diskSpace: number };
}

export interface ChangedPaths {
  added: string[];
  updated: string[];
  removed: string[];
}

export function changedPaths({ puts, removals, modes }: Changes): ChangedPaths {
  const put = (replacing: boolean): string[] =>
    puts.filter(({ replaces }) => Boolean(replaces) === replacing).map(({ wanted }) => wanted.path);
  return {
    added: put(false).sort(),
    updated: [...put(true), ...modes.map(({ path }) => path)].sort(),
    removed: removals.flatMap(({ path, type }) => (type === 'directory' ? [] : path)).sort(),
  };
}

/** The result, as far as a plan and the bytes that were fetched for it tell. */
export function summarize(
  { changes, total }: Plan,
  ...meters: { downloaded: number; fetched: number }[]
): Omit<InstallResult, 'backedUp' | 'replaced'> {
  const [downloaded, fetched] = [sum(meters, (one) => one.downloaded), sum(meters, (one) => one.fetched)];
  const { puts, removals, modes, modified } = changes;
  const replaced = sum(puts, ({ replaces }) => (replaces ? 1 : 0));
  const removed = sum(removals, ({ type }) => (type === 'directory' ? 0 : 1));
  return {
    changed: changesFiles(changes),
    files: { added: puts.length - replaced, updated: replaced + modes.length, removed },
    modified: [...modified],
    bytes: { downloaded, reused: Math.max(total - fetched, 0), total },
  };
}
