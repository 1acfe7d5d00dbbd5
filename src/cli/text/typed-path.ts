import { absolutePath, isUrl, localPath } from '../../base/paths.js';
import type { Invocation } from '../command.js';

/** The folders of a path up to its first `{app}` or the like, with no slash at the end. */
function stemOf(typed: string): string {
  return typed.replace(/[^\\/]*\{[a-z]+\}.*/is, '').replace(/(?<=.)[\\/]+$/, '') || '.';
}

/** A result's absolute path, in the words that the user had for it. */
export function asTyped(path: string, typed = '.'): string {
  if (isUrl(path) || isUrl(typed)) return path;
  const [stem, whole] = [stemOf(typed), absolutePath(path)];
  const base = absolutePath(stem);
  if (whole === base) return stem === '.' ? 'this folder' : stem;
  return whole.startsWith(`${base}/`) ? stem + whole.slice(base.length) : path;
}

export function withTypedPath<T extends { out: string }>(
  { flags: { out } }: Pick<Invocation, 'flags'>,
  describe: (result: T) => string[],
): (result: T) => string[] {
  return (result) => describe({ ...result, out: asTyped(result.out, out) });
}

/** As `withTypedPath`, for a command that takes `[dir...]`. */
export function withTypedPaths<T extends { out: string }>(
  dirs: string[],
  describe: (result: T) => string[],
): (result: T) => string[] {
  const typedFor = (out: string): string | undefined =>
    dirs.find((dir) => !isUrl(dir) && `${out}/`.startsWith(`${absolutePath(dir)}/`));
  return (result) => describe({ ...result, out: asTyped(result.out, typedFor(result.out)) });
}

/** As `asTyped`, for the paths in a sentence. One typed as `.` or `..` says more when it is spelt out. */
export function retyped(message: string, typed: string[]): string {
  const stems = typed.filter((path) => !isUrl(path)).map(stemOf);
  return stems
    .filter((stem) => !/(^|[\\/])\.{0,2}$/.test(stem))
    .reduce((text, stem) => {
      const spellings = [absolutePath(stem), localPath(stem)].map((path) => path.replace(/[^\w/ ]/g, '\\$&'));
      return text.replace(new RegExp(`(?<=^|[\\s"(])(?:${spellings.join('|')})(?![\\w-])`, 'g'), () => stem);
    }, message);
}
