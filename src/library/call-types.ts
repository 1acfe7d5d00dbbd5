// A public name for what each call takes and gives. They follow `Steamdl`, so the tasks' own names stay private.
import type { Steamdl } from './types.js';

type Name = Exclude<keyof Steamdl, symbol>;
type ResultOf<Call extends Name> = Awaited<ReturnType<Steamdl[Call]>>;
type OptionsOf<Call extends Name> =
  Required<Parameters<Steamdl[Call]>> extends [...unknown[], infer Last] ? Last : never;

export type ApplyResult = ResultOf<'apply'>;
export type AppsResult = ResultOf<'apps'>;
export type CheckResult = ResultOf<'check'>;
export type CheckItemsResult = ResultOf<'checkItems'>;
export type CleanResult = ResultOf<'clean'>;
export type CloudResult = ResultOf<'cloud'>;
export type DiffResult = ResultOf<'diff'>;
export type DoctorResult = ResultOf<'doctor'>;
export type ForgetMirrorResult = ResultOf<'forgetMirror'>;
export type HistoryResult = ResultOf<'history'>;
export type HoldResult = ResultOf<'hold'>;
export type InfoResult = ResultOf<'info'>;
export type ListMirrorResult = ResultOf<'listMirror'>;
export type LockResult = ResultOf<'lock'>;
export type LoginResult = ResultOf<'login'>;
export type LoginStatusResult = ResultOf<'loginStatus'>;
export type LogoutResult = ResultOf<'logout'>;
export type ManifestResult = ResultOf<'manifest'>;
export type ManifestsResult = ResultOf<'manifests'>;
export type MirrorResult = ResultOf<'mirror'>;
export type PruneMirrorResult = ResultOf<'pruneMirror'>;
export type RepairResult = ResultOf<'repair'>;
export type RollbackResult = ResultOf<'rollback'>;
export type StatusResult = ResultOf<'status'>;
export type VerifyResult = ResultOf<'verify'>;
export type VerifyMirrorResult = ResultOf<'verifyMirror'>;
export type WorkshopResult = ResultOf<'workshop'>;

export type ApplyOptions = OptionsOf<'apply'>;
export type CheckOptions = OptionsOf<'check'>;
export type CheckItemsOptions = OptionsOf<'checkItems'>;
export type CleanOptions = OptionsOf<'clean'>;
export type CloudOptions = OptionsOf<'cloud'>;
export type DiffOptions = OptionsOf<'diff'>;
export type DoctorOptions = OptionsOf<'doctor'>;
export type ForgetMirrorOptions = OptionsOf<'forgetMirror'>;
export type HoldOptions = OptionsOf<'hold'>;
export type LockOptions = OptionsOf<'lock'>;
export type LoginOptions = OptionsOf<'login'>;
export type LogoutOptions = OptionsOf<'logout'>;
export type ManifestOptions = OptionsOf<'manifest'>;
export type MirrorOptions = OptionsOf<'mirror'>;
export type OpenFileOptions = OptionsOf<'openFile'>;
export type PruneMirrorOptions = OptionsOf<'pruneMirror'>;
export type RepairOptions = OptionsOf<'repair'>;
export type RollbackOptions = OptionsOf<'rollback'>;
export type WatchOptions = OptionsOf<'watch'>;
export type WorkshopOptions = OptionsOf<'workshop'>;
