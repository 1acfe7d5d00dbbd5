import { damaged } from '../../base/errors.js';
import { checkSize, LIMITS } from '../../base/limits.js';

export interface Chunk {
  /** Of the decoded bytes; also the chunk's id. */
  sha1: string;
  offset: number;
  size: number;
  /** The length of the encrypted body; 0 if the manifest does not say. */
  downloadSize: number;
  adler32: number;
}

export type EntryType = 'file' | 'directory' | 'symlink';

export interface ManifestEntry {
  /** With `/` separators, but otherwise as Steam sent it: not yet safe to write to. */
  path: string;
  size: number;
  flags: number;
  /** Twenty zero bytes for an empty file. */
  sha1: string;
  /** In stored order, which is not offset order. */
  chunks: Chunk[];
  linkTarget: string;
}

export interface Manifest {
  depot: number;
  id: string;
  /** Unix seconds. */
  created: number;
  size: number;
  downloadSize: number;
  namesEncrypted: boolean;
  crcMatches: boolean;
  entries: ManifestEntry[];
}

export const FileFlag = { userConfig: 1, executable: 32, directory: 64, customExecutable: 128, symlink: 512 } as const;

export const NO_HASH = '0'.repeat(40);

export function entryType({ flags, linkTarget }: ManifestEntry): EntryType {
  if (flags & FileFlag.directory) return 'directory';
  // Clients differ on whether the flag or the target makes a link, and there is no link without a target.
  return linkTarget === '' ? 'file' : 'symlink';
}

export function isExecutable({ flags }: ManifestEntry): boolean {
  return (flags & (FileFlag.executable | FileFlag.customExecutable)) !== 0;
}

export function withSlashes(name: string): string {
  return name.replaceAll('\\', '/');
}

/** Adds a parsed entry to `entries` unless it breaks a limit or contradicts itself. */
export function addEntry(entries: ManifestEntry[], entry: ManifestEntry): void {
  if (entries.length >= LIMITS.manifestEntries) {
    throw damaged(`The manifest is over the limit of ${LIMITS.manifestEntries} entries.`);
  }
  // Base64 and padding make an encrypted name up to twice as long as the name.
  checkSize('A name in the manifest', Math.max(entry.path.length, entry.linkTarget.length), 2 * LIMITS.pathLength);
  if (!Number.isSafeInteger(entry.size)) throw damaged('The manifest has a file of impossible size.');
  for (const chunk of entry.chunks) {
    checkSize('A chunk in the manifest', Math.max(chunk.size, chunk.downloadSize), LIMITS.chunkBytes);
    if (chunk.offset + chunk.size > entry.size) throw damaged('The manifest has a chunk that lies outside its file.');
  }
  entries.push(entry);
}
