import { join, sep } from 'node:path';

export const STATE_FOLDER = '.steamdl';
/** Stands in for the state folder at the top of any other volume. */
export const WORK_FOLDER = '.steamdl-work';
const ASIDE = 'aside-';

/** The first path on a volume that the user linked or mounted, or null for the volume of `.steamdl`. */
export type VolumeTop = string | null;

/** Every path that steamdl keeps in an install folder. docs/formats.md describes them. */
export function statePaths(root: string) {
  const state = join(root, STATE_FOLDER);
  const folder =
    (name: string) =>
    (...names: string[]): string =>
      join(state, name, ...names);
  const work = (top: VolumeTop): string => (top === null ? state : join(root, top, WORK_FOLDER));
  return {
    state,
    work,
    locks: folder('locks'),
    records: folder('records'),
    record: (key: string): string => join(state, 'records', `${key}.json`),
    requests: folder('requests'),
    items: folder('items'),
    manifests: folder('manifests'),
    volumes: join(state, 'volumes.json'),
    trial: (top: VolumeTop): string => (top === null ? join(state, 'trial') : `${work(top)}-trial`),

    staging: (top: VolumeTop, ...names: string[]): string => join(work(top), 'staging', ...names),
    prepared: folder('prepared'),
    hold: join(state, 'hold.json'),
    history: join(state, 'history.json'),
    switching: (key: string): string => join(state, `switching-${key}.json`),
    commandLog: join(state, 'commands.log'),

    journal: join(state, 'journal.json'),
    oldJournals: { clearing: join(state, 'journal-clearing.json'), filling: join(state, 'journal-filling.json') },
    nextRecord: join(state, 'next-record.json'),
    priorRecord: join(state, 'prior-record.json'),
    aside: (top: VolumeTop, time: string): string => join(work(top), ASIDE + time),

    backup: folder('backup'),
    backupOnVolume: (top: string, time: string): string => join(root, top, '.steamdl-backup', time),
    rollback: folder('rollback'),
    rollbackRecord: (name: string): string => join(state, 'rollback', name, 'record.json'),
    rollbackSummary: (name: string): string => join(state, 'rollback', name, 'way-back.json'),

    archiveTree: join(state, 'archive'),
    sevenZip: join(state, '7za'),
  } as const;
}

export type StatePaths = ReturnType<typeof statePaths>;

/** The time in the name of a folder that `aside` gave. Nothing for any other name. */
export function asideTime(name: string): string | undefined {
  return name.startsWith(ASIDE) ? name.slice(ASIDE.length) : undefined;
}

/** Whether a path is in the folder `root`, and is not steamdl's own. */
export function isLiveFile(root: string, path: string): boolean {
  const names = path.slice(root.length).split(sep);
  return path.startsWith(root + sep) && !names.includes(STATE_FOLDER) && !names.includes(WORK_FOLDER);
}
