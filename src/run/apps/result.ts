import { sum } from '../../base/collections.js';
import type { Skipped } from '../../content/choice/choose.js';
import type { AppTarget } from '../../content/target.js';
import type { Installed } from '../../install/commit/commit.js';
import type { InstallRecord } from '../../install/record/record.js';
import type { InstallResult } from '../../install/result.js';
import { type ModsResult, modsResult } from '../mods/result.js';
import type { GoingBack } from './going-back.js';

export interface DownloadResult extends InstallResult, GoingBack, Partial<ModsResult> {
  app: number;
  name: string;
  branch: string;
  build: number;
  /** The build that the folder held before. */
  previous: number | null;
  out: string;
  depots: { id: number; manifest: string }[];
  skipped: Skipped[];
  archive?: string;
  /** Something newer may exist, but the folder is held, or was rolled back from it. */
  heldBack?: boolean;
  /** The health check failed, and this is the result of going back. */
  undone?: boolean;
}

/** An app's install, as `download` and `rollback` tell it. */
export function downloadResult(
  { result, record }: Installed,
  previous: InstallRecord | undefined,
  out: string,
  skipped: Skipped[] = [],
): DownloadResult {
  const { app, name, branch, build } = record.target as AppTarget;
  const before = previous ? (previous.target as AppTarget).build : null;
  const changed = result.changed || (before !== null && before !== build);
  const depots = record.depots.map(({ id, manifest }) => ({ id, manifest }));
  return {
    app,
    name,
    branch,
    build,
    previous: before,
    out,
    ...result,
    changed,
    depots,
    skipped,
    ...modsResult(record, previous, out),
  };
}

/** For a target that is left just as it is. */
export function unchanged(record: InstallRecord): Installed {
  const total = sum(record.files, ({ size }) => size);
  const files = { added: 0, updated: 0, removed: 0 };
  const modified = record.files.filter(({ edited }) => edited).map(({ path }) => path);
  const result = {
    changed: false,
    files,
    modified,
    backedUp: [],
    replaced: [],
    bytes: { downloaded: 0, reused: total, total },
  };
  return { record, result };
}

export function unchangedResult(record: InstallRecord, out: string): DownloadResult {
  return downloadResult(unchanged(record), record, out);
}
