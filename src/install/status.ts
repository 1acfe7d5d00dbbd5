import { sameStamp } from '../base/stamps.js';
import type { Target } from '../content/target.js';
import { targetKey } from '../content/target.js';
import { survey } from './disk/survey.js';
import type { Usage } from './disk/trees.js';
import { usageOf } from './disk/trees.js';
import { stagingAreas } from './disk/work-folders.js';
import { isUnfinished } from './open.js';
import { holds } from './plan/facts.js';
import type { Folder } from './record/folder.js';
import type { InstallRecord } from './record/record.js';
import { readRollbackData } from './rollback/data.js';

export interface TargetStatus {
  kind: Target['kind'];
  app: number;
  item?: string;
  name: string;
  /** Null for what is not an app. */
  branch: string | null;
  build: number | null;
  /** The build that `rollback` would bring. */
  previous: number | null;
  /** Builds that were rolled back from, and that `download` passes over. */
  rejected: number[];
  /** A run of some files only brought this build. */
  partial: boolean;
  modified: string[];
  missing: string[];
}

export interface Status {
  targets: TargetStatus[];
  /** An update was cut short, and the next run finishes it. */
  unfinished: boolean;
  backups: Usage;
  rollback: Usage;
  staged: Usage;
}

async function statusOf(
  folder: Folder,
  { target, files, rejected = [], partial = false }: InstallRecord,
): Promise<TargetStatus> {
  const held = files.filter(({ released }) => !released);
  const disk = await survey(
    folder,
    held.map(({ path }) => path),
  );
  const [modified, missing]: [string[], string[]] = [[], []];
  for (const file of held) {
    const found = disk.get(file.path);
    if (!found) missing.push(file.path);
    else if (file.type === 'file' ? file.edited || !sameStamp(found, file) : !holds(found, file))
      modified.push(file.path);
  }
  const previous = (await readRollbackData(folder, targetKey(target)))?.build ?? null;
  const described = { name: '', branch: null, build: null, ...target };
  return { ...described, previous, rejected: rejected.map(({ build }) => build), partial, modified, missing };
}

/** Goes by stamps, and reads no file. */
export async function folderStatus(folder: Folder, records: InstallRecord[]): Promise<Status> {
  return {
    targets: await Promise.all(records.map((record) => statusOf(folder, record))),
    unfinished: isUnfinished(folder),
    backups: await usageOf([folder.paths.backup()]),
    rollback: await usageOf([folder.paths.rollback()]),
    staged: await usageOf(await stagingAreas(folder)),
  };
}
