import { definedOnly } from '../base/collections.js';
import { hasCode, usageError } from '../base/errors.js';
import { readAppManifests } from '../install/appmanifest.js';
import { Folder } from '../install/folder.js';
import { recordKey } from '../install/record.js';
import { pendingRecord } from '../install/switch.js';
import { findApp } from './apps.js';
import type { Run } from './client.js';
import type { Config } from './config.js';
import type { TargetOptions } from './options.js';
import { makeTarget, type Target } from './target.js';

function withEnvironment(flags: TargetOptions): TargetOptions {
  return {
    ...definedOnly({ branchPassword: process.env.STEAMDL_BRANCH_PASSWORD || undefined }),
    ...definedOnly(flags),
  };
}

export async function namedTarget(run: Run, name: number | string, flags: TargetOptions): Promise<Target> {
  // Checked first, as finding an app by its name connects.
  const target = await makeTarget(0, withEnvironment(flags), run.report);
  return { ...target, app: await findApp(run, name, flags.offline) };
}

async function listedTarget(run: Run, name: number | string, flags: TargetOptions): Promise<Target> {
  try {
    return await namedTarget(run, name, flags);
  } catch (error) {
    if (!hasCode(error, 'not-found')) throw error;
    return { app: 0, selection: {}, unknown: error };
  }
}

/** An app taken from a folder brings its branch and selection with it, unless the flags say otherwise. */
async function installedTargets(run: Run, flags: TargetOptions): Promise<Target[]> {
  const { out = '.' } = flags;
  const folder = await new Folder(out).load();
  const pending = await pendingRecord(folder);
  if (pending) folder.records.set(recordKey(pending), pending);
  const records = [...folder.records.values()].filter(({ kind }) => kind === 'app');
  const recorded = records.map(({ app, branch, exec, selection }) =>
    makeTarget(app, { branch, exec, ...flags, out }, run.report, selection),
  );
  if (recorded.length > 0) return Promise.all(recorded);
  const adopted = (await readAppManifests(out)).map(({ app, branch, language }) =>
    makeTarget(app, { branch, language, ...flags, out }, run.report),
  );
  return Promise.all(adopted);
}

/** The apps on the command line, or else in STEAMDL_APP. */
export function namedApps(args: string[]): string[] {
  return args.length > 0 ? args : [process.env.STEAMDL_APP ?? ''].filter(Boolean);
}

/** The targets asked for, each under the flags; or with none, what the output folder holds. */
export async function findTargets(run: Run, asked: Config['targets'], given: TargetOptions): Promise<Target[]> {
  const flags = withEnvironment(given);
  const targets =
    asked.length > 0
      ? await Promise.all(asked.map(({ app, ...own }) => listedTarget(run, app, { ...own, ...flags })))
      : await installedTargets(run, flags);
  if (targets.length > 0) return targets;
  throw usageError(
    'No app was named.',
    'Name one, as in "steamdl download 1007"; or set STEAMDL_APP; or list targets in steamdl.json; ' +
      'or give -o a folder that holds an install.',
  );
}
