import { createHash } from 'node:crypto';
import { open, readFile, writeFile } from 'node:fs/promises';
import { damaged, messageOf, SteamdlError } from '../base/errors.js';
import { checkSize, LIMITS } from '../base/limits.js';
import { writeAll } from '../base/writing.js';
import type { FileRequest } from '../content/source.js';
import { isZip, unzipFirst } from '../formats/zip.js';
import { hasStatus } from '../net/http.js';
import type { Network } from '../net/network.js';

async function receive(
  { http }: Network,
  { file, writeTo, pace, signal }: FileRequest,
  onTotal: (bytes: number) => void,
): Promise<{ size: number; sha1: string }> {
  const handle = await open(writeTo, 'w');
  const hash = createHash('sha1');
  let size = 0;
  const sink = async (piece: Buffer): Promise<void> => {
    await writeAll(handle, piece).catch((error: Error) => Promise.reject(Object.assign(error, { path: writeTo })));
    hash.update(piece);
    size += piece.length;
    onTotal(size);
    await pace?.(piece.length);
  };
  // A zipped body can be a little larger than what it holds.
  const maxBytes = file.size > 0 ? 2 * file.size + LIMITS.chunkOverheadBytes : LIMITS.directFileBytes;
  try {
    await http.fetch({ url: file.url ?? '', shownPath: '/(file)', maxBytes, sink, signal });
  } finally {
    await handle.close();
  }
  return { size, sha1: hash.digest('hex') };
}

/** A host that says no has not failed, and a script that retries network faults should not retry this. */
function refusal(error: unknown): never {
  if (!hasStatus(error, 401, 403, 404, 410)) throw error;
  throw new SteamdlError(hasStatus(error, 401, 403) ? 'no-access' : 'not-found', messageOf(error), {
    hint: 'The file was removed, or its address has expired. Another run asks Steam for a new one.',
    cause: error,
  });
}

/** Fetches a file that has a URL and no chunks. The caller checks its SHA-1, where Steam gives one. */
export async function fetchHostedFile(link: Network, request: FileRequest): Promise<void> {
  const { file, writeTo, onBytes, signal } = request;
  checkSize('The file', file.size, LIMITS.directFileBytes);
  if (!file.url) {
    if (file.size > 0) throw damaged('Steam gives no address for it.');
    return;
  }
  let counted = 0;
  // A second try starts again, and only what goes beyond the first counts as progress.
  const onTotal = (bytes: number): void => {
    if (bytes <= counted) return;
    link.retryPolicy.progressed();
    onBytes(bytes - counted);
    counted = bytes;
  };
  const body = await link.retryPolicy
    .run({ what: `the file ${file.name}`, signal }, () => receive(link, request, onTotal))
    .catch(refusal);
  if (file.sha1 === undefined) {
    if (file.size > 0 && body.size !== file.size) throw damaged(`It has ${body.size} bytes instead of ${file.size}.`);
  } else if (body.sha1 !== file.sha1 && body.size <= LIMITS.zippedCloudFileBytes) {
    // Steam may serve a file zipped. The hash decides, as the file may itself be a zip.
    const bytes = await readFile(writeTo);
    if (isZip(bytes)) await writeFile(writeTo, unzipFirst(bytes, LIMITS.zippedCloudFileBytes));
  }
}
