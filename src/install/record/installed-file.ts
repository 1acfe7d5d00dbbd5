import { realpath } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import { foldedPath } from '../paths.js';
import { Folder } from './folder.js';
import { readRecord } from './read.js';

function* foldersAbove(path: string): Generator<string> {
  for (let inner = path; dirname(inner) !== inner; inner = dirname(inner)) yield dirname(inner);
}

/** Whether an install that the file lies in has put it there, under this or another path. A damaged record cannot tell. */
export async function wasInstalled(file: string): Promise<'yes' | 'no' | 'perhaps'> {
  const real = await realpath(file);
  const names = [file, real].map((path) => foldedPath(basename(path)));
  for (const root of new Set([...foldersAbove(resolve(file)), ...foldersAbove(real)])) {
    const folder = await new Folder(root).load().catch(() => undefined);
    if (!folder) continue;
    if (folder.damagedRecords.length > 0) return 'perhaps';
    // A switch that was cut short may have put it in place.
    const next = await readRecord(folder.paths.nextRecord);
    for (const { files } of [...folder.records.values(), ...(next ? [next] : [])]) {
      for (const { path } of files.filter((one) => names.includes(foldedPath(basename(one.path)))))
        if ((await realpath(folder.at(path)).catch(() => '')) === real) return 'yes';
    }
  }
  return 'no';
}
