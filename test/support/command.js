import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { devNull } from 'node:os';
import { fileURLToPath } from 'node:url';
import { tempFolder } from './folders.js';

const STEAMDL = fileURLToPath(new URL('../../bin/steamdl.js', import.meta.url));
export const GUARD = fileURLToPath(new URL('loopback-guard.cjs', import.meta.url));
const CLOCK = fileURLToPath(new URL('clock.cjs', import.meta.url));
const NOT_INHERITED =
  /^(STEAMDL_.*|AWS_.*|(HTTPS?|ALL|NO)_PROXY|(NO|FORCE)_COLOR|NODE_(OPTIONS|TEST_CONTEXT|EXTRA_CA_CERTS))$/i;
// Nothing can listen on port 0, and setting the variable at all turns off the built-in real servers.
const NO_STEAM = { STEAMDL_API_URL: 'http://127.0.0.1:0' };

/** The environment of a child that knows only `steam`, and keeps its caches and sign-ins in `home`. */
export function childEnvironment({ steam, home = tempFolder(), clock, env } = {}) {
  const preloads = (clock ? [GUARD, CLOCK] : [GUARD]).map((path) => `--require ${JSON.stringify(path)}`);
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name))),
    // No authority is trusted but the local Steam's. Reading Node's own list is a tenth of a small run.
    NODE_OPTIONS: `${preloads.join(' ')} --use-openssl-ca`,
    ...(clock && { TEST_CLOCK: clock.file }),
    SSL_CERT_FILE: devNull,
    STEAMDL_HOME: home,
    STEAMDL_PATIENCE: '8',
    AWS_ENDPOINT_URL: 'http://127.0.0.1:0',
    ...(steam?.env ?? NO_STEAM),
    ...env,
  };
}

export function parseJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/**
 * Options: `steam`, `home`, `clock`, `env`, `cwd`, `input` (null leaves stdin open), `stdio`, `timeout` (ms, then it is killed).
 * `output` grows while it runs; `done` gives `{ code, signal, stdout, stderr, json }`.
 */
export function spawnProgram(program, args, options = {}) {
  const { cwd = tempFolder(), input, stdio, timeout = 60_000 } = options;
  const env = childEnvironment(options);
  const child = spawn(program, args.map(String), {
    cwd,
    env,
    stdio,
    timeout,
    killSignal: 'SIGKILL',
  });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  // A child may exit without reading its input.
  child.stdin?.on('error', () => {});
  if (input !== null) child.stdin?.end(input);
  const done = once(child, 'close').then(([code, signal]) => ({
    code,
    signal,
    ...output,
    json: parseJson(output.stdout),
  }));
  return { child, output, done };
}

const spawnScript = (script, args, options) => spawnProgram(process.execPath, [script, ...args], options);
export const runScript = (script, args, options) => spawnScript(script, args, options).done;
export const spawnSteamdl = (args, options) => spawnScript(STEAMDL, args, options);
export const steamdl = (args, options) => runScript(STEAMDL, args, options);
