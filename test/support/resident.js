// Runs one command after another in one process, as starting Node and loading steamdl cost more than a small run.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { requireCached } from '../../bin/code-cache.js';
import { childEnvironment, parseJson } from './command.js';
import { refuseThreads } from './threads.js';

const SCRIPT = fileURLToPath(import.meta.url);
const DEADLINE_MS = 60_000;

export class Resident {
  #child;
  #answer;

  /** Takes and gives what `steamdl` does. `fault` is as in faults/inject.cjs, which the first run must preload. */
  run(args, { cwd, fault, ...options }) {
    const env = childEnvironment(options);
    this.#child ??= this.#start(env);
    this.#child.send({ args: args.map(String), cwd, env, fault });
    const deadline = setTimeout(() => this.close(), DEADLINE_MS);
    return new Promise((resolve) => {
      this.#answer = resolve;
    }).finally(() => clearTimeout(deadline));
  }

  close() {
    this.#child?.kill('SIGKILL');
  }

  #start(env) {
    const child = fork(SCRIPT, { env, execArgv: [], stdio: ['ignore', 'ignore', 'pipe', 'ipc'] });
    // Only a crash writes to the real stderr.
    let stderr = '';
    child.stderr.on('data', (text) => {
      stderr += text;
    });
    child.on('message', (result) => this.#answer({ ...result, signal: null, json: parseJson(result.stdout) }));
    // A run's deadline keeps this process waiting, and the child ends when its channel does.
    for (const handle of [child, child.channel, child.stderr]) handle.unref();
    return child.on('close', (code, signal) => {
      this.#child = undefined;
      this.#answer({ code, signal, stdout: '', stderr });
    });
  }
}

const idle = [];

/** For a run that needs nothing of a process: no input, no preload, and no certificate but the local Steam's. */
export async function inResident(args, options) {
  const resident = idle.pop() ?? new Resident();
  return resident.run(args, options).finally(() => idle.push(resident));
}

async function serve(main, { args, cwd, env, fault }) {
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) {
    process[name].removeAllListeners('error').write = (text, done) => {
      output[name] += text;
      done?.();
      return true;
    };
  }
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.chdir(cwd);
  globalThis.armFault?.(fault);
  // The command is over when a process of its own would exit: work that it left running still counts.
  process.channel.unref();
  const ended = once(process, 'beforeExit');
  await main(args);
  await ended;
  process.channel.ref();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.removeAllListeners(signal);
  // Windows cannot delete a folder that a process stands in.
  process.chdir('/');
  process.send({ code: process.exitCode ?? 0, ...output });
  process.exitCode = undefined;
}

if (process.argv[1] === SCRIPT) {
  createRequire(SCRIPT)('./clock.cjs');
  refuseThreads();
  const { main } = requireCached(fileURLToPath(new URL('../../dist/bundle/main.js', import.meta.url)));
  process.on('message', (run) => serve(main, run));
}
