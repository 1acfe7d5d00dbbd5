import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, openSync, statSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { inheritAccess } from '../../base/access.js';
import { interrupted, messageOf, SteamdlError } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { KiB } from '../../base/limits.js';
import { readPlace } from '../../transfer/file-work.js';

const RELAY_MS = 100;
const KILL_AFTER_MS = 5000;
const LONGEST_LINE = 16 * KiB;
const SECRETS =
  /^(STEAMDL_(TOKEN|USERNAME|PASSWORD|SHARED_SECRET|BRANCH_PASSWORD)|AWS_(ACCESS_KEY_ID|SECRET_ACCESS_KEY|SESSION_TOKEN|SECURITY_TOKEN))$/i;
const IS_WINDOWS = process.platform === 'win32';

export interface UserCommand {
  /** What messages call it, as the line may hold a secret. */
  name: string;
  line: string;
  variables: Record<string, string>;
  /** The file that takes its output. */
  log: string;
  timeoutMs: number;
  signal?: AbortSignal;
}

function withoutSecrets(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const isSecret = (name: string, value = ''): boolean =>
    SECRETS.test(name) || (/^(https?|all)_proxy$/i.test(name) && value.includes('@'));
  return Object.fromEntries(Object.entries(env).filter(([name, value]) => !isSecret(name, value)));
}

/** Ends the shell and all that it has started. */
function killAll({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (IS_WINDOWS)
      spawn(`${process.env.SystemRoot}\\System32\\taskkill.exe`, ['/pid', String(pid), '/t', '/f'], {
        stdio: 'ignore',
      }).on('error', () => {});
    else if (pid) process.kill(-pid, signal);
  } catch {
    // It has ended by itself.
  }
}

/** Gives a function that reports the lines which have been added to the file since. */
function follow(path: string, report: Report): (isLast?: boolean) => void {
  const decoder = new StringDecoder();
  let [position, rest] = [statSync(path).size, ''];
  return (isLast = false) => {
    // Only up to here, as a server in the background may write without end.
    for (const end = statSync(path, { throwIfNoEntry: false })?.size ?? 0; position < end; ) {
      const bytes = readPlace({ path, offset: position }, Math.min(end - position, LONGEST_LINE));
      if (!bytes?.length) break;
      position += bytes.length;
      const lines = (rest + decoder.write(bytes)).split(/\r?\n/);
      rest = (lines.at(-1) as string).length < LONGEST_LINE ? (lines.pop() as string) : '';
      for (const message of lines) report({ type: 'output', message });
    }
    if (isLast && rest) report({ type: 'output', message: rest });
  };
}

/** Gives why it failed, if it did. */
function endOf(child: ChildProcess, { timeoutMs, signal }: UserCommand): Promise<string | undefined> {
  return new Promise((resolve) => {
    let killing: NodeJS.Timeout | undefined;
    const stop = (): void => {
      killAll(child, 'SIGTERM');
      killing ??= setTimeout(killAll, KILL_AFTER_MS, child, 'SIGKILL');
    };
    const deadline = setTimeout(stop, timeoutMs);
    signal?.addEventListener('abort', stop);
    const end = (failure: string | undefined): void => {
      clearTimeout(deadline);
      clearTimeout(killing);
      signal?.removeEventListener('abort', stop);
      if (killing) killAll(child, 'SIGKILL');
      resolve(killing ? `did not finish in ${timeoutMs / 1000} seconds` : failure);
    };
    child.on('error', (error) => end(`could not be started: ${messageOf(error)}`));
    child.on('exit', (code, by) =>
      end(code === 0 ? undefined : by ? `was ended by ${by}` : `failed with exit code ${code}`),
    );
  });
}

/** A full disk must not keep a server from starting, so the command may have to do without. */
function openLog(path: string): number | undefined {
  try {
    return openSync(path, 'a', 0o600);
  } catch {
    return undefined;
  }
}

/**
 * Runs one of the user's commands in the shell. A server that it leaves in the background must outlive steamdl. So it
 * gets a session of its own, which Ctrl-C does not reach, and writes to a file, as a pipe would close under it.
 * The shell has been started by the time that this returns its promise.
 */
export async function runCommand(command: UserCommand, report: Report): Promise<void> {
  const { name, line, variables, log, signal } = command;
  signal?.throwIfAborted();
  const file = openLog(log);
  inheritAccess(log, true);
  const relay = file === undefined ? undefined : follow(log, report);
  const output = file ?? 'ignore';
  const env = { ...withoutSecrets(process.env), ...variables };
  const child = spawn(line, {
    shell: true,
    env,
    stdio: ['ignore', output, output],
    detached: !IS_WINDOWS,
    windowsHide: true,
  });
  const relaying = relay && setInterval(relay, RELAY_MS);
  const failure = await endOf(child, command);
  clearInterval(relaying);
  relay?.(true);
  if (file !== undefined) closeSync(file);
  if (failure && signal?.aborted) throw interrupted(signal);
  if (failure) throw new SteamdlError('command', `${name} ${failure}.`);
}
