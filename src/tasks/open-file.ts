import { Readable } from 'node:stream';
import { hasCode, SteamdlError, usageError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import type { Source } from '../content/source.js';
import type { Run } from '../run/client.js';
import { chooseDepot } from '../run/depot.js';
import { servicesOf } from '../run/folders.js';
import { settle } from '../run/outcome.js';
import { findRequest } from '../run/requests/find-requests.js';
import { parseDepotAt } from '../targets/ids.js';
import type { ContentOptions } from '../targets/options.js';
import type { AppRequest } from '../targets/request.js';
import { findFile, plainPath } from '../view/find.js';
import { openBuild, viewOf } from '../view/open.js';
import { type ByteRange, parseRange } from '../view/range.js';
import { Reader } from '../view/reader.js';
import type { View } from '../view/view.js';

export interface FileOptions extends ContentOptions {
  range?: ByteRange;
  /** With a depot: this manifest of it. */
  manifest?: string;
}

async function openView(
  run: Run,
  request: AppRequest,
  depot: number | string | undefined,
  manifest: string | undefined,
): Promise<{ view: View; source: Source; subject: string }> {
  if (depot === undefined) {
    if (manifest !== undefined) throw usageError('The option "manifest" needs a depot.');
    const { view, resolved } = await openBuild(run, request);
    return { view, source: resolved.source, subject: `Build ${resolved.listed.build} of app ${request.app}` };
  }
  const chosen = await chooseDepot(run, request, parseDepotAt(depot, manifest));
  const view = await viewOf(run, { source: chosen.source, from: request.from, depots: [chosen.depot], os: '' });
  return { view, source: chosen.source, subject: `Depot ${chosen.depot.id}` };
}

/** Finds a file, and gives a function that reads it. */
export async function findContent(
  run: Run,
  app: number | string,
  depot: number | string | undefined,
  path: string,
  options: FileOptions,
): Promise<(reading: Run) => AsyncGenerator<Uint8Array>> {
  const range = options.range === undefined ? undefined : parseRange(options.range);
  const { view, source, subject } = await openView(run, await findRequest(run, app, options), depot, options.manifest);
  const finder = new Reader(servicesOf(run, source));
  const file = await findFile(view, plainPath(path), finder);
  if (!file || (file.sha1 ?? file.crc32) === undefined) {
    const [, archive] = /^(.*\.vpk)\//is.exec(plainPath(path)) ?? [];
    const isEntry = archive !== undefined && (await findFile(view, archive, finder)) !== undefined;
    const listing = `To list its files: steamdl ls ${app}`;
    throw new SteamdlError('not-found', `${subject} has no file "${path}".`, {
      hint: isEntry ? `${listing} '${archive}/**'` : [view.hint ?? [], listing].flat().join(' '),
    });
  }
  const [start, end] = range?.(file.size) ?? [0, file.size];
  // A part that is lacking is told now, and not by the stream.
  file.pieces();
  return (reading) => {
    const reader = new Reader(servicesOf(reading, source), finder.kept);
    return end - start === file.size ? reader.whole(file) : reader.range(file, start, end);
  };
}

/** Fetches only as it is read. Destroying it ends the run, and with that the requests under way. */
function fileStream({ run, end }: { run: Run; end(): void }, read: (run: Run) => AsyncGenerator<Uint8Array>): Readable {
  const content = read(run);
  return new Readable({
    async read(): Promise<void> {
      const { result, error } = await settle(run, async () => ({ result: await content.next() }));
      if (result) this.push(result.done ? null : Buffer.from(result.value));
      else this.destroy(error);
    },
    destroy(error, done): void {
      end();
      // A reader still gets the error, but a stream left unfinished must not crash the program that closes the client.
      if (hasCode(error, 'interrupted')) this.once('error', () => {});
      done(error);
    },
  });
}

/** The stream outlives this call, so it has a run of its own. */
export async function openFile(
  run: Run,
  app: number | string,
  depot: number | string | undefined,
  path: string,
  options: FileOptions & { signal?: AbortSignal; onEvent?: Report },
): Promise<Readable> {
  const read = await findContent(run, app, depot, path, options);
  return fileStream(run.client.startRun(options), read);
}
