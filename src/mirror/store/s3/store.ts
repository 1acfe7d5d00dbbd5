import { createHash, randomUUID } from 'node:crypto';
import { getOrCreate, inBatches } from '../../../base/collections.js';
import { explained, hasCode, SteamdlError, unlessFails } from '../../../base/errors.js';
import type { WriteOptions } from '../../../base/files.js';
import { LIMITS } from '../../../base/limits.js';
import type { Watch } from '../../../content/chunk-store.js';
import type { BodyOptions } from '../../../net/exchange.js';
import type { Network } from '../../../net/network.js';
import { MANY_WRITERS } from '../../coordination/lease-protocol.js';
import { DIRECTORY } from '../../index/directory.js';
import type { BeforeRepeat, ChunkWriter, ChunkWriterOptions, Listed, Store } from '../store.js';
import { parseAddress } from './address.js';
import { Bucket } from './bucket.js';
import { ChunkUploader } from './chunks.js';
import { ProcessKeys } from './credential-process.js';
import { IF_ABSENT, KEYS_IN_DELETION, Objects } from './objects.js';
import { type CredentialProcess, GIVE_CREDENTIALS, readBucketSettings } from './settings.js';

/** Tells an object that this very call made from an equal one of another writer's. */
const CALL_HEADER = 'x-amz-meta-steamdl-call';
/** A credential_process gets the run's retry time, within these bounds. */
const PROCESS_MS = { least: 5000, most: 60_000 };

function headersFor(path: string): Record<string, string> {
  return {
    'content-type': path.endsWith('.json') ? 'application/json' : 'application/octet-stream',
    // An index changes, so a cache in front of the bucket must ask each time.
    ...(path.startsWith('apps/') && { 'cache-control': 'no-cache' }),
  };
}

class BucketStore implements Store {
  readonly coordination = MANY_WRITERS;
  readonly isRemote = true;

  constructor(
    readonly name: string,
    readonly holdsKeys: boolean,
    private readonly objects: Objects,
  ) {}

  at(path: string): string {
    return `${this.name}/${path}`;
  }

  async read(path: string, maxBytes: number, watch?: Watch): Promise<Buffer | undefined> {
    try {
      return (await this.objects.get(path, { receive: () => ({ maxBytes }), ...watch }))?.body;
    } catch (error) {
      throw hasCode(error, 'content') ? explained(this.at(path), error) : error;
    }
  }

  async *list(folder: string, after?: string): AsyncGenerator<Listed[]> {
    const start = folder.replace(/([^/])$/, '$1/');
    const query = { delimiter: '/', ...(after && { 'start-after': this.objects.key(start + after) }) };
    for await (const page of this.objects.list(start, query)) {
      const entries = page.map((entry) => ({ ...entry, name: entry.name.replace(/\/$/, '') }));
      // The one with no name is the marker that consoles make for a folder.
      yield entries.filter(({ name }) => name !== '' && name !== after);
    }
  }

  async size(path: string): Promise<number> {
    return (await this.objects.size(path)) ?? 0;
  }

  async sha256(path: string): Promise<string | undefined> {
    let hash = createHash('sha256');
    const receive = (): BodyOptions => {
      hash = createHash('sha256');
      return { maxBytes: LIMITS.manifestBytes, sink: async (piece) => void hash.update(piece) };
    };
    return (await this.objects.get(path, { receive })) && hash.digest('hex');
  }

  async write(path: string, data: string | Buffer): Promise<void> {
    await this.objects.put(path, typeof data === 'string' ? Buffer.from(data) : data, headersFor(path));
  }

  async create(path: string, data: string | Buffer, _?: WriteOptions, beforeRepeat?: BeforeRepeat): Promise<boolean> {
    if (!this.objects.obeysConditions) return this.#createAlone(path, Buffer.from(data), beforeRepeat);
    const [body, call] = [Buffer.from(data), randomUUID()];
    const headers = { ...headersFor(path), ...IF_ABSENT, [CALL_HEADER]: call };
    if (await this.objects.put(path, body, headers, { beforeRepeat })) return true;
    // A request that is repeated, because its answer was lost, is refused for what its own first try made.
    const found = await unlessFails(this.objects.get(path, { receive: () => ({ maxBytes: body.length }) }), 'content');
    return found?.headers[CALL_HEADER] === call && found.body.equals(body);
  }

  /** Leases keep every other writer out, so it is enough to look first. */
  async #createAlone(path: string, body: Buffer, beforeRepeat?: BeforeRepeat): Promise<boolean> {
    if ((await this.objects.size(path)) !== undefined) return false;
    await beforeRepeat?.();
    return this.objects.put(path, body, headersFor(path), { beforeRepeat });
  }

  createsAtomically(existing: string, data: string): Promise<boolean> {
    return this.objects.probeConditions(existing, Buffer.from(data));
  }

  async openChunks(options: ChunkWriterOptions): Promise<ChunkWriter> {
    return new ChunkUploader(this.objects, options);
  }

  /** A bucket has no folders, and an upload that was cut short leaves nothing. */
  async delete(paths: Iterable<string>, _folders: string[], beforeRepeat?: BeforeRepeat): Promise<void> {
    for (const batch of inBatches(paths, KEYS_IN_DELETION)) await this.objects.delete(batch, beforeRepeat);
  }

  async requireRoom(): Promise<void> {}

  lock<T>(_signal: AbortSignal, work: (locked: Store) => Promise<T>): Promise<T> {
    return work(this);
  }
}

/** By the signal of their run. */
const PROCESS_KEYS = new WeakMap<AbortSignal, Map<string, ProcessKeys>>();

/** A run opens a bucket many times, and the program may be slow or ask for a code. */
function keysFrom(command: CredentialProcess, network: Network): ProcessKeys {
  const known = PROCESS_KEYS.get(network.signal) ?? new Map<string, ProcessKeys>();
  PROCESS_KEYS.set(network.signal, known);
  const timeoutMs = Math.min(Math.max(network.retryPolicy.limits.ms, PROCESS_MS.least), PROCESS_MS.most);
  return getOrCreate(known, JSON.stringify(command), () => new ProcessKeys(command, timeoutMs, network.signal));
}

/** Only a mirror that is taken `from` may be a public bucket, read with no credentials. */
export async function openBucket(address: string, network: Network, use: 'from' | 'own'): Promise<Store> {
  const { bucket: name, prefix } = parseAddress(address);
  const settings = await readBucketSettings(process.env);
  const bucket = new Bucket(name, settings, network, settings.command && keysFrom(settings.command, network));
  if (!bucket.isSigned && use === 'own')
    throw new SteamdlError('auth', `There are no credentials for the bucket ${name}.`, { hint: GIVE_CREDENTIALS });
  const objects = new Objects(bucket, prefix, use === 'from' ? DIRECTORY : undefined);
  // Later, a bucket that does not exist would pass for a mirror that lacks the build, and Steam would stand in.
  if (use === 'from') await objects.greet();
  // As on a web server, keys are not read in public, so that nobody has a reason to publish them.
  return new BucketStore(`s3://${name}/${prefix}`.slice(0, -1), bucket.isSigned, objects);
}
