// The words that programs look for in DepotDownloader's output and files.

import { EOL } from 'node:os';
import { sum } from '../../../base/collections.js';
import { isoTime } from '../../../base/text.js';
import type { Manifest } from '../../../tasks/depots.js';
import type { InstallResult } from '../../../tasks/download.js';
import type { InstalledFile } from '../../../tasks/installed-files.js';
import { printable } from '../../text/printable.js';

/** As .NET writes it for no country in particular, in UTC. */
function dateOf({ created }: Manifest): string {
  return isoTime(created).replace(/^(\d+)-(\d+)-(\d+)T([\d:]+).*/, '$2/$3/$1 $4');
}

function amounts(results: InstallResult[]): string {
  const fetched = sum(results, ({ bytes, plan }) => (plan ? 0 : bytes.total - bytes.reused));
  return `${sum(results, ({ bytes }) => bytes.downloaded)} bytes (${fetched} bytes uncompressed)`;
}

export const Line = {
  scanned: (name: string): string =>
    `Success! Next time you can login with -username ${name} -remember-password instead of -qr.`,
  claimed: (app: number): string => `Obtained FreeOnDemand license for app ${app}`,
  branch: (name: string): string => `Using app branch: '${name}'.`,
  depot: (id: number): string => `Processing depot ${id}`,
  manifest: (manifest: Manifest): string => `Manifest ${manifest.id} (${dateOf(manifest)})`,
  depotTotal: (id: number, result: InstallResult): string => `Depot ${id} - Downloaded ${amounts([result])}`,
  total: (results: InstallResult[], depots: number): string =>
    `Total downloaded: ${amounts(results)} from ${depots} depots`,
};

/** Callers take 100.00% for success, so only the last file of a run that has succeeded gets it. */
export function fileLines(files: readonly InstalledFile[], isWhole: boolean): string[] {
  const total = sum(files, ({ size }) => size) || 1;
  let done = 0;
  return files.map(({ path, size }, index) => {
    done += size;
    const percent = isWhole && index === files.length - 1 ? 100 : Math.min((100 * done) / total, 99.99);
    return `${percent.toFixed(2).padStart(5, '0').padStart(6)}% ${path}`;
  });
}

export function manifestFileName({ depot, id }: Manifest): string {
  return `manifest_${depot}_${id}.txt`;
}

function row(size: string | number, chunks: string | number, sha1: string, flags: string, name: string): string {
  return `${String(size).padStart(14)} ${String(chunks).padStart(6)} ${sha1.padEnd(40)} ${flags.padStart(5)} ${name}`;
}

export function* manifestText(manifest: Manifest): Generator<string> {
  const chunkIds = new Set<string>();
  const rows = Array.from(manifest.entries, ({ size, chunks, sha1, flags, path }) => {
    for (const chunk of chunks) chunkIds.add(chunk.sha1);
    return { key: path.toUpperCase(), text: row(size, chunks.length, sha1, flags.toString(16), printable(path)) };
  });
  const heading = [
    `Content Manifest for Depot ${manifest.depot}`,
    '',
    `Manifest ID / date     : ${manifest.id} / ${dateOf(manifest)}`,
    `Total number of files  : ${rows.length}`,
    `Total number of chunks : ${chunkIds.size}`,
    `Total bytes on disk    : ${manifest.size}`,
    `Total bytes compressed : ${manifest.downloadSize}`,
    '',
    '',
    row('Size', 'Chunks', 'File SHA', 'Flags', 'Name'),
  ];
  yield heading.join(EOL) + EOL;
  for (const { text } of rows.sort((a, b) => (a.key < b.key ? -1 : 1))) yield text + EOL;
}
