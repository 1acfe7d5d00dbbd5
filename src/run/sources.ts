import { abortable } from '../base/async.js';
import { SteamdlError, usageError } from '../base/errors.js';
import { sameName } from '../base/text.js';
import { withCache } from '../cache/source.js';
import { type Catalog, DEFAULT_BRANCH } from '../content/catalog.js';
import type { ItemLookUp } from '../content/items.js';
import type { Source } from '../content/source.js';
import { MirrorSource, withFallback } from '../mirror/source.js';
import { openStore } from '../mirror/store/open.js';
import type { Network } from '../net/network.js';
import { pinnedCatalog, pinnedItems } from '../targets/lock-file.js';
import type { ContentOptions } from '../targets/options.js';
import type { AppRequest } from '../targets/request.js';
import { refuseAsCache } from './cache.js';
import type { Run } from './client.js';

/** The client's network, for requests that end with the run. */
export function networkOf({ client, signal }: Run): Network {
  return { ...client.link, signal };
}

/** For a run that may not fetch: only the folder itself can supply anything. */
export function noSource(message: string, hint: string): Source {
  const refuse = async (): Promise<never> => {
    throw new SteamdlError('content', message, { hint });
  };
  return {
    catalog: refuse,
    branches: refuse,
    unlock: refuse,
    manifest: refuse,
    key: refuse,
    chunk: refuse,
    items: refuse,
    file: refuse,
  };
}

async function openUncached(run: Run, { from, offline, build }: ContentOptions): Promise<Source> {
  const { source: steam } = run.client;
  if (from === undefined && offline) throw usageError('--offline needs a mirror, given with --from.');
  if (from === undefined && build !== undefined) {
    throw usageError(
      '--build needs a mirror, given with --from.',
      'From Steam, use --depot <id>:<manifest> or --locked.',
    );
  }
  if (from === undefined) return steam;
  const store = await openStore(from, networkOf(run));
  const mirror = new MirrorSource(store, offline ? undefined : steam, run.report);
  return offline ? mirror : withFallback(mirror, steam, run.report);
}

export async function openSource(run: Run, options: ContentOptions & { dryRun?: boolean }): Promise<Source> {
  const { cache } = run.client;
  if (cache) refuseAsCache(cache.root);
  const source = await openUncached(run, options);
  return cache && !options.dryRun ? withCache(source, cache, run.report) : source;
}

/** Where a request's content comes from, and which build it means. */
export async function openCatalog(run: Run, request: AppRequest): Promise<{ source: Source; catalog: Catalog }> {
  const { app, branch, branchPassword, locked } = request;
  if (locked && request.build !== undefined) throw usageError('--locked and --build both choose the build: give one.');
  const source = await openSource(run, request);
  const catalog = await abortable(locked ? pinnedCatalog(app, branch) : source.catalog(app, request), run.signal);
  if (branchPassword && branch === undefined && sameName(catalog.branch, DEFAULT_BRANCH)) {
    run.report({ type: 'notice', message: `No branch is named for app ${app}, so the branch password is not used.` });
  }
  if (locked) await abortable(source.unlock(catalog, request), run.signal);
  return { source, catalog };
}

/** Says which version of each item a request means. */
export async function openItems(run: Run, source: Source, { locked }: ContentOptions): Promise<ItemLookUp> {
  return locked ? pinnedItems() : (ids) => abortable(source.items(ids), run.signal);
}
