import { absolutePath } from '../base/paths.js';
import type { Source } from '../content/source.js';
import { readFolder, writeFolder } from '../install/open.js';
import type { Folder } from '../install/record/folder.js';
import type { WritingOptions } from '../targets/options.js';
import type { Services } from '../transfer/pipeline.js';
import { keepApartFromCache } from './cache.js';
import type { Run } from './client.js';
import { type AppOutcome, settle } from './outcome.js';
import type { FolderEntry } from './requests/find-folders.js';

/** A dry run takes no lock and writes nothing. */
export async function openFolder<T>(
  run: Run,
  out: string,
  options: WritingOptions,
  work: (folder: Folder) => Promise<T>,
): Promise<T> {
  const [leftover] = /\{[a-z]+\}/i.exec(out) ?? [];
  if (leftover) run.report({ type: 'warning', message: `${leftover} in ${out} is not filled in, and stays as it is.` });
  await keepApartFromCache(out, run.client.cache);
  return options.dryRun ? work(await readFolder(out, run.report)) : writeFolder(out, run, options, work);
}

export function servicesOf({ client, report, signal }: Run, source: Source = client.source): Services {
  return { source, pipeline: client.pipeline, report, signal };
}

/** Works on one folder after another. One that fails does not stop the others. */
export async function eachFolder<T>(
  run: Run,
  folders: readonly FolderEntry[],
  work: (entry: FolderEntry) => Promise<AppOutcome<T>[]>,
): Promise<AppOutcome<T>[]> {
  const outcomes: AppOutcome<T>[] = [];
  for (const entry of folders) {
    const { result, error } = await settle(run, async () => ({ result: await work(entry) }));
    if (error && folders.length === 1) throw error;
    const place = folders.length > 1 ? { out: absolutePath(entry.out) } : {};
    outcomes.push(...(result ?? [{ error }]).map((outcome) => ({ ...place, ...outcome })));
  }
  return outcomes;
}
