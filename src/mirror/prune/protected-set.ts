import { forEachClaimed, type Lease, liveLeases } from '../coordination/leases.js';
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
    private readonly lease: Lease | undefined,
  ) {}

  has(line: string): boolean {
    return this.#lines.has(line);
  }

  /** A run gives up its lease after it has left a receipt, and that after it has listed. So read the index next. */
  async update(): Promise<void> {
    const { store, lease } = this;
    const writers = store.isExclusive ? [] : await (lease?.others('writer') ?? liveLeases(store, 'writer'));
    await forEachClaimed(store, writers, (line) => this.#lines.set(line));
    for (const { path } of (await allShardChecksums(store)).filter(isRecent)) {
      if (this.#read.has(path)) continue;
      this.#read.add(path);
      for (const [file] of await readLooseSums(store, path)) this.#lines.set(file);
    }
  }
}
