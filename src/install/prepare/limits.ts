import type { Report } from '../../base/events.js';
import { listSome } from '../../base/text.js';
import type { PathTest } from '../../content/globs.js';
import { lstatIfPresent } from '../disk/survey.js';
import { volumeOf } from '../disk/volumes.js';
import type { Plan } from '../plan/plan.js';
import type { Folder } from '../record/folder.js';
import type { RecordedFile } from '../record/record.js';
import { stagedName } from './staged-files.js';

/** Says what the disk keeps from being as the build has it. */
export function reportLimits(
  folder: Folder,
  { key, volumes, copiedLinks }: Plan,
  staged: readonly RecordedFile[],
  hasModes: PathTest,
  report: Report,
): void {
  const tell = (type: 'notice' | 'warning', text: string, files: readonly RecordedFile[]): void => {
    if (files.length > 0) report({ type, message: `${text}: ${listSome(files.map(({ path }) => path))}.` });
  };
  const isCopy = ({ path }: RecordedFile): boolean =>
    copiedLinks.some((link) => path === link || path.startsWith(`${link}/`));
  const hasBit = (file: RecordedFile): boolean =>
    Boolean(
      (lstatIfPresent(folder.paths.staging(volumeOf(volumes, file.path).top, key, stagedName(file)))?.mode ?? 0) &
        0o100,
    );
  const programs = process.platform === 'win32' ? [] : staged.filter(({ executable }) => executable);
  tell('notice', 'This disk has no links, so these are copies', staged.filter(isCopy));
  tell(
    'warning',
    'The volume is mounted noexec, so these cannot run',
    programs.filter(({ path }) => volumeOf(volumes, path).noexec),
  );
  tell(
    'warning',
    'This disk keeps no executable bit, so these may not run',
    programs.filter((file) => !hasModes(file.path) && !hasBit(file)),
  );
}
