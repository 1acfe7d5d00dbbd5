import { isAbsolute, relative, resolve } from 'node:path';
import { usageError } from '../base/errors.js';
import { withSlashes } from '../formats/manifest/model.js';
import { isSafePath } from '../install/paths.js';

/** `--workshop-out` as a path inside the game's folder. It is `.` for that folder itself. */
export function modsPath(given: string, root: string): string {
  const inside = relative(resolve(root), resolve(root, withSlashes(given)));
  if (inside === '') return '.';
  if (!isAbsolute(inside) && isSafePath(withSlashes(inside))) return withSlashes(inside);
  throw usageError(
    `--workshop-out must be a path inside the game's folder, and "${given}" is not.`,
    'To keep mods somewhere else, make that path a link, or use: steamdl workshop -o <dir>',
  );
}
