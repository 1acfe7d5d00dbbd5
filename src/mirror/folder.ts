import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { damaged, usageError } from '../base/errors.js';
import { ifPresent, namesIn, readIfPresent, writeWhole } from '../base/files.js';
import { checkSize, LIMITS } from '../base/limits.js';
import { sha256 } from '../formats/hashes.js';
import {
  formatSums,
  INDEX,
  INDEX_FOLDER,
  indexPath,
  keyPath,
  type MirroredBuild,
  type MirroredDepot,
  parseSums,
  type Sums,
  sumsPath,
} from './format.js';

/** A mirror as a reader sees it, on disk or over HTTP. */
export interface MirrorStore {
  /** For messages: it holds no secret. */
  readonly name: string;
  /** Undefined if the mirror has no such file. */
  read(path: string, maxBytes: number, signal?: AbortSignal): Promise<Buffer | undefined>;
  key(depot: number): Promise<Buffer | undefined>;
}

export async function readBuilds(store: MirrorStore, app: number): Promise<MirroredBuild[]> {
  const name = `${store.name}/${indexPath(app)}`;
  const text = await store.read(indexPath(app), LIMITS.mirrorIndexBytes);
  const builds = text ? INDEX.parse(text.toString(), name).builds : [];
  if (builds.some(({ catalog }) => catalog.app !== app)) throw damaged(`${name} lists builds of another app.`);
  return builds;
}

export class MirrorFolder implements MirrorStore {
  readonly name: string;

  constructor(root: string) {
    this.name = resolve(root);
  }

  at(path: string): string {
    return join(this.name, path);
  }

  async read(path: string, maxBytes: number): Promise<Buffer | undefined> {
    const stats = await ifPresent(stat(this.at(path)));
    if (!stats?.isFile()) return undefined;
    checkSize(this.at(path), stats.size, maxBytes);
    return readIfPresent(this.at(path));
  }

  async key(depot: number): Promise<Buffer | undefined> {
    const hex = (await this.read(keyPath(depot), LIMITS.pathLength))?.toString().trim();
    if (hex !== undefined && !/^[\da-f]{64}$/.test(hex)) throw damaged(`${this.at(keyPath(depot))} is damaged.`);
    return hex === undefined ? undefined : Buffer.from(hex, 'hex');
  }

  saveKey(depot: number, key: Buffer): Promise<void> {
    return writeWhole(this.at(keyPath(depot)), `${key.toString('hex')}\n`, { secret: true });
  }

  /** Every app's builds. Throws if the folder is not a mirror. */
  async allBuilds(): Promise<Map<number, MirroredBuild[]>> {
    const apps = (await namesIn(this.at(INDEX_FOLDER))).flatMap(
      (name) => Number(/^(\d+)\.json$/.exec(name)?.[1]) || [],
    );
    if (apps.length === 0 && (await namesIn(this.at('depot'))).length === 0)
      throw usageError(`${this.name} holds no mirror.`);
    const builds = new Map<number, MirroredBuild[]>();
    for (const app of apps.sort((a, b) => a - b)) builds.set(app, await readBuilds(this, app));
    return builds;
  }

  saveBuilds(app: number, builds: MirroredBuild[], fsync = true): Promise<void> {
    return writeWhole(this.at(indexPath(app)), INDEX.stringify({ builds }), { fsync });
  }

  /** Undefined if the list is missing, or is not the one that the index vouches for. */
  async readSums(depot: MirroredDepot): Promise<Sums | undefined> {
    const text = await this.read(sumsPath(depot), LIMITS.manifestBytes);
    return text && sha256(text) === depot.sums ? parseSums(text.toString(), this.at(sumsPath(depot))) : undefined;
  }

  /** Gives the list's own SHA-256. */
  async saveSums(depot: Pick<MirroredDepot, 'id' | 'manifest'>, sums: Sums, fsync: boolean): Promise<string> {
    const text = formatSums(sums);
    const path = this.at(sumsPath(depot));
    if ((await readIfPresent(path))?.toString() !== text) await writeWhole(path, text, { fsync });
    return sha256(text);
  }
}
