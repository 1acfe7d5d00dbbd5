import * as v from 'valibot';
import type { Frozen } from '../../base/collections.js';
import { id32, id64, StoredFormat, storedAlike } from '../../base/stored.js';
import { DEFAULT_BRANCH, type DepotRef, depotRef, manifestKey } from '../../content/catalog.js';
import { selection } from '../../content/selection.js';
import type { Target } from '../../content/target.js';
import type { EntryType } from '../../formats/manifest/model.js';
import { isSafePath } from '../paths.js';
import { type ItemVersion, installedItem, itemFinder, modsRequest, rejectedItem } from './items.js';

export interface RecordedFile {
  readonly path: string;
  readonly type: EntryType;
  readonly origin: string;
  readonly size: number;
  readonly sha1: string;
  readonly linkTarget?: string;
  readonly executable?: boolean;
  /** The content is that of a program or a script. */
  readonly runnable?: boolean;
  readonly userConfig?: boolean;
  /** Size and time when last looked at. While they stay the same, the file is not read. */
  readonly stamp?: string;
  /** At that stamp the file differed from the build's. */
  readonly edited?: boolean;
  /** The build dropped it, but another app holds the path. This tells that app that the bytes are not the user's. */
  readonly released?: boolean;
  /** The user had this link before the build did. */
  readonly usersOwn?: boolean;
  /** It is being patched in place, so it may hold parts of several builds, and nothing of the user's. */
  readonly patching?: boolean;
}

const isText = (value: unknown): value is string => typeof value === 'string';
const isFlag = (value: unknown): boolean => value === undefined || typeof value === 'boolean';

/** By hand, as a schema takes a second for each 300,000. */
export function isRecordedFile(value: unknown): value is RecordedFile {
  const file = (value ?? {}) as Record<keyof RecordedFile, unknown>;
  return (
    isText(file.path) &&
    isSafePath(file.path) &&
    (file.type === 'file' || file.type === 'directory' || file.type === 'symlink') &&
    isText(file.origin) &&
    Number.isSafeInteger(file.size) &&
    (file.size as number) >= 0 &&
    isText(file.sha1) &&
    isText(file.linkTarget ?? '') &&
    isText(file.stamp ?? '') &&
    [file.executable, file.runnable, file.userConfig, file.edited, file.released, file.usersOwn, file.patching].every(
      isFlag,
    )
  );
}

export const execMode = v.picklist(['auto', 'manifest', 'all']);

const rejectedBuild = v.object({
  build: id32,
  manifests: v.array(v.string()),
  time: v.optional(v.string()),
  /** A hash of its selected files, by which they are known under other manifests. */
  content: v.optional(v.string()),
  /** An update has brought another build since. */
  isPast: v.optional(v.boolean()),
});

const installRecord = v.object({
  kind: v.picklist(['app', 'workshop', 'cloud']),
  app: id32,
  item: v.optional(id64),
  /** Steam's time for that item's version. */
  updated: v.optional(id32),
  name: v.string(),
  branch: v.string(),
  build: id32,
  selection,
  keep: v.array(v.string()),
  exec: execMode,
  appmanifest: v.boolean(),
  depots: v.array(depotRef),
  /** Where the files came from that an earlier run installed and a narrower one left alone. */
  earlierDepots: v.array(depotRef),
  /** The folder is `steamapps/common/<name>` of a Steam library, which has its app manifest. */
  inLibrary: v.optional(v.boolean()),
  lowercase: v.optional(v.boolean()),
  /** A run of some files only has brought the folder to this build, so others may be missing. */
  partial: v.optional(v.boolean()),
  /** The builds that the user has rolled back from. */
  rejected: v.optional(v.array(rejectedBuild)),
  workshop: v.optional(modsRequest),
  /** The game's Workshop items, in load order. Their files are among its own. */
  items: v.optional(v.array(installedItem)),
  /** The versions of items that the user has rolled back from. */
  rejectedItems: v.optional(v.array(rejectedItem)),
  /** How many earlier builds a rollback can return to. */
  keepBuilds: v.optional(id32),
  /** The depots that Steam withheld. */
  refused: v.optional(v.array(id32)),
  /** Its list of files can be relied on. Release 0.2.0 could lose some from it, and did not write this key. */
  complete: v.optional(v.boolean()),
  /** What SteamCMD's app manifest said when the record was written. Empty if there was none. */
  seenAppManifest: v.optional(v.string()),
  /** What the disk was found unable to keep. */
  lacks: v.optional(v.array(v.picklist(['modes', 'links']))),
  /** Some file is marked so. */
  patching: v.optional(v.boolean()),
  files: v.array(v.custom<RecordedFile>(isRecordedFile)),
});

type Stored = Frozen<v.InferOutput<typeof installRecord>>;

export type ExecMode = Stored['exec'];

/** What a run was asked to leave in the folder. */
export interface Intent
  extends Pick<
    Stored,
    | 'selection'
    | 'keep'
    | 'exec'
    | 'appmanifest'
    | 'depots'
    | 'inLibrary'
    | 'lowercase'
    | 'partial'
    | 'rejected'
    | 'keepBuilds'
    | 'workshop'
    | 'items'
    | 'rejectedItems'
  > {
  readonly target: Target;
}

export type InstallRecord = Intent &
  Pick<Stored, 'earlierDepots' | 'refused' | 'complete' | 'seenAppManifest' | 'lacks' | 'patching' | 'files'>;

const FORMAT = new StoredFormat<Stored>(1, installRecord);

export function parseRecord(text: string, path: string): InstallRecord {
  const { kind, app, item = '', updated, name, branch, build, ...rest } = FORMAT.parse(text, path);
  const targets = {
    app: { kind: 'app', app, name, branch, build },
    workshop: { kind: 'workshop', app, name, item, ...(updated && { updated }) },
    cloud: { kind: 'cloud', app },
  } as const;
  return { target: targets[kind], ...rest };
}

export function formatRecord({ target, ...rest }: InstallRecord): Iterable<string> {
  // The format has these keys for every kind of target.
  return FORMAT.lines({ name: '', branch: DEFAULT_BRANCH, build: 0, ...target, ...rest }, 'files', rest.files);
}

/** Every manifest that the record's files come from, once. */
export function depotsOf({ depots, earlierDepots, items = [] }: Omit<InstallRecord, 'files'>): DepotRef[] {
  const all = [...earlierDepots, ...depots, ...items.flatMap(({ depot }) => depot ?? [])];
  return [...new Map(all.map((depot) => [manifestKey(depot), depot])).values()];
}

export function manifestsOf(record: InstallRecord): string[] {
  return depotsOf(record).map(manifestKey);
}

/** The versions of a game's items, or that of an item with a folder of its own. */
export function itemVersions({ target, depots: [depot], items = [], files }: InstallRecord): readonly ItemVersion[] {
  if (target.kind !== 'workshop') return items;
  const origin = depot ? manifestKey(depot) : (files.find(({ type }) => type === 'file')?.origin ?? '');
  return [{ id: target.item, origin, depot }];
}

/** The record as if the game had no items. */
export function withoutItems(record: InstallRecord): InstallRecord {
  if (!record.items) return record;
  const itemOf = itemFinder(record.items);
  return { ...record, items: undefined, files: record.files.filter(({ path }) => !itemOf(path)) };
}

/** Whether the link on disk is this entry's, and so came from a depot. */
export function isBuildsLink(file: RecordedFile, linkTarget: string | undefined): boolean {
  return file.type === 'symlink' && !file.edited && !file.usersOwn && file.linkTarget === linkTarget;
}

export function sameFile(a: RecordedFile, b: RecordedFile | undefined): b is RecordedFile {
  return (
    a === b ||
    (b !== undefined &&
      Object.keys({ ...a, ...b }).every((key) => a[key as keyof RecordedFile] === b[key as keyof RecordedFile]))
  );
}

/** Whether two records say the same of the folder. Their files are compared in place, as there may be very many. */
export function sameRecord(a: InstallRecord, b: InstallRecord): boolean {
  const rest = (record: InstallRecord): object => ({
    ...record,
    refused: undefined,
    complete: undefined,
    seenAppManifest: undefined,
    files: record.files.length,
  });
  return storedAlike(rest(a), rest(b)) && a.files.every((file, index) => sameFile(file, b.files[index]));
}
