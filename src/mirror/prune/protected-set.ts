import type { Peers } from '../coordination/coordination.js';
import { allShardChecksums, isRecent } from '../coordination/shard-checksums.js';
import { FileMap } from '../file-map.js';
import type { Store } from '../store/store.js';
import { readLooseSums } from '../sums.js';

/** What a prune must leave although no build that it keeps needs it: the claims of writers, and shards' recent work. */
export class ProtectedSet {
  readonly #lines = new FileMap();
  readonly #read = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly peers: Peers,
  ) {}

  has(line: string): boolean {
    return this.#lines.has(line);
  }

  /** A writer lists its build or saves its shard checksums before its lease ends. So read the index after this. */
  async update(): Promise<void> {
    const { store, peers } = this;
    await peers.forEachClaim((line) => this.#lines.set(line));
    for (const { path } of (await allShardChecksums(store)).filter(isRecent)) {
      if (this.#read.has(path)) continue;
      this.#read.add(path);
      for (const [file] of await readLooseSums(store, path)) this.#lines.set(file);
    }
  }
}
