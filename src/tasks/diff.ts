import { unlessFails, usageError } from '../base/errors.js';
import { PathFilter } from '../content/filter.js';
import type { Selection } from '../content/selection.js';
import type { BuildQuery } from '../content/source.js';
import type { Run } from '../run/client.js';
import { chooseDepot } from '../run/depot.js';
import { servicesOf } from '../run/folders.js';
import { findRequest } from '../run/requests/find-requests.js';
import { openSource } from '../run/sources.js';
import { parseId, parseId64 } from '../targets/ids.js';
import type { ContentOptions } from '../targets/options.js';
import type { AppRequest } from '../targets/request.js';
import { type Comparison, compareFiles } from '../view/compare.js';
import { noMatch, parsePattern, selectFiles } from '../view/find.js';
import { openBuild, viewOf } from '../view/open.js';
import { Reader } from '../view/reader.js';
import type { View, ViewFile } from '../view/view.js';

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

export interface BuildDifference extends Comparison {
  app: number;
  from: { branch: string; build: number };
  to: { branch: string; build: number };
}

interface Side {
  readonly view: View;
  readonly reader: Reader;
}

/** The filters choose among the files, and an `include` that names an archive chooses among its entries. */
async function compareSides({ report }: Run, sides: readonly Side[], selection: Selection): Promise<Comparison> {
  const { include = [], exclude } = selection;
  const entering = include.map(parsePattern).filter(({ archives }) => archives);
  const plain = include.filter((text) => !entering.some((pattern) => pattern.text === text));
  // An empty file list keeps the filter from taking every file when all patterns enter archives.
  const filter = new PathFilter({ ...selection, include: plain, fileList: selection.fileList ?? (entering[0] && []) });
  const matched = new Set<string>();
  const chosen: ViewFile[][] = [];
  for (const { view, reader: own } of sides) {
    // Both sides often have the same archive.
    const reader = new Reader(own.services, sides[0]?.reader.kept);
    const { files, unmatched } = await selectFiles(view, entering, exclude, reader);
    for (const { text } of entering) if (!unmatched.includes(text)) matched.add(text);
    chosen.push([...view.files()].filter(({ name }) => filter.wants(name)).concat(files));
  }
  const unmatched = [...filter.unmatched, ...entering.flatMap(({ text }) => (matched.has(text) ? [] : text))];
  if (unmatched.length > 0) report({ type: 'warning', message: noMatch(unmatched) });
  return compareFiles(chosen[0] ?? [], chosen[1] ?? []);
}

/** What a side means, if it is a branch or a build. A branch may well be called `2024`. */
async function buildFor(run: Run, request: AppRequest, side: string): Promise<BuildQuery | undefined> {
  const { app, from, selection } = request;
  if (!/^\d+$/.test(side)) return { branch: side };
  if (from === undefined && !request.offline) {
    const { branches } = await (await run.client.source.logonFor(app)).products.get(app);
    return branches.some(({ name }) => name === side) ? { branch: side } : undefined;
  }
  // A mirror answers for itself, so that no logon is needed.
  const mirror = await openSource({ ...run, report() {} }, { from, offline: true });
  for (const query of [{ branch: side }, ...(side.length <= 10 ? [{ build: Number(side) }] : [])])
    if (await unlessFails(mirror.catalog(app, { ...query, selection }), 'not-found')) return query;
  return undefined;
}

/** Of one depot. Each side is a manifest id, a branch, or a mirror's build. */
export async function diff(
  run: Run,
  app: number | string,
  id: number | string,
  sides: [string, string],
  options: ContentOptions,
): Promise<Difference> {
  const depot = parseId('depot', id);
  const request = await findRequest(run, app, options);
  const open = async (side: string): Promise<Side & { manifest: string }> => {
    const query = await buildFor(run, request, side);
    const wanted = { id: depot, manifest: query ? undefined : parseId64('manifest', side) };
    const { source, depot: chosen } = await chooseDepot(run, { ...request, ...query }, wanted);
    const view = await viewOf(run, { source, from: request.from, depots: [chosen], os: '' });
    return { view, reader: new Reader(servicesOf(run, source)), manifest: chosen.manifest };
  };
  const [before, after] = await Promise.all([open(sides[0]), open(sides[1])]);
  const { added, changed, removed, moved, downloadSize } = await compareSides(run, [before, after], request.selection);
  const paths = (files: { path: string }[]): string[] => files.map(({ path }) => path).sort();
  return {
    depot,
    from: before.manifest,
    to: after.manifest,
    added: paths([...added, ...moved]),
    changed: paths(changed),
    removed: paths([...removed, ...moved.map(({ from }) => ({ path: from }))]),
    downloadSize,
  };
}

/** Of a whole app. Each side is a branch, or a mirror's build. */
export async function diffBuilds(
  run: Run,
  app: number | string,
  sides: [string, string],
  options: ContentOptions,
): Promise<BuildDifference> {
  const request = await findRequest(run, app, options);
  const open = async (side: string): Promise<Side & { build: BuildDifference['to'] }> => {
    const query = await buildFor(run, request, side);
    if (!query && request.from === undefined)
      throw usageError(
        `App ${request.app} has no branch "${side}", and only a mirror knows builds by their ids.`,
        'Give --from <mirror>. To compare one depot: steamdl diff <app> <depot> <from> <to>',
      );
    const { view, reader, resolved } = await openBuild(run, {
      ...request,
      ...(query ?? { build: parseId('build', side) }),
    });
    return { view, reader, build: { branch: resolved.listed.branch, build: resolved.listed.build } };
  };
  const [before, after] = await Promise.all([open(sides[0]), open(sides[1])]);
  return {
    app: request.app,
    from: before.build,
    to: after.build,
    ...(await compareSides(run, [before, after], request.selection)),
  };
}
