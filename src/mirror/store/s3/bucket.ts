import { hash } from 'node:crypto';
import type { XmlElement } from '@rgrove/parse-xml';
import aws4 from 'aws4';
import { SteamdlError } from '../../../base/errors.js';
import { MiB } from '../../../base/limits.js';
import type { Watch } from '../../../content/chunk-store.js';
import { sha256 } from '../../../formats/hashes.js';
import type { BodyOptions, Reply } from '../../../net/exchange.js';
import type { Network } from '../../../net/network.js';
import type { BeforeRepeat } from '../store.js';
import { bucketUrl, encode } from './address.js';
import type { ProcessKeys } from './credential-process.js';
import { asksForChecksum, BAD_KEY, codeOf, refusal } from './refusals.js';
import { type AccessKey, type BucketSettings, isRegion } from './settings.js';
import { childrenOf, rootOf, textOf } from './xml.js';

/** A thousand keys of the greatest length, encoded, come to less. */
const DOCUMENT_BYTES = 8 * MiB;
/** One for the region, and one for the clock. */
const MOST_CORRECTIONS = 2;
const NOTHING = Buffer.alloc(0);

export interface BucketRequest extends Watch {
  method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  /** Finishes the sentence "The bucket refused to ...". */
  action: string;
  key?: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  body?: Buffer;
  /** The body's SHA-256, where it is known already. */
  digest?: string;
  /** For a reply that is an object's content, and no document of S3's. Called for each try. */
  receive?(): BodyOptions;
  /** The code of an error that is an answer to this request. */
  expected?: 'NoSuchKey' | 'PreconditionFailed';
  beforeRepeat?: BeforeRepeat;
}

export interface BucketReply extends Reply {
  document: XmlElement | undefined;
}

/** A 200 may hold an error: for the whole request, or for one key of a deletion. */
function errorIn(document: XmlElement | undefined): XmlElement | undefined {
  if (document?.name === 'Error') return document;
  return childrenOf(document, 'Error').find((error) => codeOf(error) !== 'NoSuchKey');
}

function isExpected({ expected }: BucketRequest, status: number, code: string | undefined): boolean {
  return expected === 'PreconditionFailed' ? status === 412 : expected !== undefined && code === expected;
}

export function withMd5(request: BucketRequest): BucketRequest {
  const { body, headers } = request;
  return body ? { ...request, headers: { ...headers, 'content-md5': hash('md5', body, 'base64') } } : request;
}

/** Signs requests to one bucket, and repeats those that may fare better. */
export class Bucket {
  #region: string;
  #clockOffsetMs = 0;
  #hasAnswered = false;
  /** Object Lock asks for it. Other buckets are spared hashing each chunk again. */
  #needsMd5 = false;
  readonly #now = (): number => Date.now() + this.#clockOffsetMs;

  constructor(
    readonly name: string,
    private readonly settings: BucketSettings,
    private readonly network: Network,
    private readonly keys?: ProcessKeys,
  ) {
    this.#region = settings.region;
  }

  get isSigned(): boolean {
    return (this.keys ?? this.settings.accessKey) !== undefined;
  }

  /** Gives a success or the expected error, and throws any other. */
  send(request: BucketRequest): Promise<BucketReply> {
    const { retryPolicy } = this.network;
    const { signal = this.network.signal } = request;
    const listener = retryPolicy.trackProgress(request.onProgress);
    // An endpoint that has never answered is more likely mistyped than down.
    const atMost = this.#hasAnswered ? 'outage' : 'absent';
    let [tries, hasRenewed] = [0, false];
    return retryPolicy.run({ what: `the bucket ${this.name}`, signal, atMost }, async () => {
      for (let corrections = 0; ; ) {
        const key = this.keys ? await this.keys.current(this.#now) : this.settings.accessKey;
        if (tries++ > 0) await request.beforeRepeat?.();
        const region = this.#region;
        const sent = this.#needsMd5 ? withMd5(request) : request;
        const reply = await this.#transmit(sent, key, signal, request.receive && listener());
        this.#hasAnswered = true;
        const isOk = reply.status >= 200 && reply.status < 300;
        const document = reply.body.length === 0 || (isOk && request.receive) ? undefined : rootOf(reply.body);
        if (isOk && !request.receive && !document && reply.body.includes('<?xml'))
          throw new SteamdlError('network', `The bucket ${this.name} broke off its answer.`);
        const error = errorIn(document);
        if ((isOk && !error) || isExpected(request, reply.status, codeOf(error))) {
          // Not progress: a lease that is renewed would keep a request that never succeeds waiting for ever.
          retryPolicy.answered();
          return { ...reply, document };
        }
        if (key && this.keys && !hasRenewed && BAD_KEY.test(codeOf(error) ?? '')) {
          this.keys.refused(key);
          hasRenewed = true;
          continue;
        }
        if (sent.body && !sent.headers?.['content-md5'] && reply.status < 500 && asksForChecksum(error)) {
          this.#needsMd5 = true;
          continue;
        }
        if (corrections++ < MOST_CORRECTIONS && this.#correct(reply, error, region)) continue;
        throw refusal({ bucket: this.name, action: request.action, isSigned: this.isSigned }, reply, codeOf(error));
      }
    });
  }

  /** Takes the time or the region from a refusal. An address in it is never followed, as the signature would go along. */
  #correct({ status, headers }: Reply, error: XmlElement | undefined, signedFor: string): boolean {
    const serverTime = Date.parse(String(headers.date));
    if (codeOf(error) === 'RequestTimeTooSkewed' && serverTime > 0) {
      this.#clockOffsetMs = serverTime - Date.now();
      return true;
    }
    const region = headers['x-amz-bucket-region'] ?? textOf(error, 'Region');
    if (![301, 307, 400].includes(status) || !isRegion(region) || region === signedFor) return false;
    this.#region = region;
    return true;
  }

  #transmit(
    request: BucketRequest,
    accessKey: AccessKey | undefined,
    signal: AbortSignal,
    onBytes: BodyOptions['onBytes'],
  ): Promise<Reply> {
    const { method, key = '', query = {}, body, receive } = request;
    const url = new URL(
      bucketUrl(this.name, this.#region, this.settings.endpoint) + (key && `/${encode(key).replaceAll('%2F', '/')}`),
    );
    url.search = Object.entries(query)
      .map(([name, value]) => `${name}=${encode(value)}`)
      .join('&');
    const headers = accessKey ? this.#signed(url, request, accessKey) : request.headers;
    return this.network.http.send({
      maxBytes: DOCUMENT_BYTES,
      // Ceph's gateway sends headers and body apart.
      longestIdle: true,
      ...receive?.(),
      url: url.href,
      method,
      headers,
      body,
      signal,
      onBytes,
    });
  }

  #signed(
    url: URL,
    { method, headers = {}, body = NOTHING, digest }: BucketRequest,
    accessKey: AccessKey,
  ): Record<string, string> {
    const request = {
      service: 's3',
      region: this.#region,
      method,
      host: url.host,
      path: url.pathname + url.search,
      headers: {
        ...headers,
        'x-amz-date': new Date(this.#now()).toISOString().replace(/[:-]|\.\d+/g, ''),
        'x-amz-content-sha256': digest ?? sha256(body),
      },
    };
    return aws4.sign(request, accessKey).headers as Record<string, string>;
  }
}
