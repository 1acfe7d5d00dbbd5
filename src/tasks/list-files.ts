import type { Run } from '../run/client.js';
import { findRequest } from '../run/requests/find-requests.js';
import type { ContentOptions } from '../targets/options.js';
import { noMatch, parsePattern, selectFiles } from '../view/find.js';
import { openBuild } from '../view/open.js';
import { pathOf } from '../view/view.js';

export interface FileListing {
  app: number;
  name: string;
  branch: string;
  build: number;
  /** Sorted by path. A depot's file has a `sha1`, and an archive's entry a `crc32`, both in hex. */
  files: { path: string; size: number; sha1?: string; crc32?: string; linkTarget?: string }[];
}

export async function listFiles(
  run: Run,
  app: number | string,
  written: readonly string[],
  options: ContentOptions,
): Promise<FileListing> {
  const patterns = (written.length > 0 ? written : ['**']).map(parsePattern);
  const { resolved, view, reader } = await openBuild(run, await findRequest(run, app, options));
  const { files: found, unmatched } = await selectFiles(view, patterns, options.exclude, reader);
  if (unmatched.length > 0) run.report({ type: 'warning', message: noMatch(unmatched) });
  const files = found.map((file) => {
    const { size, sha1, crc32, linkTarget } = file;
    return { path: pathOf(file), size, sha1, crc32: crc32?.toString(16).padStart(8, '0'), linkTarget };
  });
  const { name, branch, build } = resolved.listed;
  return { app: resolved.listed.app, name, branch, build, files: files.sort((a, b) => (a.path < b.path ? -1 : 1)) };
}
