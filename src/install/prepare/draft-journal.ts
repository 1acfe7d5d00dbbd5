import type { Draft, Journal, Move } from '../commit/journal.js';
import { type VolumeMap, volumeOf } from '../disk/volumes.js';
import type { Changes, Displaced } from '../plan/changes.js';
import { isLeftoverFolder } from '../plan/changes.js';
import type { RecordedFile } from '../record/record.js';
import { PlainEntry } from './plain-entry.js';
import { stagedName } from './staged-files.js';

/** The journal of a plan whose new files are `staged`, in the order of its puts. */
export function draftJournal(
  plan: Changes,
  staged: readonly RecordedFile[],
  volumes: VolumeMap,
  settings: Pick<Journal, 'key' | 'wayBack' | 'restores'>,
): Draft {
  const move = (path: string, old: Displaced | undefined): Move => ({
    path,
    volume: volumeOf(volumes, path).top ?? undefined,
    old: old && { type: old.type, seen: old.seen, sha1: old.sha1, linkTarget: old.linkTarget, save: old.save },
  });
  return {
    ...settings,
    removals: plan.removals.filter((one) => !isLeftoverFolder(one)).map((one) => move(one.path, one)),
    folders: plan.folders,
    puts: plan.puts.map(({ wanted, replaces, isRepair }, index): Move => {
      const file = staged[index] as RecordedFile;
      // There may be very many, and the record's entry says all that such a move does.
      if (!replaces && !isRepair && file instanceof PlainEntry && volumeOf(volumes, file.path).top === null)
        return file;
      const { path, sha1, stamp } = file;
      return {
        ...move(path, replaces),
        sha1: wanted.sha1 || sha1 || undefined,
        stamp,
        staged: stagedName(wanted),
        isRepair: isRepair || undefined,
      };
    }),
    modes: plan.modes,
    leftoverFolders: plan.removals.filter(isLeftoverFolder).map(({ path }) => path),
  };
}
