import { basename, sep } from 'node:path';
import * as v from 'valibot';
import { sleep } from '../../base/async.js';
import { type Frozen, getOrCreate } from '../../base/collections.js';
import { readIfPresent, writeWhole } from '../../base/files.js';
import { whenReleased } from '../../base/held.js';
import { StoredFormat } from '../../base/stored.js';
import { lstatIfPresent } from '../disk/survey.js';
import { folderPath } from '../paths.js';
import { stagedName } from '../prepare/staged-files.js';
import type { Folder } from '../record/folder.js';
import { historyEvent } from '../record/history.js';

// A switch is written down before it begins. How far it has come is then read from the disk: a staged file that is
// gone has been put in place, and a slot that is taken holds what was displaced. It has committed once the next
// record has taken the record's place.

export const plainName = v.pipe(v.string(), v.regex(/^\w[\w.-]*$/));
export const entryKind = v.picklist(['file', 'directory', 'symlink', 'other']);

const move = v.object({
  path: folderPath,
  /** The top of its volume, unless that is the one of `.steamdl`. */
  volume: v.optional(v.union([v.literal(''), folderPath])),
  /** What is expected there. */
  old: v.optional(
    v.object({
      type: entryKind,
      seen: v.string(),
      sha1: v.optional(v.string()),
      linkTarget: v.optional(v.string()),
      save: v.boolean(),
    }),
  ),
  /** What takes its place. A link has no hash and no stamp. */
  sha1: v.optional(v.pipe(v.string(), v.regex(/^\w+$/))),
  stamp: v.optional(v.string()),
  /** Its staged name, where that does not follow from its hash and path. */
  staged: v.optional(plainName),
  /** The build has not changed the file. */
  isRepair: v.optional(v.boolean()),
});

const journal = v.object({
  key: plainName,
  /** Names the folders of what is set aside and of backups. */
  time: plainName,
  backup: v.boolean(),
  /** What becomes of the rollback data. */
  wayBack: v.picklist(['begin', 'extend', 'drop']),
  /** For a rollback: the `time` of the kept build that it returns to. */
  restores: v.optional(v.string()),
  /** It is the stored update, which is done with once this has committed. */
  isStaged: v.optional(v.boolean()),
  event: v.optional(historyEvent),
  /** Carried out in this order. */
  removals: v.array(move),
  folders: v.array(folderPath),
  puts: v.array(move),
  modes: v.array(v.object({ path: folderPath, executable: v.boolean() })),
  leftoverFolders: v.array(folderPath),
});

/** A journal, less what the run that commits it adds. */
export const draft = v.omit(journal, ['time', 'backup', 'isStaged', 'event']);

export type Draft = Frozen<v.InferOutput<typeof draft>>;
export type Move = Frozen<v.InferOutput<typeof move>>;
export type Journal = Frozen<v.InferOutput<typeof journal>>;

const FORMAT = new StoredFormat<Journal>(2, journal);

export async function writeJournal(folder: Folder, written: Journal, fsync: boolean): Promise<void> {
  folder.assertHeld();
  await writeWhole(folder.paths.journal, FORMAT.lines(written, 'puts', written.puts), { fsync });
}

export function hasJournal(folder: Folder): boolean {
  return lstatIfPresent(folder.paths.journal) !== undefined;
}

export async function readJournal(folder: Folder): Promise<Journal | undefined> {
  const text = await readIfPresent(folder.paths.journal);
  return text && FORMAT.parse(text.toString(), folder.paths.journal);
}

export function stagedNameOf({ path, sha1 = '', staged }: Move): string {
  return staged ?? stagedName({ path, sha1, type: 'symlink' });
}

/** A move, and the absolute paths that it works with. */
export class Step {
  constructor(
    private readonly folder: Folder,
    private readonly journal: Journal,
    readonly move: Move,
    readonly number: number,
    private readonly areaOf: (volume: string | undefined) => string,
  ) {}

  get place(): string {
    return this.folder.at(this.move.path);
  }

  get staged(): string {
    return this.areaOf(this.move.volume) + stagedNameOf(this.move);
  }

  get aside(): string {
    return asideFolder(this.folder, this.journal, this.move.volume);
  }

  /** Holds what was displaced, if it was a build's beyond doubt. */
  get slot(): string {
    return `${this.aside}${sep}${this.number}`;
  }

  /** Holds it otherwise. The name stays the user's clue, should the journal be lost. */
  get usersSlot(): string {
    return `${this.slot}-${basename(this.move.path)
      .replace(/[^\w.-]/g, '_')
      .slice(-80)}`;
  }

  takenSlot(): string | undefined {
    return [this.slot, this.usersSlot].find(lstatIfPresent);
  }
}

export function asideFolder(folder: Folder, { time }: Journal, volume: string | undefined): string {
  return folder.paths.aside(volume ?? null, time);
}

export function volumesOf({ removals, puts }: Journal): Set<string | undefined> {
  const volumes = new Set<string | undefined>();
  for (const moves of [removals, puts]) for (const { volume } of moves) volumes.add(volume);
  return volumes;
}

export function* stepsOf(
  folder: Folder,
  written: Journal,
  list: 'removals' | 'puts',
  backwards = false,
): Generator<Step> {
  const moves = written[list];
  const first = list === 'puts' ? written.removals.length : 0;
  const areas = new Map<string | undefined, string>();
  const areaOf = (volume: string | undefined): string =>
    getOrCreate(areas, volume, () => folder.paths.staging(volume ?? null, written.key) + sep);
  for (let count = 0; count < moves.length; count++) {
    const index = backwards ? moves.length - 1 - count : count;
    yield new Step(folder, written, moves[index] as Move, first + index, areaOf);
  }
}

/** Each step is one that can be done twice, so that it can wait for a file that is held. */
export async function runSteps<T>(
  folder: Folder,
  items: Iterable<T>,
  step: (item: T) => void | Promise<void>,
): Promise<void> {
  let turnStart = performance.now();
  for (const item of items) {
    const rest = whenReleased(() => {
      folder.assertHeld();
      return step(item);
    });
    if (rest) await rest;
    if (performance.now() - turnStart < 50) continue;
    await sleep(0);
    turnStart = performance.now();
  }
}
