import { asSteamdlError, SteamdlError } from '../../base/errors.js';

const MOST_NAMED = 20;
const LONGEST_PATTERN = 200;

/** The name is a stranger's and will be pasted into a shell, so anything but plain characters becomes `?`. */
function patternFor(path: string): string {
  const plain = path.normalize().replace(/[^\p{L}\p{N} ._/@:+-]/gu, (found) => '?'.repeat(found.length));
  const short = plain.length > LONGEST_PATTERN ? `${plain.slice(0, LONGEST_PATTERN).replace(/\p{Cs}$/u, '')}*` : plain;
  return /^[^-].*\//.test(short) ? short : `./${short}`;
}

/** The same failure, with the flags that get round it. `paths` are as they would be in the folder. */
export function refusal(cause: unknown, paths: readonly string[]): SteamdlError {
  const { code, message } = asSteamdlError(cause);
  const flags = paths.slice(0, MOST_NAMED).map((path) => `--exclude "${patternFor(path)}"`);
  const hint = `To install the rest, add ${flags.join(' ')}. For an installed folder to remember that, add --narrow too.`;
  return new SteamdlError(code, message, { hint, cause, reason: 'refused-file' });
}
