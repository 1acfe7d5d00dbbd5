import { join } from 'node:path';
import { manifestKey } from '../content/catalog.js';
import { PathFilter } from '../content/filter.js';
import type { Run } from '../run/client.js';

export interface InstalledFile {
  out: string;
  /** It begins with `out`. */
  path: string;
  size: number;
}

/** Gives a run whose downloads list in `files` all that was asked of them, whether or not it had to be fetched. */
export function listingFiles(run: Run): { run: Run; files: InstalledFile[] } {
  const files: InstalledFile[] = [];
  const onInstalled: Run['onInstalled'] = (out, record, asked) => {
    const [filter, earlier] = [new PathFilter(asked), new Set(record.earlierDepots.map(manifestKey))];
    for (const { path, type, size, origin, released } of record.files)
      if (type !== 'directory' && !released && !earlier.has(origin) && filter.wants(path))
        files.push({ out, path: join(out, path), size });
  };
  return { run: { ...run, onInstalled }, files };
}
