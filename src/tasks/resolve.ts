import pLimit from 'p-limit';
import { abortable } from '../base/async.js';
import { groupBy } from '../base/collections.js';
import { asSteamdlError, type SteamdlError, usageError } from '../base/errors.js';
import { absolutePath } from '../base/files.js';
import { safeName } from '../install/paths.js';
import { type Build, chooseBuild } from '../steam/apps/choose.js';
import { THIS_PLATFORM } from '../steam/apps/selection.js';
import type { Catalog } from '../steam/catalog.js';
import type { Source } from '../steam/source.js';
import type { Run } from './client.js';
import type { Target } from './target.js';

const RESOLVED_AT_ONCE = 16;
/** Enough to keep the pipeline full while one folder is being checked or switched. */
const FOLDERS_AT_ONCE = 4;

export interface Resolved {
  target: Target;
  source: Source;
  build: Build;
  /** The absolute path of the target's folder. */
  out: string;
}

/** A target may both give a result and fail, as when all but one of its depots installed. */
export interface Ending<T> {
  result?: T;
  error?: SteamdlError;
}

export interface Outcome<T> extends Ending<T> {
  app: number;
}

export async function openCatalog(run: Run, target: Target): Promise<{ source: Source; catalog: Catalog }> {
  const source = run.client.steam;
  return { source, catalog: await abortable(source.catalog(target.app, target), run.signal) };
}

export function outputFolder(template: string | undefined, { app, branch, build, installDir }: Catalog): string {
  if (template === undefined) return absolutePath(safeName(installDir) || String(app));
  const values = { app: String(app), branch: safeName(branch) || '_', build: String(build) };
  return absolutePath(template.replace(/\{(app|branch|build)\}/g, (_, name: keyof typeof values) => values[name]));
}

async function resolveTarget(run: Run, target: Target): Promise<Resolved> {
  const { source, catalog } = await openCatalog(run, target);
  const build = chooseBuild(catalog, target.selection, THIS_PLATFORM);
  for (const message of build.warnings) run.report({ type: 'warning', message });
  return { target, source, build, out: outputFolder(target.out, catalog) };
}

/** Throws if two targets of one app would overwrite each other. */
export function refuseSharedFolders(resolved: Resolved[]): void {
  for (const [first, second] of groupBy(resolved, ({ target, out }) => `${target.app} ${out}`).values()) {
    if (!first || !second) continue;
    const message = `Two targets of app ${first.target.app} would share the folder ${first.out}.`;
    throw usageError(message, 'Give each its own, for example with {branch} in the path.');
  }
}

/**
 * Resolves every target, lets `vet` refuse the lot, then works on each. Targets that share a folder take turns.
 * One that fails does not stop the others. Outcomes are in the order of the targets.
 */
export async function forEachBuild<T>(
  run: Run,
  targets: Target[],
  work: (resolved: Resolved) => Promise<Ending<T>>,
  vet?: (resolved: Resolved[]) => void,
): Promise<Outcome<T>[]> {
  const outcomes = new Map(targets.map((target): [Target, Outcome<T>] => [target, { app: target.app }]));
  const failing = async <R>(target: Target, attempt: () => Promise<R>): Promise<R | undefined> => {
    try {
      run.signal.throwIfAborted();
      return await attempt();
    } catch (thrown) {
      const error = asSteamdlError(run.signal.aborted ? run.signal.reason : await run.client.steam.advised(thrown));
      outcomes.set(target, { app: target.app, error });
      return undefined;
    }
  };
  const attempts = await pLimit(RESOLVED_AT_ONCE).map(targets, (target) =>
    failing(target, () => resolveTarget(run, target)),
  );
  const resolved = attempts.filter((attempt) => attempt !== undefined);
  vet?.(resolved);
  await pLimit(FOLDERS_AT_ONCE).map([...groupBy(resolved, ({ out }) => out).values()], async (sharing) => {
    for (const one of sharing) {
      await failing(one.target, async () => outcomes.set(one.target, { app: one.target.app, ...(await work(one)) }));
    }
  });
  return [...outcomes.values()];
}
