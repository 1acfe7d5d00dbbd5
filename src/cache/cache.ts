import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  read,
  realpathSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { realpath } from 'node:fs/promises';
import { sep } from 'node:path';
import { promisify } from 'node:util';
import pLimit from 'p-limit';
import { messageOf, systemCode } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { isAbsent, makeFolders } from '../base/files.js';
import { MiB } from '../base/limits.js';
import { largestBody } from '../content/cdn-paths.js';
import type { ChunkReader } from '../content/chunk-store.js';
import type { CacheRoom, Keeper } from '../content/source.js';
import type { Chunk } from '../formats/manifest/model.js';
import { Claim, isHeld, look, touch } from './claim.js';
import { claimName, entryName, MARKER } from './names.js';
import { giveWay, Space } from './space.js';
import { deletesOnlyOwn, onDisk, usedBytes } from './trim.js';

const { O_RDONLY, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = constants;
const readInto = promisify(read);
const DEFAULT_LIMIT = 20 * 1024 * MiB;
/** Each holds a descriptor. */
const READS_AT_ONCE = 4;
/** After a failure the cache is only read for this long. `watch` runs for months, so it is not given up for good. */
const PAUSE_MS = 60_000;

export interface ClaimedChunk extends Keeper {
  release(): void;
}

/** The folder itself is the one name that is followed, so it must not be a link that another user chose. */
export function checkRoot(root: string): void {
  const stats = look(root);
  if (stats?.isSymbolicLink() && ![0, process.geteuid?.() ?? 0].includes(stats.uid))
    throw new Error("it is another user's link");
}

/** A folder of chunks that any number of runs and users share. All in it is untrusted, and no method fails over it. */
export class Cache implements ChunkReader {
  /** Users whose claim outlasted the longest wait. */
  readonly slowUsers: Set<number> = new Set();
  readonly #reads = pLimit(READS_AT_ONCE);
  #folder: { path: string; space: Space } | undefined;
  #opening: Promise<void> | undefined;
  #pausedUntil: number | undefined;
  #hasWarned = false;

  constructor(
    readonly root: string,
    readonly limit: number = DEFAULT_LIMIT,
  ) {}

  /** A library's next call hears of trouble again. */
  revive(): void {
    this.#hasWarned = false;
    this.slowUsers.clear();
    if (this.#pausedUntil !== undefined) this.#pausedUntil = 0;
  }

  /** Makes the folder. Called for each chunk, so a run that needs none writes nothing. */
  open(report: Report): Promise<void> {
    if (this.#pausedUntil !== undefined && performance.now() >= this.#pausedUntil) {
      this.#pausedUntil = undefined;
      this.#opening = undefined;
    }
    this.#opening ??= this.#prepare().catch((error: unknown) => this.#pause(error, report));
    return this.#opening;
  }

  async close(): Promise<void> {
    await this.#folder?.space.close().catch(() => {});
  }

  roomOn(path: string, report: Report): CacheRoom | undefined {
    let root: string;
    try {
      checkRoot(this.root);
      root = realpathSync(this.root);
      if (statSync(root).dev !== statSync(path).dev) return undefined;
    } catch {
      return undefined;
    }
    return {
      size: () => usedBytes(root).catch(() => 0),
      shrink: async (bytes) => {
        this.#pause('the download needs the room on its disk', report, Number.POSITIVE_INFINITY);
        await giveWay(root, bytes).catch(() => {});
      },
    };
  }

  entry(depot: number, { sha1 }: Chunk): Stats | undefined {
    return this.#folder && look(this.#at(entryName(depot, sha1)));
  }

  /** The claim of a run that is fetching the chunk now. */
  holder(depot: number, { sha1 }: Chunk): Stats | undefined {
    const claim = this.#folder && look(this.#at(claimName(depot, sha1)));
    return claim && isHeld(claim) ? claim : undefined;
  }

  /** An entry that is there and cannot be a body gives an empty one, which fails its check like any other damage. */
  get(depot: number, chunk: Chunk): Promise<Buffer | undefined> {
    return this.#reads(async () => {
      let file: number | undefined;
      try {
        file = openSync(this.#at(entryName(depot, chunk.sha1)), O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
        const stats = fstatSync(file);
        if (!stats.isFile() || stats.size > largestBody(chunk)) return Buffer.alloc(0);
        const body = Buffer.allocUnsafeSlow(stats.size);
        const { bytesRead } = await readInto(file, body, 0, body.length, 0);
        return body.subarray(0, bytesRead);
      } catch (error) {
        return isAbsent(error) ? undefined : Buffer.alloc(0);
      } finally {
        if (file !== undefined) closeSync(file);
      }
    });
  }

  markUsed(depot: number, { sha1 }: Chunk): void {
    touch(this.#at(entryName(depot, sha1)));
  }

  /** The way to put a chunk in. Undefined if another run has the claim, or if the chunk cannot be kept. */
  claim(depot: number, { sha1, size, downloadSize }: Chunk, report: Report): ClaimedChunk | undefined {
    const space = this.#folder?.space;
    if (!space || this.#pausedUntil !== undefined || onDisk(downloadSize || size) > this.limit) return undefined;
    let claim: Claim | undefined;
    try {
      claim = Claim.take(this.#at(claimName(depot, sha1)));
    } catch (error) {
      this.#pause(error, report);
    }
    return claim && this.#keeper(claim, this.#at(entryName(depot, sha1)), space, report);
  }

  warn(problem: string, report: Report): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    report({ type: 'warning', message: `The cache ${this.root} ${problem}. The download is not affected.` });
  }

  #keeper(claim: Claim, entry: string, space: Space, report: Report): ClaimedChunk {
    let isWritten: boolean | undefined;
    return {
      write: async (body) => {
        isWritten = false;
        if (this.#pausedUntil !== undefined) return;
        try {
          isWritten = await space.add(body.length, () => claim.write(body));
          if (isWritten === undefined && deletesOnlyOwn(look(this.#at(''))))
            throw new Error("it is full, and its sticky bit protects other users' chunks");
        } catch (error) {
          this.#pause(error, report);
        }
      },
      keep: () => {
        try {
          if (isWritten) claim.publish(entry);
        } catch (error) {
          if (!isAbsent(error)) this.warn(`has an entry that cannot be replaced (${systemCode(error)})`, report);
        }
      },
      release: () => claim.release(),
    };
  }

  async #prepare(): Promise<void> {
    checkRoot(this.root);
    await makeFolders(this.root);
    const path = await realpath(this.root);
    this.#folder = { path, space: new Space(path, this.limit) };
    try {
      writeFileSync(this.#at(MARKER), '', { flag: 'wx' });
    } catch (error) {
      if (systemCode(error) !== 'EEXIST') throw error;
    }
    await this.#folder.space.open();
  }

  #pause(error: unknown, report: Report, ms = PAUSE_MS): void {
    this.#pausedUntil = Math.max(this.#pausedUntil ?? 0, performance.now() + ms);
    this.warn(`cannot take new chunks: ${messageOf(error).replace(/, \w+( '.*)?$/, '')}`, report);
  }

  #at(name: string): string {
    return `${this.#folder?.path}${sep}${name}`;
  }
}
