import { normalize } from 'node:path';
import { sum } from '../../../base/collections.js';
import { usageError } from '../../../base/errors.js';
import { writeWhole } from '../../../base/files.js';
import type { Run } from '../../../tasks/connect.js';
import { downloadDepots, eachManifest } from '../../../tasks/depots.js';
import { type DownloadResult, download } from '../../../tasks/download.js';
import { type InstalledFile, listingFiles } from '../../../tasks/installed-files.js';
import { type ItemPlace, placeItems } from '../../../tasks/items.js';
import type { Answer, Flags } from '../../command.js';
import { answerFor } from '../../outcomes.js';
import { describeDownload, describeItem } from '../../text/describe-install.js';
import { asTyped, withTypedPath } from '../../text/typed-path.js';
import { fileLines, Line, manifestFileName, manifestText } from './print.js';
import type { Job } from './translate.js';

const DEFAULT_FOLDER = 'depots/{depot}/{build}';

/** Callers take the total for a sign of success, so a run that failed has none. */
function framed(answer: Answer, branch: string | undefined, total: string): Answer {
  const [first, last] = [branch ? [Line.branch(branch)] : [], answer.errors?.length ? [] : [total]];
  return { ...answer, text: () => [...first, ...answer.text(), ...last] };
}

/** Adds a line for each file that is now in place. */
function withFiles(
  answer: Answer,
  files: InstalledFile[],
  results: Pick<DownloadResult, 'out' | 'plan' | 'staged' | 'undone'>[],
  typed: string | undefined,
): Answer {
  const finished = new Set(results.flatMap(({ out, plan, staged, undone }) => (plan || staged || undone ? [] : out)));
  const lines = (): string[] =>
    fileLines(
      files
        .filter(({ out }) => finished.has(out))
        .map((file) => ({ ...file, path: normalize(asTyped(file.path, typed)) })),
      !answer.errors?.length,
    );
  return { ...answer, text: () => [...lines(), ...answer.text()] };
}

function onlyApp([app = '', ...others]: string[]): string {
  if (others.length > 0) throw usageError('A value was given without a flag before it.');
  return app;
}

function describe(result: DownloadResult): string[] {
  const ids = result.depots.map(({ id }) => id);
  // Depots that share a folder share chunks too, and have no figures of their own.
  const figures = ids.length === 1 ? ids.map((id) => Line.depotTotal(id, result)) : [];
  return [...ids.map(Line.depot), ...describeDownload(result), ...figures];
}

async function depots(given: Run, args: string[], options: Flags): Promise<Answer> {
  const { run, files } = listingFiles(given);
  const app = onlyApp(args);
  const outcomes = options.out
    ? await download(run, { apps: [{ app }], options })
    : await downloadDepots(run, app, { ...options, out: DEFAULT_FOLDER });
  const results = outcomes.flatMap(({ result }) => result ?? []);
  const count = sum(results, (result) => result.depots.length);
  return framed(
    withFiles(answerFor(outcomes, withTypedPath({ flags: options }, describe)), files, results, options.out),
    results[0]?.branch,
    Line.total(results, count),
  );
}

async function manifests(run: Run, args: string[], options: Flags): Promise<Answer> {
  const { out = DEFAULT_FOLDER, dryRun } = options;
  const { branch, results, error } = await eachManifest(
    run,
    onlyApp(args),
    { ...options, out },
    async (one, folder) => {
      const file = `${folder}/${manifestFileName(one)}`;
      if (!dryRun) await writeWhole(file, manifestText(one));
      return { json: { depot: one.depot, manifest: one.id, file }, lines: [Line.depot(one.depot), Line.manifest(one)] };
    },
  );
  const answer = {
    json: { manifests: results.map(({ json }) => json) },
    text: () => results.flatMap(({ lines }) => lines),
    errors: error && [error],
  };
  return framed(answer, branch, Line.total([], results.length));
}

async function items(given: Run, args: string[], options: Flags): Promise<Answer> {
  const { run, files } = listingFiles(given);
  const folderOf = ({ app, depot = app, build = 0 }: ItemPlace): string => options.out ?? `depots/${depot}/${build}`;
  const outcomes = await placeItems(run, args, options, folderOf);
  const results = outcomes.flatMap(({ result }) => result ?? []);
  return framed(
    withFiles(
      answerFor(outcomes, withTypedPath({ flags: options }, describeItem), 'items'),
      files,
      results,
      options.out,
    ),
    undefined,
    Line.total(results, results.length),
  );
}

export const JOBS: Record<Job['kind'], typeof depots> = { depots, manifests, items };
