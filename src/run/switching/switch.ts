// Stop, switch, start, check, and undo if the check fails. Each step is noted first, so that the next run can go on.

import { asSteamdlError, hasCode, SteamdlError } from '../../base/errors.js';
import type { Target } from '../../content/target.js';
import { commit, type Installed } from '../../install/commit/commit.js';
import type { InstallOptions } from '../../install/intent.js';
import { type Plan, plan } from '../../install/plan/plan.js';
import { prepare } from '../../install/prepare/prepare.js';
import type { Prepared } from '../../install/prepare/prepared.js';
import { isAsPlanned } from '../../install/prepare/staged-update.js';
import type { Folder } from '../../install/record/folder.js';
import { changeSince, readSwitching, type Switching, saveSwitching } from '../../install/record/switching.js';
import { isAnotherBuild, readRollbackData } from '../../install/rollback/data.js';
import { goalOfRollback } from '../../install/rollback/goal.js';
import type { Services } from '../../transfer/pipeline.js';
import { writeSteamCmdRecord } from '../apps/packaging.js';
import { type Commands, hasCommands, Server } from './server.js';

export type SwitchOptions = InstallOptions & Commands;

/** An install that is ready, and how to plan it again if the server changes files as it stops. */
export interface Ready {
  readonly prepared: Prepared;
  planAgain(): Promise<Plan>;
}

export interface Switched {
  /** What the folder holds in the end. */
  readonly installed: Installed;
  /** The failure of a command after the switch. */
  readonly error?: SteamdlError;
  readonly undone?: boolean;
}

const buildOf = (target: Target | undefined): number | null => (target?.kind === 'app' ? target.build : null);

function describeUnfinished(root: string, { step }: Switching): string {
  return step === 'checking'
    ? `The build in ${root} is unchecked: an earlier run ended during its health check. Run steamdl again with --health-check.`
    : `The server in ${root} may still be stopped: an earlier run was killed during its switch. Run steamdl again with --after-switch to start it.`;
}

/** The switches of one app. */
export class Switcher {
  readonly #key: string;
  readonly #server: Server;

  constructor(
    private readonly folder: Folder,
    app: number,
    private readonly options: SwitchOptions,
    private readonly services: Services,
  ) {
    this.#key = String(app);
    this.#server = new Server(folder, app, options, services);
  }

  /** The commands run only if a live file will change. */
  async run(ready: Ready): Promise<Switched> {
    const { record, result } = ready.prepared;
    if (!hasCommands(this.options) || !result.changed) return { installed: await this.#commit(ready.prepared) };
    const state = { build: buildOf(record.target), previous: this.#installedBuild(), time: new Date().toISOString() };
    const switched = await this.#switch(ready, { ...state, step: 'switching' }, () => this.#noteDone());
    return { ...switched, ...(await this.#check({ ...state, step: 'checking' }, switched.error)) };
  }

  /** Does what a killed run has left undone: starts the server, checks it, and undoes a bad build. */
  async resume(): Promise<void> {
    const state = await readSwitching(this.folder, this.#key);
    // A half-patched server cannot start. The run that finishes the patch starts it.
    if (!state || this.#isHalfPatched()) return;
    const { report } = this.services;
    const { root } = this.folder;
    if (!hasCommands(this.options)) return report({ type: 'warning', message: describeUnfinished(root, state) });
    report({ type: 'notice', message: `Finishing the interrupted switch of ${root}.` });
    const change = await changeSince(this.folder, this.#key, state);
    // A run with no commands may have brought yet another build since.
    const builds = { build: this.#installedBuild(), previous: (change ?? state).previous };
    const startError = state.step === 'checking' ? undefined : await this.#server.start(builds);
    // The history is not flushed, so a power failure may have cost it the switch.
    const isSwitched = change ? change.action !== 'rollback' : builds.build !== builds.previous;
    if (!isSwitched) await this.#noteDone();
    const { error } = isSwitched
      ? await this.#check({ ...state, ...builds, step: 'checking' }, startError)
      : { error: startError };
    if (error) throw error;
  }

  /** Whether a killed run has made its rollback, and has left only the start of the server to `resume`. */
  async hasJustRolledBack(): Promise<boolean> {
    const state = hasCommands(this.options) ? await readSwitching(this.folder, this.#key) : undefined;
    if (!state || state.step === 'checking') return false;
    return (await changeSince(this.folder, this.#key, state))?.action === 'rollback';
  }

  #installedBuild(): number | null {
    return buildOf(this.folder.records.get(this.#key)?.target);
  }

  #isHalfPatched(): boolean {
    return Boolean(this.folder.records.get(this.#key)?.patching);
  }

  #note(state: Switching | undefined): Promise<void> {
    return saveSwitching(this.folder, this.#key, state);
  }

  /** If the note stays, the next run starts and checks the server once more, which is no reason to fail this one. */
  async #noteDone(): Promise<void> {
    await this.#note(undefined).catch((error: unknown) =>
      this.services.report({ type: 'warning', message: asSteamdlError(error).message }),
    );
  }

  async #commit(prepared: Prepared): Promise<Installed> {
    const installed = await commit(this.folder, prepared, this.options, this.services);
    await writeSteamCmdRecord(this.folder, installed.record, this.services.source, installed.result.changed);
    return installed;
  }

  /** If it throws, the server has been started again, and `onFailure` has run. */
  async #switch({ prepared, planAgain }: Ready, state: Switching, onFailure: () => Promise<void>): Promise<Switched> {
    const { folder, options, services } = this;
    const next = { build: buildOf(prepared.record.target), previous: this.#installedBuild() };
    let installed: Installed | undefined;
    services.signal.throwIfAborted();
    await this.#note(state);
    const error = await this.#server
      .whileStopped(
        () => ({ ...next, build: this.#installedBuild() }),
        next,
        async () => {
          services.signal.throwIfAborted();
          const again = (await isAsPlanned(folder, prepared))
            ? undefined
            : await prepare(folder, await planAgain(), options, services);
          installed = await this.#commit(again ? { ...again, isStaged: prepared.isStaged } : prepared);
        },
      )
      .catch(async (failure: unknown) => {
        await onFailure().catch(() => {});
        if (this.#isHalfPatched()) {
          const message = `${folder.root} is left half-patched, so its server may not work. Run the command again.`;
          services.report({ type: 'warning', message });
        }
        throw failure;
      });
    return { installed: installed as Installed, error };
  }

  /** A server that failed to start is checked too, as the build may be the cause. */
  async #check(state: Switching, startError: SteamdlError | undefined): Promise<Partial<Switched>> {
    // Without this note a killed run only starts the server once more, so a full disk must not stop the check.
    if (this.options.healthCheck !== undefined) await this.#note(state).catch(() => {});
    try {
      await this.#server.check(state);
    } catch (error) {
      if (!hasCode(error, 'command')) throw error;
      if (startError) this.services.report({ type: 'warning', message: startError.message });
      return this.#undo(state, error);
    }
    await this.#noteDone();
    return { error: startError };
  }

  async #undo(state: Switching, cause: SteamdlError): Promise<Partial<Switched>> {
    const { folder, services } = this;
    const failed = (outcome: string, hint?: string): SteamdlError =>
      new SteamdlError('command', `${cause.message} ${outcome}`, { hint, cause });
    const current = folder.records.get(this.#key);
    // Older rollback data leads away from a build that this switch did not bring.
    const isKept = ((await readRollbackData(folder, this.#key))?.time ?? '') >= state.time;
    try {
      const goal = current && isKept ? await goalOfRollback(folder, current, services) : undefined;
      if (!current || !goal) {
        await this.#noteDone();
        return { error: failed('The new files stay, as there is no rollback data for this change.') };
      }
      const planAgain = (): Promise<Plan> =>
        plan(folder, goal, { ...this.options, exec: current.exec, keep: [], forgetKeep: false }, services);
      const prepared = await prepare(folder, await planAgain(), this.options, services);
      // If this fails, the next run checks the build again.
      const { installed, error } = await this.#switch({ prepared, planAgain }, { ...state, step: 'undoing' }, () =>
        this.#note(state),
      );
      await this.#noteDone();
      const outcome = isAnotherBuild(current, installed.record)
        ? `The update was undone: build ${this.#installedBuild()} is back, and build ${state.build} is rejected.`
        : 'The update was undone: the earlier mods are back, and the new versions are rejected.';
      return {
        installed,
        undone: true,
        error: failed(error ? `${outcome} ${error.message}` : outcome, 'To take the update anyway: --take-rejected'),
      };
    } catch (error) {
      if (hasCode(error, 'interrupted')) throw error;
      return { error: failed(`The update could not be undone. ${asSteamdlError(error).message}`) };
    }
  }
}
