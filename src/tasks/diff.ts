import { sum } from '../base/collections.js';
import { unlessFails } from '../base/errors.js';
import { checkFilter, PathFilter } from '../content/filter.js';
import type { Manifest } from '../formats/manifest/model.js';
import { sameContent } from '../install/plan/facts.js';
import { type Layout, layOut, type Wanted } from '../install/plan/layout.js';
import type { Run } from '../run/client.js';
import type { OpenedDepot } from '../run/depot.js';
import { openDepot } from '../run/depot.js';
import { findRequest } from '../run/requests/find-requests.js';
import { openSource } from '../run/sources.js';
import { parseId, parseId64 } from '../targets/ids.js';
import type { ContentOptions } from '../targets/options.js';
import type { AppRequest } from '../targets/request.js';

export interface Difference {
  depot: number;
  from: string;
  to: string;
  added: string[];
  changed: string[];
  removed: string[];
  /** The compressed size of the chunks that `to` has and `from` lacks. */
  downloadSize: number;
}

function compareManifests(before: Manifest, after: Manifest, filter: PathFilter): Difference {
  const [old, next] = [before, after].map(({ entries }) =>
    layOut([{ origin: '', entries }], { wants: (path) => filter.wants(path) }),
  ) as [Layout, Layout];
  const filesOf = (layout: Layout): Wanted[] => [...layout.values()].filter(({ type }) => type !== 'directory');
  const fileIn = (layout: Layout, path: string): boolean => (layout.get(path)?.type ?? 'directory') !== 'directory';
  const pathsOf = (files: Wanted[]): string[] => files.map(({ path }) => path).sort();
  const differs = (file: Wanted): boolean => {
    const was = old.get(file.path) as Wanted;
    return !sameContent(was, file) || was.flaggedExecutable !== file.flaggedExecutable;
  };
  const needed = new Map(filesOf(next).flatMap(({ chunks }) => chunks.map((chunk) => [chunk.sha1, chunk])));
  for (const { chunks } of old.values()) for (const { sha1 } of chunks) needed.delete(sha1);
  return {
    depot: after.depot,
    from: before.id,
    to: after.id,
    added: pathsOf(filesOf(next).filter(({ path }) => !fileIn(old, path))),
    changed: pathsOf(filesOf(next).filter((file) => fileIn(old, file.path) && differs(file))),
    removed: pathsOf(filesOf(old).filter(({ path }) => !fileIn(next, path))),
    downloadSize: sum(needed.values(), (chunk) => chunk.downloadSize),
  };
}

/** A mirror answers for itself, so that no logon is needed. */
async function hasBranch(run: Run, request: AppRequest, branch: string): Promise<boolean> {
  const { app, from, selection } = request;
  if (from === undefined && !request.offline) {
    const steam = await run.client.source.logonFor(app);
    return (await steam.products.get(app)).branches.some(({ name }) => name === branch);
  }
  const mirror = await openSource(run, { from, offline: true });
  return (await unlessFails(mirror.catalog(app, { branch, selection }), 'not-found')) !== undefined;
}

/** Each side is a manifest id or a branch, which may well be called `2024`. */
export async function diff(
  run: Run,
  app: number | string,
  id: number | string,
  sides: [string, string],
  options: ContentOptions,
): Promise<Difference> {
  const depot = parseId('depot', id);
  const request = await findRequest(run, app, options);
  const load = async (side: string): Promise<OpenedDepot> => {
    const isId = /^\d+$/.test(side) && !(await hasBranch(run, request, side));
    if (isId) return openDepot(run, request, { id: depot, manifest: parseId64('manifest', side) });
    return openDepot(run, { ...request, branch: side }, { id: depot });
  };
  const [before, after] = await Promise.all([load(sides[0]), load(sides[1])]);
  const filter = new PathFilter(request.selection);
  const difference = compareManifests(before.manifest, after.manifest, filter);
  checkFilter(filter, true, run.report);
  return difference;
}
