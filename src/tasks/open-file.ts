import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { abortable, started } from '../base/async.js';
import { damaged, hasCode, SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { sameName } from '../base/text.js';
import { type Chunk, entryType, type ManifestEntry, withSlashes } from '../formats/manifest/model.js';
import type { Run } from '../run/client.js';
import type { OpenedDepot } from '../run/depot.js';
import { openDepot } from '../run/depot.js';
import { settle } from '../run/outcome.js';
import { findRequest } from '../run/requests/find-requests.js';
import { parseDepotAt } from '../targets/ids.js';
import type { ContentOptions } from '../targets/options.js';

const READ_AHEAD = 8;

function findFile({ manifest, depot }: OpenedDepot, path: string): ManifestEntry {
  const plain = (name: string): string => withSlashes(name).replace(/^\.\//, '');
  const wanted = plain(path);
  const files = [...manifest.entries].filter((entry) => entryType(entry) === 'file');
  const file =
    files.find((entry) => plain(entry.path) === wanted) ?? files.find((entry) => sameName(plain(entry.path), wanted));
  if (!file) throw new SteamdlError('not-found', `Depot ${depot.id} has no file "${path}".`);
  return file;
}

/** A file's content in order. Each chunk is checked before it is given out, and the whole file at the end. */
async function* fileContent(
  { client: { pipeline }, signal }: Run,
  { source, depot }: OpenedDepot,
  file: ManifestEntry,
): AsyncGenerator<Uint8Array> {
  const fetch = async (chunk: Chunk): Promise<Uint8Array> => {
    let content: Uint8Array = new Uint8Array();
    const consume = async (body: Buffer, key: Buffer): Promise<void> => {
      content = await pipeline.workers.run('decode', { body, key, chunk }, chunk.size);
    };
    await pipeline.fetch(source, { depot, chunk, consume }, signal);
    return content;
  };
  const chunks = file.chunks.toSorted((a, b) => a.offset - b.offset);
  const coming = chunks.splice(0, READ_AHEAD).map((chunk) => started(fetch(chunk)));
  const hash = createHash('sha1');
  for (let next = coming.shift(); next; next = coming.shift()) {
    signal.throwIfAborted();
    const content = await abortable(next, signal);
    const chunk = chunks.shift();
    if (chunk) coming.push(started(fetch(chunk)));
    hash.update(content);
    yield content;
  }
  if (file.size > 0 && hash.digest('hex') !== file.sha1) throw damaged(`The file ${file.path} fails its SHA-1 check.`);
}

/** Fetches only as it is read. Destroying it ends the run, and with that the requests under way. */
function fileStream({ run, end }: { run: Run; end(): void }, opened: OpenedDepot, file: ManifestEntry): Readable {
  const content = fileContent(run, opened, file);
  return new Readable({
    async read(): Promise<void> {
      const { result, error } = await settle(run, async () => ({ result: await content.next() }));
      if (result) this.push(result.done ? null : result.value);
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
  depot: number,
  path: string,
  options: ContentOptions & { manifest?: string; signal?: AbortSignal; onEvent?: Report },
): Promise<Readable> {
  const opened = await openDepot(run, await findRequest(run, app, options), parseDepotAt(depot, options.manifest));
  const file = findFile(opened, path);
  return fileStream(run.client.startRun(options), opened, file);
}
