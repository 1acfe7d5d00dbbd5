import { SharedLookups } from '../../base/async.js';
import { groupBy } from '../../base/collections.js';
import { manifestKey } from '../../content/catalog.js';
import { type FetchedManifest, type Source, wrapSource } from '../../content/source.js';
import { type Peer, Peers } from '../../install/prepare/peers.js';
import type { Resolved } from '../requests/resolve.js';

/** What the targets of one run have in common is fetched once. */
export class Sharing {
  readonly #peers: Peers | undefined;
  /** Only for apps with several targets, as the manifests stay in memory. */
  readonly #manifests = new Map<Resolved, SharedLookups<string, FetchedManifest>>();

  constructor(all: readonly Resolved[]) {
    const keepIn = (root: string): string[] => all.flatMap(({ out, request }) => (out === root && request.keep) || []);
    const roots = all.map(({ out }) => out);
    this.#peers = all.length > 1 ? new Peers(roots, keepIn) : undefined;
    for (const alike of groupBy(all, ({ request }) => `${request.app} ${request.from} ${request.offline}`).values()) {
      const lookups = new SharedLookups<string, FetchedManifest>();
      if (alike.length > 1) for (const one of alike) this.#manifests.set(one, lookups);
    }
  }

  sourceOf(resolved: Resolved): Source {
    const [{ source }, lookups] = [resolved, this.#manifests.get(resolved)];
    if (!lookups) return source;
    return wrapSource(source, {
      async manifest(depot) {
        const { manifest, body } = await lookups.get(`${manifestKey(depot)} ${depot.branch}`, () =>
          source.manifest(depot),
        );
        // A caller may free the body.
        return { manifest, body: Buffer.from(body) };
      },
    });
  }

  join<T>({ out, request }: Resolved, work: (peer?: Peer) => Promise<T>): Promise<T> {
    if (!this.#peers) return work();
    // A dry run fetches nothing, so no other target may count on it.
    return (request.dryRun ? new Peers(this.#peers.roots) : this.#peers).join(out, work);
  }
}
