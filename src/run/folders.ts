import type { Source } from '../content/source.js';
import { readFolder, writeFolder } from '../install/open.js';
import type { Folder } from '../install/record/folder.js';
import type { WritingOptions } from '../targets/options.js';
import type { Services } from '../transfer/pipeline.js';
import type { Run } from './client.js';

/** A dry run takes no lock and writes nothing. */
export async function openFolder<T>(
  run: Run,
  out: string,
  options: WritingOptions,
  work: (folder: Folder) => Promise<T>,
): Promise<T> {
  const [leftover] = /\{[a-z]+\}/i.exec(out) ?? [];
  if (leftover) run.report({ type: 'warning', message: `${leftover} in ${out} is not filled in, and stays as it is.` });
  return options.dryRun ? work(await readFolder(out, run.report)) : writeFolder(out, run, options, work);
}

export function servicesOf({ client, report, signal }: Run, source: Source = client.source): Services {
  return { source, pipeline: client.pipeline, network: client.link, report, signal };
}
