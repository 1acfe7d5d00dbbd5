import pLimit from 'p-limit';
import { groupBy } from '../../base/collections.js';
import { absoluteAddress, absolutePath, requireLocal } from '../../base/paths.js';
import { type Catalog, isPartOf } from '../../content/catalog.js';
import { type Build, chooseBuild } from '../../content/choice/choose.js';
import { THIS_PLATFORM } from '../../content/selection.js';
import type { Source } from '../../content/source.js';
import { safeName } from '../../install/paths.js';
import type { AppRequest } from '../../targets/request.js';
import type { Run } from '../client.js';
import type { AppOutcome, Outcome } from '../outcome.js';
import { settle } from '../outcome.js';
import { openCatalog } from '../sources.js';

const RESOLVED_AT_ONCE = 16;
/** Enough to keep the pipeline full while one folder is being checked or switched. */
export const FOLDERS_AT_ONCE: number = 4;

export interface Resolved {
  request: AppRequest;
  source: Source;
  /** The build as its source lists it, before any manifest that the target names. */
  listed: Catalog;
  build: Build;
  /** The absolute path of the target's folder, or a mirror's URL. */
  out: string;
}

type Known = { app: number | string; branch?: string; build?: number };

/** Fills in `{app}`, and `{branch}` and `{build}` where they are known. */
export function expandAddress(template: string, known: Known): string {
  const values = { ...known, branch: known.branch === undefined ? undefined : safeName(known.branch) || '_' };
  const fill = (placeholder: string, name: keyof typeof values): string => String(values[name] ?? placeholder);
  return absoluteAddress(template.replace(/\{(app|branch|build)\}/g, fill));
}

export function expandPath(template: string, known: Known): string {
  return requireLocal(expandAddress(template, known));
}

export function outputFolder(template: string | undefined, catalog: Catalog): string {
  return template === undefined
    ? absolutePath(safeName(catalog.installDir) || String(catalog.app))
    : expandAddress(template, catalog);
}

export async function resolveRequest(run: Run, request: AppRequest): Promise<Resolved> {
  const { source, catalog } = await openCatalog(run, request);
  const build = chooseBuild(catalog, request.selection, THIS_PLATFORM);
  for (const message of build.warnings) run.report({ type: 'warning', message });
  for (const { id, manifest } of build.depots.filter((depot) => !isPartOf(catalog, depot))) {
    const message = `Depot ${id} is pinned to manifest ${manifest}, which is not part of build ${catalog.build}.`;
    run.report({ type: 'notice', message });
  }
  return { request, source, listed: catalog, build, out: outputFolder(request.out, catalog) };
}

/** Reports fallbacks, such as English for a missing language. It is worth saying when something changes, and not on every idle run. */
export function tellChoices({ report }: Run, { notices }: Build): void {
  for (const message of notices) report({ type: 'notice', message });
}

/** One that fails does not stop the others. Outcomes are in the order of the requests. */
export function forEachApp<T>(
  run: Run,
  requests: Outcome<AppRequest>[],
  work: (request: AppRequest) => Promise<T>,
): Promise<AppOutcome<T>[]> {
  return pLimit(RESOLVED_AT_ONCE).map(requests, async ({ result: request, ...failure }) =>
    request ? { app: request.app, ...(await settle(run, async () => ({ result: await work(request) }))) } : failure,
  );
}

/** Resolves every request, lets `vet` refuse the lot, then works on each. Those that share a folder run one at a time. */
export async function forEachBuild<T>(
  run: Run,
  requests: Outcome<AppRequest>[],
  work: (resolved: Resolved) => Promise<Outcome<T>>,
  vet?: (resolved: Resolved[]) => void,
): Promise<AppOutcome<T>[]> {
  const attempts = await forEachApp(run, requests, (request) => resolveRequest(run, request));
  const resolved = attempts.flatMap(({ result }) => result ?? []);
  vet?.(resolved);
  const outcomes = new Map<Resolved, Outcome<T>>();
  await pLimit(FOLDERS_AT_ONCE).map(groupBy(resolved, ({ out }) => out).values(), async (sharing) => {
    for (const one of sharing) outcomes.set(one, await settle(run, () => work(one)));
  });
  return attempts.map(({ app, result, error }) => {
    if (!result) return { app, error };
    const isOneOfMany = resolved.some(({ request, out }) => request.app === app && out !== result.out);
    return { app, ...(isOneOfMany && { out: result.out }), ...outcomes.get(result) };
  });
}
