import { withDeadline } from '../base/async.js';
import { damaged, SteamdlError, unlessFails } from '../base/errors.js';
import { decodeChunk } from '../formats/chunk.js';
import { encryptChannelMessage } from '../formats/ciphers.js';
import { sha1 } from '../formats/hashes.js';
import { decodeLzma } from '../formats/lzma/decoder.js';
import { decodeLzmaNatively } from '../formats/lzma/native.js';
import type { WorkerPool } from '../transfer/worker-pool.js';
import type { Checklist, Finding } from './checklist.js';

const CONTENT = Buffer.from('steamdl '.repeat(16));
/** That content in each of Steam's containers. */
const PACKED = {
  zip:
    'UEsDBBQAAAAIAAAAIQCBQeHzDQAAAIAAAAABAAAAeisuSU3MTclRKB4gGgBQSwECFAAUAAAACAAAACEA' +
    'gUHh8w0AAACAAAAAAQAAAAAAAAAAAAAAAAAAAAAAelBLBQYAAAAAAQABAC8AAAAsAAAAAAA=',
  lzma: 'VlphgUHh810AAAEAADmdCM2HC24Hen+oNYQAAIFB4fOAAAAAenY=',
  zstd: 'VlNaYYFB4fMotS/9IIB9AABAc3RlYW1kbCABAHVp4QKBQeHzgAAAAAAAAAB6c3Y=',
};
const CHUNK = { sha1: sha1(CONTENT), size: CONTENT.length };
const KEY = Buffer.alloc(32);
const THREAD_MS = 20_000;

/** A channel message is encrypted just as a chunk is, but for how its IV is chosen. */
function bodyOf(packed: string): Buffer {
  return encryptChannelMessage(KEY, Buffer.from(packed, 'base64'));
}

function compared(decoded: Uint8Array): Finding {
  if (!CONTENT.equals(decoded)) throw damaged('The built-in sample decodes to the wrong bytes.');
  return {};
}

/** Past `decodeChunk`, where one LZMA decoder would cover up for the other. */
function bareLzma(): [properties: number, stream: Buffer, size: number] {
  const container = Buffer.from(PACKED.lzma, 'base64');
  return [container.readUInt8(7), container.subarray(12, -10), CONTENT.length];
}

async function nativeLzma(): Promise<Finding> {
  const decoded = await unlessFails(decodeLzmaNatively(...bareLzma()), 'other');
  return decoded ? compared(decoded) : { notNeeded: true, detail: 'not installed; downloads do not need it' };
}

async function inThreads(workers: WorkerPool): Promise<Finding> {
  const decoding = Object.values(PACKED).map(async (packed) =>
    compared(await workers.run('decode', { body: bodyOf(packed), key: KEY, chunk: CHUNK }, CHUNK.size)),
  );
  await withDeadline(Promise.all(decoding), THREAD_MS, () => new SteamdlError('other', 'No worker thread answered.'));
  return { detail: Object.keys(PACKED).join(', ') };
}

export async function checkDecoders(checklist: Checklist, workers: WorkerPool): Promise<void> {
  const asChunk = async (packed: string): Promise<Finding> => compared(await decodeChunk(bodyOf(packed), KEY, CHUNK));
  await checklist.step('zip', () => asChunk(PACKED.zip));
  const ours = await checklist.step('lzma', async () => compared(decodeLzma(...bareLzma())));
  const native = await checklist.step('lzma-native', nativeLzma);
  if (ours) checklist.markSurvivable('lzma-native');
  if (native && !native.notNeeded) checklist.markSurvivable('lzma');
  await checklist.step('zstd', () => asChunk(PACKED.zstd));
  await checklist.step('worker threads', () => inThreads(workers));
}
