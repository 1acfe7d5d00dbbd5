import type { Readable } from 'node:stream';
import type { SteamdlEvent } from '../base/events.js';
import type { HttpHooks } from '../net/hooks.js';
import type { Identification } from '../run/account/identification.js';
import type { ManifestListing } from '../run/listing.js';
import type { AppOutcome } from '../run/outcome.js';
import type { ListedApp } from '../run/requests/find-app.js';
import type { GuardHandler } from '../steam/auth/sign-in.js';
import type { ConnectionOptions, ContentOptions, TargetOptions, WritingOptions } from '../targets/options.js';
import type { AppEntry } from '../targets/settings.js';
import type { ApplyOptions } from '../tasks/apply.js';
import type { CheckResult } from '../tasks/check.js';
import type { checkItems, ItemsCheckOptions } from '../tasks/check-items.js';
import type { clean } from '../tasks/clean.js';
import type { CloudResult } from '../tasks/cloud.js';
import type { BuildDifference, Difference } from '../tasks/diff.js';
import type { Diagnosis } from '../tasks/doctor.js';
import type { DownloadResult } from '../tasks/download.js';
import type { ExtractOptions, ExtractResult } from '../tasks/extract.js';
import type { forgetMirror } from '../tasks/forget-mirror.js';
import type { history } from '../tasks/history.js';
import type { HoldOptions, HoldResult } from '../tasks/hold.js';
import type { AppInfo } from '../tasks/info.js';
import type { FileListing } from '../tasks/list-files.js';
import type { listMirror } from '../tasks/list-mirror.js';
import type { LockResult } from '../tasks/lock.js';
import type { FileLog } from '../tasks/log.js';
import type { Login, LoginOptions } from '../tasks/login.js';
import type { LoginStatus } from '../tasks/login-status.js';
import type { LogoutOptions, SignedOut } from '../tasks/logout.js';
import type { ManifestOptions } from '../tasks/manifest.js';
import type { MirroredOrPlanned, MirrorOptions } from '../tasks/mirror.js';
import type { FileOptions } from '../tasks/open-file.js';
import type { pruneMirror } from '../tasks/prune-mirror.js';
import type { Repaired, RepairOptions } from '../tasks/repair.js';
import type { RollbackOptions } from '../tasks/rollback.js';
import type { Status } from '../tasks/status.js';
import type { verify } from '../tasks/verify.js';
import type { verifyMirror } from '../tasks/verify-mirror.js';
import type { WatchResult } from '../tasks/watch.js';
import type { ItemResult, WorkshopOptions, WorkshopResult } from '../tasks/workshop.js';

/** Aborting ends this call alone. */
export interface Call {
  onEvent?(event: SteamdlEvent): void;
  signal?: AbortSignal;
}

export interface ConnectOptions extends ConnectionOptions, Identification {
  hooks?: HttpHooks;
  /** Hears of everything, whichever call it comes from. */
  onEvent?(event: SteamdlEvent): void;
  /** Aborting closes the connection. */
  signal?: AbortSignal;
  /** Log on only once a call needs Steam, which an offline mirror never does. */
  lazy?: boolean;
}

export interface CallOptions extends ContentOptions, Call {}
export interface DepotOptions extends CallOptions, Pick<ManifestOptions, 'manifest'> {}
export interface DownloadOptions extends CallOptions, WritingOptions {}

/** An app's id, store URL or name. */
export type App = number | string;
type Dirs = string | string[];
export type Options = TargetOptions & Call;
export type Many = (App | AppEntry)[];

/** One logon, and every task that the command has. Every failure is a `SteamdlError`. */
export interface Steamdl {
  apps(words?: string, options?: Call): Promise<{ apps: ListedApp[] }>;
  info(app: App, options?: CallOptions): Promise<AppInfo>;
  manifest(app: App, depot: number, options?: ManifestOptions & Call): Promise<ManifestListing>;
  /** Of every depot that a download would take. */
  manifests(app: App, options?: CallOptions): Promise<{ manifests: ManifestListing[] }>;
  readManifest(file: string, options?: CallOptions): Promise<ManifestListing>;
  /** Of a whole app. Each side is a branch, or a mirror's build. */
  diff(app: App, from: string | number, to: string | number, options?: CallOptions): Promise<BuildDifference>;
  /** Of one depot. A side may also be a manifest id. */
  diff(app: App, depot: number, from: string, to: string, options?: CallOptions): Promise<Difference>;
  /** The builds of the mirror `from` in which a file changed. */
  log(app: App, path: string, options: CallOptions): Promise<FileLog>;
  /** A file's bytes, with nothing written to disk. The path can continue inside a VPK. */
  openFile(app: App, path: string, options?: Omit<FileOptions, 'manifest'> & Call): Promise<Readable>;
  openFile(app: App, depot: number, path: string, options?: FileOptions & Call): Promise<Readable>;
  ls(app: App, patterns?: string | string[], options?: CallOptions): Promise<FileListing>;
  extract(app: App, patterns: string | string[], options: ExtractOptions & Call): Promise<ExtractResult>;

  /** Resolves only if every selected file is in place. */
  download(app: App, options?: DownloadOptions): Promise<DownloadResult>;
  check(app: App, options?: Options): Promise<CheckResult>;
  lock(app: App, options?: Options & { check?: boolean }): Promise<LockResult>;
  /** Where the options mean several builds, the result is that of the first, and `targets` has them all. */
  mirror(app: App, options: MirrorOptions & Call): Promise<MirroredOrPlanned & { targets?: MirroredOrPlanned[] }>;
  /**
   * These four give an outcome for each app. With no apps, they take those that the folder `out` holds.
   * With no apps and `workshop`, `lockAll` and `mirrorAll` take those items alone.
   */
  downloadAll(apps: Many, options?: Options): Promise<AppOutcome<DownloadResult>[]>;
  checkAll(apps: Many, options?: Options): Promise<AppOutcome<CheckResult>[]>;
  lockAll(apps: Many, options?: Options & { check?: boolean }): Promise<AppOutcome<LockResult>[]>;
  mirrorAll(
    apps: (App | (MirrorOptions & { app: App }))[],
    options?: MirrorOptions & Call,
  ): Promise<AppOutcome<MirroredOrPlanned>[]>;
  /** Keeps the apps, or whatever the folder `out` holds, up to date. It ends only by failing, as when it is aborted. */
  watch(apps: Many, options?: Options & { onResult?(result: WatchResult): unknown }): Promise<never>;
  /** With no items, takes all that the folder `out` remembers. */
  workshop(items: string[], options?: WorkshopOptions & Call): Promise<WorkshopResult>;
  checkItems(dir: string, options?: ItemsCheckOptions & Call): ReturnType<typeof checkItems>;
  cloud(app: App, options?: Options): Promise<CloudResult>;

  verify(dir: string, options?: Call): ReturnType<typeof verify>;
  repair(dir: string, options?: RepairOptions & Call): Promise<Repaired>;
  status(dirs: Dirs, options?: Call): Promise<Status>;
  history(dir: string, options?: Call): ReturnType<typeof history>;
  /** Switches to what `download` with `stage` has fetched. It needs no network. */
  apply(dirs: Dirs, options?: ApplyOptions & Call): Promise<{ targets: DownloadResult[] }>;
  hold(dirs: Dirs, options?: HoldOptions & Call): Promise<{ targets: HoldResult[] }>;
  unhold(dirs: Dirs, options?: HoldOptions & Call): Promise<{ targets: HoldResult[] }>;
  /** Gives a result for each app of the folder that has an earlier build. */
  rollback(dirs: Dirs, options?: RollbackOptions & Call): Promise<{ targets: DownloadResult[]; items?: ItemResult[] }>;
  clean(dir: string, options?: Parameters<typeof clean>[2] & Call): ReturnType<typeof clean>;
  listMirror(mirror: string, options?: Call): ReturnType<typeof listMirror>;
  verifyMirror(mirror: string, options?: Call): ReturnType<typeof verifyMirror>;
  pruneMirror(mirror: string, options: Parameters<typeof pruneMirror>[2] & Call): ReturnType<typeof pruneMirror>;
  forgetMirror(
    mirror: string,
    app: App | undefined,
    options?: Parameters<typeof forgetMirror>[3] & Call,
  ): ReturnType<typeof forgetMirror>;

  /** These three act on the command's saved sign-ins, and leave this client's own logon as it is. */
  login(options: LoginOptions & Call & { guard?: GuardHandler }): Promise<Login>;
  logout(options?: LogoutOptions & Call): Promise<SignedOut>;
  loginStatus(options?: Call): Promise<LoginStatus>;
  /** Tries each step on a connection of its own. Connect with `lazy`, as the logon may be what fails. */
  doctor(app?: App, options?: Options): Promise<Diagnosis>;

  /** Logs off, and ends every socket, timer and thread. */
  close(): Promise<void>;
  /** The same, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}
