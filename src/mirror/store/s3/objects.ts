import { inBatches } from '../../../base/collections.js';
import { eachLimited } from '../../../base/concurrency.js';
import { unlessFails } from '../../../base/errors.js';
import { LIMITS } from '../../../base/limits.js';
import type { Watch } from '../../../content/chunk-store.js';
import type { BeforeRepeat, Listed } from '../store.js';
import { type Bucket, type BucketReply, type BucketRequest, withMd5 } from './bucket.js';
import { type Page, parsePage } from './listing.js';
import { Denied, notS3, Unsupported } from './refusals.js';
import { escapeXml } from './xml.js';

/** A page may be empty where many keys were deleted, but not for ever. */
const MOST_EMPTY_PAGES = 1000;
const DELETES_AT_ONCE = 32;

export const KEYS_IN_DELETION = 1000;
export const IF_ABSENT = { 'if-none-match': '*' };

/** S3's operations, on the paths under one prefix. */
export class Objects {
  #hasRead = false;
  #mayList = true;
  #obeysConditions: boolean | undefined;
  #deletesInBatches = true;

  /** `landmark`: a file that every mirror has. Given only where no harm comes of taking a file for absent. */
  constructor(
    private readonly bucket: Bucket,
    private readonly prefix: string,
    private readonly landmark: string | undefined,
  ) {}

  /** Undefined if there is no such object. */
  async get(
    path: string,
    options: Pick<BucketRequest, 'receive' | keyof Watch>,
    isRepeat = false,
  ): Promise<BucketReply | undefined> {
    try {
      const reply = await this.bucket.send({
        ...options,
        ...this.#about('read', path),
        method: 'GET',
        expected: 'NoSuchKey',
      });
      this.#hasRead ||= reply.status === 200;
      if (reply.status !== 200 && reply.status !== 404) throw notS3(this.bucket.name);
      return reply.status === 200 ? reply : undefined;
    } catch (error) {
      if (!(error instanceof Denied)) throw error;
      if (await this.#isAbsent(path)) return undefined;
      // Another writer may have made it between the read and the listing.
      if (this.#mayList && !isRepeat) return this.get(path, options, true);
      throw error;
    }
  }

  /** To those who may not list the whole bucket, S3 denies what is not there. */
  async #isAbsent(path: string): Promise<boolean> {
    const size = await this.#ifListable(() => this.size(path));
    if (this.#mayList) return size === undefined;
    if (!this.landmark) return false;
    // One file that can be read tells a public bucket from one that denies everything.
    if (!this.#hasRead && path !== this.landmark) {
      const receive = () => ({ maxBytes: LIMITS.mirrorIndexBytes });
      await unlessFails(this.get(this.landmark, { receive }), 'auth');
    }
    return this.#hasRead;
  }

  async #ifListable<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return this.#mayList ? await work() : undefined;
    } catch (error) {
      if (!(error instanceof Denied)) throw error;
      this.#mayList = false;
      return undefined;
    }
  }

  /** Throws if the bucket does not exist or the key is bad. */
  async greet(): Promise<void> {
    await this.#ifListable(() => this.#page('', { 'max-keys': '1' }));
  }

  /** By a listing, since the reply to a HEAD cannot say what is wrong. */
  async size(path: string): Promise<number | undefined> {
    for await (const [first] of this.list(path, { 'max-keys': '1' }))
      return first?.name === '' ? first.size : undefined;
    return undefined;
  }

  /** What begins with `start`, named by the rest. No page is empty. */
  async *list(start: string, query: Record<string, string>): AsyncGenerator<Listed[]> {
    const tokens = new Set<string>();
    for (let emptyPages = 0, next = query; ; ) {
      const { entries, token } = await this.#page(start, next);
      emptyPages = entries.length > 0 ? 0 : emptyPages + 1;
      if ((token && tokens.has(token)) || emptyPages > MOST_EMPTY_PAGES) throw notS3(this.bucket.name);
      if (entries.length > 0) yield entries;
      if (!token) return;
      tokens.add(token);
      next = { ...query, 'continuation-token': token };
    }
  }

  async #page(start: string, query: Record<string, string>): Promise<Page> {
    const prefix = this.key(start);
    const reply = await this.bucket.send({
      method: 'GET',
      action: `list ${prefix || 'its keys'}`,
      query: { 'list-type': '2', 'encoding-type': 'url', prefix, ...query },
    });
    const page = parsePage(reply, prefix);
    if (!page) throw notS3(this.bucket.name);
    return page;
  }

  /** False once `probeConditions` has found that `IF_ABSENT` is of no use here. */
  get obeysConditions(): boolean {
    return this.#obeysConditions ?? true;
  }

  /** Tries to make a file that exists. Some stores ignore the condition, and some refuse any request that has it. */
  async probeConditions(existing: string, body: Buffer): Promise<boolean> {
    try {
      this.#obeysConditions ??= !(await this.put(existing, body, IF_ABSENT));
    } catch (error) {
      if (!(error instanceof Unsupported || error instanceof Denied)) throw error;
      this.#obeysConditions = false;
    }
    return this.#obeysConditions;
  }

  /** False if a condition among the headers does not hold. */
  async put(
    path: string,
    body: Buffer,
    headers: Record<string, string>,
    options?: Pick<BucketRequest, 'digest' | 'beforeRepeat'>,
  ): Promise<boolean> {
    const expected = 'if-none-match' in headers ? 'PreconditionFailed' : undefined;
    const reply = await this.bucket.send({
      ...this.#about('write', path),
      method: 'PUT',
      headers,
      body,
      ...options,
      expected,
    });
    // S3 gives every object that it stores an ETag. A proxy's own page has none.
    if (reply.status !== 412 && !reply.headers.etag) throw notS3(this.bucket.name);
    return reply.status !== 412;
  }

  /** One at a time where the store has no DeleteObjects. */
  async delete(paths: string[], beforeRepeat?: BeforeRepeat): Promise<void> {
    try {
      if (this.#deletesInBatches) return await this.#deleteBatch(paths, beforeRepeat);
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      this.#deletesInBatches = false;
    }
    for (const group of inBatches(paths, DELETES_AT_ONCE)) {
      await beforeRepeat?.();
      await eachLimited(group, DELETES_AT_ONCE, async (path) => {
        await this.bucket.send({
          ...this.#about('delete', path),
          method: 'DELETE',
          expected: 'NoSuchKey',
          beforeRepeat,
        });
      });
    }
  }

  async #deleteBatch(paths: string[], beforeRepeat?: BeforeRepeat): Promise<void> {
    const objects = paths.map((path) => `<Object><Key>${escapeXml(this.key(path))}</Key></Object>`);
    const body = Buffer.from(`<Delete><Quiet>true</Quiet>${objects.join('')}</Delete>`);
    const headers = { 'content-type': 'application/xml' };
    const { document } = await this.bucket.send(
      withMd5({ method: 'POST', action: 'delete files', query: { delete: '' }, headers, body, beforeRepeat }),
    );
    if (document?.name !== 'DeleteResult') throw notS3(this.bucket.name);
  }

  key(path: string): string {
    return this.prefix + path;
  }

  #about(verb: string, path: string): Pick<BucketRequest, 'key' | 'action'> {
    return { key: this.key(path), action: `${verb} ${this.key(path)}` };
  }
}
