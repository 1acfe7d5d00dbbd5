import { basename, dirname, join } from 'node:path';
import { SteamdlError, usageError } from '../base/errors.js';
import { makeFolders } from '../base/files.js';
import { type Lock, withFileLock } from '../base/folder-lock.js';
import { absolutePath, localPath, realPath } from '../base/paths.js';
import { hiddenDlcNote } from '../content/choice/warnings.js';
import { STATE_FOLDER, WORK_FOLDER } from '../install/state-paths.js';
import { keepApartFromCache } from '../run/cache.js';
import type { Run } from '../run/client.js';
import { holdsMirror, installedIn } from '../run/folder-kind.js';
import type { Outcome } from '../run/outcome.js';
import { findRequest } from '../run/requests/find-requests.js';
import type { Values } from '../targets/option-kinds.js';
import type { ContentOptions, EXTRACTING } from '../targets/options.js';
import { isMirror, MIRROR_FOLDERS, type Output, outputsOf, planExtraction, staleFiles } from '../view/extract/plan.js';
import { writeExtraction } from '../view/extract/write.js';
import { noMatch, parsePattern, selectFiles } from '../view/find.js';
import { openBuild } from '../view/open.js';

export type ExtractOptions = ContentOptions & Values<typeof EXTRACTING>;

export interface ExtractResult {
  app: number;
  name: string;
  branch: string;
  build: number;
  out: string;
  changed: boolean;
  /** Paths inside `out`. */
  added: string[];
  updated: string[];
  removed: string[];
  bytes: { downloaded: number };
}

async function kindOf(root: string): Promise<string | undefined> {
  const installed = await installedIn(root);
  if (installed) return installed;
  if (await holdsMirror(root)) return 'a mirror';
  for (let below = root; dirname(below) !== below; below = dirname(below)) {
    if (basename(below) === STATE_FOLDER) return "steamdl's own records";
    if (MIRROR_FOLDERS.includes(basename(below)) && isMirror(dirname(below))) return 'part of a mirror';
  }
  return undefined;
}

/** `extract` would replace or delete its files with no backup. */
async function refuseOwnFolder(out: string): Promise<void> {
  const kind = (await kindOf(localPath(out))) ?? (await kindOf(await realPath(localPath(out))));
  if (kind) throw usageError(`${out} holds ${kind}, so extract does not write there.`, 'Give -o a folder of its own.');
}

/** Writes plain files and no record. A file that the build cannot give whole stops no other. */
export async function extract(
  run: Run,
  app: number | string,
  written: readonly string[],
  options: ExtractOptions,
): Promise<Outcome<ExtractResult>> {
  if (options.out === undefined) throw usageError('extract needs a folder.', 'Give it with -o <dir>.');
  if (written.length === 0) throw usageError('extract needs a pattern.', "For every file, give '**'.");
  const patterns = written.map(parsePattern);
  const request = await findRequest(run, app, options);
  await refuseOwnFolder(options.out);
  run.client.pipeline.workers.warmUp();
  const { resolved, view, reader } = await openBuild(run, request);
  const [root, { services }, { exclude, dryRun }] = [localPath(resolved.out), reader, options];
  await refuseOwnFolder(root);
  await keepApartFromCache(root, run.client.cache);
  const { files, unmatched } = await selectFiles(view, patterns, exclude, reader);
  if (unmatched.length > 0 && options.strict)
    throw new SteamdlError('not-found', noMatch(unmatched), { hint: 'Nothing was changed.' });
  if (unmatched.length > 0) run.report({ type: 'warning', message: noMatch(unmatched) });
  const outputs = outputsOf(files, services);

  const work = async (lock?: Lock): Promise<Outcome<ExtractResult>> => {
    const stale = options.delete ? staleFiles(root, outputs, { view, patterns, exclude }) : [];
    const hidden = stale.length > 0 && hiddenDlcNote(resolved.listed, resolved.request.selection);
    if (hidden)
      throw new SteamdlError('no-access', `${hidden}, so --delete might remove its files. Nothing was changed.`, {
        hint: 'Try again later, or leave out --delete. If the DLC is not needed, give --no-dlc or name depots with --depot.',
      });
    const plan = await planExtraction(root, outputs, stale, services);
    const target = String(request.app);
    const { downloaded = 0, failures = new Map<Output, SteamdlError>() } = lock
      ? await writeExtraction(plan, { ...options, root, target, lock }, reader)
      : {};
    const [added, updated] = [plan.added, plan.updated].map((some) =>
      some.flatMap((one) => (failures.has(one) ? [] : one.path)).sort(),
    ) as [string[], string[]];
    const { name, branch, build } = resolved.listed;
    const changed = added.length + updated.length + stale.length > 0;
    const result = {
      app: request.app,
      name,
      branch,
      build,
      out: absolutePath(root),
      changed,
      added,
      updated,
      removed: stale.sort(),
      bytes: { downloaded },
    };
    const [first, ...more] = [...plan.failures.values(), ...failures.values()];
    const others = more.length > 0 ? ` ${more.length + 1} files could not be extracted.` : '';
    return { result, error: first && new SteamdlError(first.code, first.message + others, first) };
  };
  if (dryRun) return work();
  await makeFolders(root);
  return withFileLock(join(root, WORK_FOLDER.slice(1)), run.signal, work);
}
