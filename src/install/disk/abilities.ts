import { chmodSync, lstatSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { getOrCreate } from '../../base/collections.js';
import { systemCode } from '../../base/errors.js';
import { removeFile } from '../../base/remove.js';
import type { Folder } from '../record/folder.js';
import type { Volume } from './volumes.js';

/** What a file system may be unable to keep. */
export type Ability = 'modes' | 'links';

const REFUSALS = ['EPERM', 'EACCES', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS', 'EINVAL', 'EISDIR', 'UNKNOWN'];

/** Each is tried on a path of its own. Some shares refuse, and some agree and do nothing. */
const TRIALS: Record<Ability, (path: string) => boolean> = {
  modes(path) {
    writeFileSync(path, '');
    return [0o700, 0o600].every((mode) => {
      chmodSync(path, mode);
      return (statSync(path).mode & 0o100) === (mode & 0o100);
    });
  },
  links(path) {
    symlinkSync('target', path, 'file');
    return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
  },
};

function passes(ability: Ability, path: string): boolean {
  try {
    removeFile(path);
    return TRIALS[ability](path);
  } catch (error) {
    // Any other failure is no lack of this ability, and shows again where it matters.
    return !REFUSALS.includes(systemCode(error) ?? '');
  } finally {
    removeFile(path);
  }
}

/** Finds out what each volume can do: once, and only if it matters. */
export class Abilities {
  readonly #lacked = new Map<Ability, boolean>();
  readonly #known = new Map<string, boolean>();

  /** With `remembered`, which is what an earlier run found lacking, nothing is tried and so nothing is written. */
  constructor(
    private readonly folder: Folder,
    private readonly remembered?: readonly Ability[],
  ) {}

  has(ability: Ability, { top }: Volume): boolean {
    if (ability === 'modes' && process.platform === 'win32') return false;
    const has = getOrCreate(this.#known, `${ability} ${top}`, () => {
      if (this.remembered) return !this.remembered.includes(ability);
      this.folder.assertHeld();
      const trial = this.folder.paths.trial(top);
      // One refusal may be a passing fault.
      return passes(ability, trial) || passes(ability, trial);
    });
    if (!this.#lacked.get(ability)) this.#lacked.set(ability, !has);
    return has;
  }

  /** What some volume was found to lack. Of what was not tried, `earlier` still holds. */
  lacking(earlier: readonly Ability[] = []): Ability[] | undefined {
    const lacks = (['links', 'modes'] as const).filter(
      (ability) => this.#lacked.get(ability) ?? earlier.includes(ability),
    );
    return lacks.length > 0 ? lacks : undefined;
  }
}
