import { setImmediate as nextTurn } from 'node:timers/promises';
import pLimit from 'p-limit';
import { SharedLookups, started } from '../../base/async.js';
import { batches } from '../../base/collections.js';
import { damaged, explained, SteamdlError } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { gunzip } from '../../formats/gzip.js';
import { sha1 } from '../../formats/hashes.js';
import { parseTextKeyValues } from '../../formats/keyvalues-text.js';
import type { Messages } from '../../formats/proto/codec.js';
import { fetchWithRetries } from '../../net/network.js';
import { HOST_AND_PORT } from '../cm/directory.js';
import type { Session } from '../cm/session.js';
import type { Link } from '../link.js';
import { type Product, readProduct } from './app-info.js';

/** Steam documents no limit; its known clients send from dozens to thousands. */
export const IDS_PER_REQUEST = 250;
export const REQUESTS_AT_ONCE = 4;

interface Listing {
  info: Messages['ProductInfo'];
  httpHost?: string;
  accessToken?: string;
}

/** App info from Steam's product service, PICS. Apps asked for at the same moment share a request. */
export class ProductInfo {
  readonly #apps = new SharedLookups<number, Product | undefined>();
  #gathering: { ids: number[]; listings: Promise<Map<number, Listing>> } | undefined;

  constructor(
    private readonly link: Link,
    private readonly session: Session,
  ) {}

  /** Undefined if Steam knows no such app. */
  find(id: number): Promise<Product | undefined> {
    return this.#apps.get(id, async () => {
      const listing = (await this.#gather(id)).get(id);
      return listing && this.#read(id, listing);
    });
  }

  async get(id: number): Promise<Product> {
    const app = await this.find(id);
    if (app) return app;
    throw new SteamdlError('not-found', `Steam has no app ${id}.`, {
      hint: 'Look the id up with: steamdl apps <name>',
    });
  }

  forget(): void {
    this.#apps.clear();
  }

  #gather(id: number): Promise<Map<number, Listing>> {
    if (!this.#gathering) {
      const ids: number[] = [];
      const listings = nextTurn().then(async () => {
        this.#gathering = undefined;
        const parts = await pLimit(REQUESTS_AT_ONCE).map(batches(ids, IDS_PER_REQUEST), (part) => this.#request(part));
        return new Map(parts.flat());
      });
      this.#gathering = { ids, listings: started(listings) };
    }
    this.#gathering.ids.push(id);
    return this.#gathering.listings;
  }

  async #request(appids: number[]): Promise<[number, Listing][]> {
    const { appAccessTokens } = await this.session.call('accessTokens', { appids });
    const tokens = new Map(appAccessTokens.map(({ id, accessToken = '0' }) => [id, accessToken]));
    const apps = appids.map((id) => ({ id, accessToken: tokens.get(id) }));
    const replies = await this.session.callForAll('productInfo', { apps, metaDataOnly: false });
    const listed = replies.flatMap(({ apps, httpHost }) =>
      apps.map((info): [number, Listing] => [info.id ?? 0, { info, httpHost, accessToken: tokens.get(info.id) }]),
    );
    // Only Steam's word makes an app unknown. One that it passes over in silence counts as hidden.
    const answered = new Set([...listed.map(([id]) => id), ...replies.flatMap((reply) => reply.unknownAppids)]);
    const hidden = appids.filter((id) => !answered.has(id));
    return [...listed, ...hidden.map((id): [number, Listing] => [id, { info: { id, missingToken: true } }])];
  }

  async #read(id: number, listing: Listing): Promise<Product> {
    try {
      const { buffer, missingToken, changeNumber } = listing.info;
      const text = buffer?.length ? buffer : await this.#fetchText(id, listing);
      const product = readProduct(id, parseTextKeyValues(text ?? '').root(), missingToken || !text);
      return { ...product, changeNumber, accessToken: listing.accessToken };
    } catch (error) {
      throw explained(`The info of app ${id}`, error);
    }
  }

  /** Steam may offer a large app's info over HTTP instead of sending it. */
  async #fetchText(id: number, { info, httpHost = '' }: Listing): Promise<Buffer | undefined> {
    const sha = info.sha?.toString('hex');
    if (!sha || info.missingToken || !HOST_AND_PORT.test(httpHost)) return undefined;
    const url = `http://${httpHost}/appinfo/${id}/sha/${sha}.txt.gz`;
    const body = await fetchWithRetries(this.link, {
      url,
      what: `the info of app ${id}`,
      maxBytes: LIMITS.messageBytes,
      signal: this.link.signal,
    });
    const isGzip = body[0] === 0x1f && body[1] === 0x8b;
    const text = isGzip ? gunzip(body, LIMITS.messageBytes) : body;
    if (sha1(text.at(-1) === 0 ? text.subarray(0, -1) : text) !== sha) throw damaged('It fails its SHA-1 check.');
    return text;
  }
}
