import { usageError } from '../../base/errors.js';
import type { Watch } from '../../content/chunk-store.js';
import { hasStatus } from '../../net/http.js';
import { fetchWithRetries, type Network } from '../../net/network.js';
import { basicCredentials } from '../../net/proxy.js';
import type { ReadableStore } from './store.js';

/** A mirror behind a web server. The URL may carry a user and password, or a query that grants access. */
export class WebStore implements ReadableStore {
  readonly name: string;
  /** Keys are never read over HTTP, so that nobody has a reason to publish them. */
  readonly holdsKeys = false;
  readonly #query: string;
  readonly #headers: Record<string, string>;

  constructor(
    address: string,
    private readonly link: Network,
  ) {
    const url = URL.parse(address);
    if (!url) throw usageError('The mirror address is not a valid URL.');
    this.name = url.origin + url.pathname.replace(/\/+$/, '');
    this.#query = url.search;
    this.#headers = url.username ? { authorization: basicCredentials(url) } : {};
  }

  at(path: string): string {
    return `${this.name}/${path}`;
  }

  async read(
    path: string,
    maxBytes: number,
    { signal = this.link.signal, onProgress }: Watch = {},
  ): Promise<Buffer | undefined> {
    const request = { url: this.at(path) + this.#query, headers: this.#headers, maxBytes, signal };
    try {
      return await fetchWithRetries(this.link, { ...request, what: `the mirror ${this.name}` }, onProgress);
    } catch (error) {
      // Object stores answer 403 for what is not there, to those who may not list them.
      if (hasStatus(error, 403, 404, 410)) return undefined;
      throw error;
    }
  }
}
