// The GitHub Action. It runs from a bare checkout, so it uses only Node, and sets the checkout up first.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT, run } from '../tools.js';
import { readInputs } from './inputs.js';
import { outputsFor, UPDATE_FOUND } from './outputs.js';
import { setOutputs, tell, withoutCommands } from './runner.js';

/** The runner reads its two streams in no fixed order, so the log goes to stdout, between the messages that guard it. */
const LOG_ON_STDOUT = ['ignore', 'pipe', 1];

/** Gives the exit code. */
function act() {
  const inputs = readInputs(process.env);
  const { args, secrets, cwd } = inputs;
  for (const secret of Object.values(secrets)) tell('add-mask', secret);
  if (!existsSync(cwd)) throw new Error(`The working directory ${cwd} does not exist.`);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('INPUT_')));
  run(process.execPath, ['src/packaging/setup.js'], { env });

  const outputsOf = outputsFor(inputs);
  const options = { cwd, env: { ...env, ...secrets }, stdio: LOG_ON_STDOUT, encoding: 'utf8', maxBuffer: Infinity };
  const { status, signal, error, stdout } = withoutCommands(() =>
    spawnSync(process.execPath, [join(PROJECT, 'bin/steamdl.js'), ...args], options),
  );
  if (!stdout?.startsWith('{')) throw new Error(`steamdl gave no result (${error?.message ?? signal ?? status}).`);
  const result = JSON.parse(stdout);
  setOutputs(process.env.GITHUB_OUTPUT, { ...outputsOf(result, status), json: JSON.stringify(result) });
  if (result.error) tell('error', [result.error.message, result.error.hint].join('\n').trim());
  return status === UPDATE_FOUND ? 0 : (status ?? 1);
}

try {
  process.exitCode = act();
} catch (error) {
  tell('error', error.message.trim());
  process.exitCode = 1;
}
