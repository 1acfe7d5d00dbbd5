// The targets of one run fetch each chunk once. The first to need a chunk owns it, and the others wait until that
// target is done, and then copy from its folder.

import { abortable, deferred } from '../../base/async.js';
import { unique } from '../../base/collections.js';
import { Column } from '../../base/column.js';
import { ChunkIds } from '../../formats/manifest/chunk-ids.js';

/** The other targets, as one of them sees them. */
export interface Peer {
  readonly roots: readonly string[];
  /** What this run's `--keep` protects in a folder, whose record may not say so. */
  keepIn(root: string): readonly string[];
  /** Waits for those that are fetching any of these chunks. Gives the folders that may then have them, likeliest first. */
  foldersWith(ids: ChunkIds, signal: AbortSignal): Promise<string[]>;
}

interface Member {
  readonly root: string;
  readonly over: Promise<void>;
  state: 'busy' | 'done' | 'failed';
  /** Its place among the owners. It waits only for earlier ones, so that no two wait for each other. */
  rank?: number;
}

export class Peers {
  readonly #ids = new ChunkIds();
  /** The rank of each chunk's owner. */
  readonly #owners = new Column();
  readonly #ranked: Member[] = [];

  /** `roots` are folders that are worth a look whatever their targets fetch now. */
  constructor(
    readonly roots: readonly string[] = [],
    private readonly keepIn: Peer['keepIn'] = () => [],
  ) {}

  async join<T>(root: string, work: (peer: Peer) => Promise<T>): Promise<T> {
    const { promise: over, resolve } = deferred<void>();
    const member: Member = { root, over, state: 'busy' };
    try {
      const result = await work({
        roots: this.roots,
        keepIn: this.keepIn,
        foldersWith: (ids, signal) => this.#foldersWith(member, ids, signal),
      });
      member.state = 'done';
      return result;
    } finally {
      if (member.state === 'busy') member.state = 'failed';
      resolve();
    }
  }

  #ownersOf(ids: ChunkIds): Member[] {
    const ranks = new Set<number>();
    for (let number = 0; number < ids.size && this.#ids.size > 0; number++) {
      const known = this.#ids.numberOf(ids.id(number));
      if (known >= 0) ranks.add(this.#owners.at(known));
    }
    return [...ranks].flatMap((rank) => this.#ranked[rank] ?? []);
  }

  async #foldersWith(member: Member, ids: ChunkIds, signal: AbortSignal): Promise<string[]> {
    const isAhead = ({ state, rank = 0 }: Member): boolean => state === 'busy' && rank < (member.rank ?? Infinity);
    let owners = this.#ownersOf(ids);
    for (; owners.some(isAhead); owners = this.#ownersOf(ids))
      await abortable(Promise.all(owners.filter(isAhead).map(({ over }) => over)), signal);
    member.rank ??= this.#ranked.push(member) - 1;
    for (let number = 0; number < ids.size; number++) {
      const known = this.#ids.add(ids.id(number));
      if (known === this.#owners.length) this.#owners.push(member.rank);
      else if (this.#ranked[this.#owners.at(known)]?.state === 'failed') this.#owners.set(known, member.rank);
    }
    return unique([...owners.map(({ root }) => root), ...this.roots]).filter((root) => root !== member.root);
  }
}
