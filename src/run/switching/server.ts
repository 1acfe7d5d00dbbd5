import { rm } from 'node:fs/promises';
import { asSteamdlError, type SteamdlError } from '../../base/errors.js';
import type { Context } from '../../base/events.js';
import { guardExit } from '../../base/exit-guard.js';
import { absolutePath } from '../../base/paths.js';
import type { Folder } from '../../install/record/folder.js';
import { flagOf, type Values } from '../../targets/option-kinds.js';
import type { COMMANDS } from '../../targets/options.js';
import { runCommand } from './command.js';

const DEFAULT_TIMEOUT_SECONDS = 900;

export type Commands = Values<typeof COMMANDS>;

export interface Builds {
  readonly build: number | null;
  readonly previous: number | null;
}

export function hasCommands({ beforeSwitch, afterSwitch, healthCheck }: Commands): boolean {
  return Boolean(beforeSwitch || afterSwitch || healthCheck);
}

/** The server that runs from a folder, as the user's commands control it. */
export class Server {
  constructor(
    private readonly folder: Folder,
    private readonly app: number,
    private readonly commands: Commands,
    private readonly context: Context,
  ) {}

  /** Runs `work` with the server stopped, and starts it again whatever happens. Gives the failure to start, if any. */
  async whileStopped(builds: () => Builds, next: Builds, work: () => Promise<void>): Promise<SteamdlError | undefined> {
    // The server that is about to stop may have filled it.
    await rm(this.folder.paths.commandLog, { force: true }).catch(() => {});
    const stopAndWork = async (): Promise<void> => {
      await this.#run('beforeSwitch', next, this.context.signal);
      await work();
    };
    try {
      // The command that starts the server outlives steamdl, so the guard need not wait for it.
      await stopAndWork().finally(guardExit());
    } catch (error) {
      const failure = await this.start(builds());
      if (failure) this.context.report({ type: 'warning', message: failure.message });
      throw error;
    }
    return this.start(builds());
  }

  /** Ctrl-C does not end it. Gives its failure, if any. */
  start(builds: Builds): Promise<SteamdlError | undefined> {
    return this.#run('afterSwitch', builds).then(() => undefined, asSteamdlError);
  }

  check(builds: Builds): Promise<void> {
    return this.#run('healthCheck', builds, this.context.signal);
  }

  async #run(
    name: Exclude<keyof Commands, 'commandTimeout'>,
    { build, previous }: Builds,
    signal?: AbortSignal,
  ): Promise<void> {
    const { [name]: line, commandTimeout = DEFAULT_TIMEOUT_SECONDS } = this.commands;
    if (line === undefined) return;
    const dir = absolutePath(this.folder.root);
    const variables = {
      STEAMDL_DIR: dir,
      STEAMDL_APP_ID: String(this.app),
      STEAMDL_BUILD: String(build ?? ''),
      STEAMDL_PREVIOUS_BUILD: String(previous ?? ''),
    };
    const command = {
      name: `In ${dir}, the ${flagOf(name)} command`,
      line,
      variables,
      log: this.folder.paths.commandLog,
      timeoutMs: commandTimeout * 1000,
      signal,
    };
    await runCommand(command, this.context.report);
  }
}
