import { mkdtemp, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { damaged } from '../base/errors.js';
import { checkSize, LIMITS } from '../base/limits.js';
import type { Watch } from '../content/chunk-store.js';
import type { HostedFile } from '../content/hosted.js';
import { sha1, sha256 } from '../formats/hashes.js';
import type { Services } from '../transfer/pipeline.js';
import type { MirroredBuild, MirroredFile } from './index/format.js';
import { filePath } from './index/items.js';
import type { ReadableStore } from './store/store.js';

// A Workshop item that is a hosted file has no chunks, and is stored whole.

export async function fetchHosted(
  file: HostedFile,
  { source, pipeline, signal }: Services,
): Promise<{ body: Buffer; described: MirroredFile }> {
  checkSize('The file', file.size, LIMITS.mirroredFileBytes);
  const folder = await mkdtemp(join(tmpdir(), 'steamdl-'));
  const writeTo = join(folder, 'file');
  try {
    await writeFile(writeTo, '');
    await source.file({ file, writeTo, pace: (bytes) => pipeline.throttle?.pace(bytes, signal), onBytes() {}, signal });
    checkSize('The file', (await stat(writeTo)).size, LIMITS.mirroredFileBytes);
    const body = await readFile(writeTo);
    return { body, described: { sha1: sha1(body), sha256: sha256(body), size: body.length } };
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export async function readHosted(store: ReadableStore, { key, file }: MirroredBuild, watch: Watch): Promise<Buffer> {
  const body = file && (await store.read(filePath(key), Math.min(file.size, LIMITS.mirroredFileBytes), watch));
  if (!body || sha1(body) !== file?.sha1) throw damaged(`${store.at(filePath(key))} is missing or damaged.`);
  return body;
}
