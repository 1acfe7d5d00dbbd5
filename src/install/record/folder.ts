import { fstatSync, readSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { hasCode } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { ifPresent, namesIn, readIfPresent, writeWhole } from '../../base/files.js';
import type { Lock } from '../../base/folder-lock.js';
import { localPath } from '../../base/paths.js';
import { manifestKey } from '../../content/catalog.js';
import { targetKey } from '../../content/target.js';
import { formatManifest, parseManifest } from '../../formats/manifest/codec.js';
import type { Entries } from '../../formats/manifest/entries.js';
import type { Manifest } from '../../formats/manifest/model.js';
import { entriesInPieces } from '../../formats/manifest/pieces.js';
import { type StatePaths, statePaths } from '../state-paths.js';
import { loadRecord } from './read.js';
import type { InstallRecord } from './record.js';
import { formatRecord, manifestsOf } from './record.js';

const MANIFEST_SUFFIX = '.manifest';

/** A manifest that is damaged, or whose names are encrypted, is as good as none. */
export async function readClearManifest(path: string): Promise<Manifest | undefined> {
  try {
    const bytes = await readIfPresent(path);
    const manifest = bytes && parseManifest(bytes);
    return manifest?.crcMatches && !manifest.namesEncrypted ? manifest : undefined;
  } catch (error) {
    if (hasCode(error, 'content')) return undefined;
    throw error;
  }
}

/** An install folder, and what steamdl keeps in it. */
export class Folder {
  readonly root: string;
  readonly paths: StatePaths;
  /** By record key. Filled by `load`. */
  readonly records: Map<string, InstallRecord> = new Map();
  /** Record files that could not be read. */
  readonly damagedRecords: string[] = [];

  /** The backups that hold what this run has saved. */
  readonly newBackups: Set<string> = new Set();

  /** Only the folder's writer has a lock. */
  constructor(
    root: string,
    private readonly lock?: Lock,
  ) {
    this.root = localPath(root);
    this.paths = statePaths(this.root);
  }

  /** Comes before each step that others can see. */
  assertHeld(): void {
    this.lock?.assertHeld();
  }

  /** `path` must have passed `safePath`. */
  at(path: string): string {
    return sep === '/' && this.root !== sep ? `${this.root}/${path}` : join(this.root, path);
  }

  /** Without `withFiles`, only what each record was asked for can be relied on. */
  async load(report?: Report, withFiles = true): Promise<this> {
    for (const name of (await namesIn(this.paths.records())).filter((name) => name.endsWith('.json'))) {
      const path = this.paths.records(name);
      try {
        const record = await loadRecord(path, withFiles);
        if (record) this.records.set(targetKey(record.target), record);
      } catch (error) {
        if (!hasCode(error, 'content')) throw error;
        this.damagedRecords.push(path);
        report?.({ type: 'warning', message: `${error.message} The files are judged by their content instead.` });
      }
    }
    return this;
  }

  *recordedPaths(): Generator<string> {
    for (const { files } of this.records.values()) for (const { path } of files) yield path;
  }

  readManifest(key: string): Promise<Manifest | undefined> {
    return readClearManifest(this.paths.manifests(key + MANIFEST_SUFFIX));
  }

  /** Gives `use` a manifest's entries, some at a time and only for the call. One that cannot be read gives none. */
  async withManifest(key: string, use: (entries: Entries) => void): Promise<void> {
    const file = await ifPresent(open(this.paths.manifests(key + MANIFEST_SUFFIX)));
    if (!file) return;
    try {
      const read = (into: Buffer, position: number): number => readSync(file.fd, into, 0, into.length, position);
      for (const entries of entriesInPieces({ size: fstatSync(file.fd).size, read })) use(entries);
    } catch (error) {
      if (!hasCode(error, 'content')) throw error;
      const manifest = await this.readManifest(key);
      if (manifest) use(manifest.entries);
    } finally {
      await file.close();
    }
  }

  async manifestKeys(): Promise<string[]> {
    const names = await namesIn(this.paths.manifests());
    return names.filter((name) => name.endsWith(MANIFEST_SUFFIX)).map((name) => name.slice(0, -MANIFEST_SUFFIX.length));
  }

  /** Not flushed: a manifest carries a checksum, and can be fetched again. */
  async saveManifest(manifest: Manifest): Promise<void> {
    const name = manifestKey({ id: manifest.depot, manifest: manifest.id }) + MANIFEST_SUFFIX;
    this.assertHeld();
    await writeWhole(this.paths.manifests(name), formatManifest(manifest), { fsync: false });
  }

  async saveRecord(record: InstallRecord, fsync: boolean): Promise<void> {
    this.assertHeld();
    await writeWhole(this.paths.record(targetKey(record.target)), formatRecord(record), { fsync });
    this.records.set(targetKey(record.target), record);
  }

  async dropManifestsExcept(keys: readonly string[]): Promise<void> {
    const used = new Set(
      [...[...this.records.values()].flatMap(manifestsOf), ...keys].map((key) => key + MANIFEST_SUFFIX),
    );
    this.assertHeld();
    for (const name of await namesIn(this.paths.manifests())) {
      if (!used.has(name)) await rm(this.paths.manifests(name), { force: true });
    }
  }
}
