// Stands in for GitHub's runner.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from '../../src/packaging/tools.js';
import { runScript } from '../support/command.js';
import { tempFolder } from '../support/folders.js';

const ACTION = readFileSync(join(PROJECT, 'action.yml'), 'utf8');
/** A copy, or an edit made while the tests run would have the action rebuild what they are using. */
const CHECKOUT = tempFolder();
for (const path of ['bin', 'src', 'dist', 'docs', 'package.json', 'package-lock.json', 'tsconfig.json'])
  cpSync(join(PROJECT, path), join(CHECKOUT, path), { recursive: true });
symlinkSync(join(PROJECT, 'node_modules'), join(CHECKOUT, 'node_modules'), 'junction');
const MAIN = join(CHECKOUT, /^ {2}main: (.*)$/m.exec(ACTION)[1]);

/** The keys under a key at the top of action.yml. */
export function declared(section) {
  const [, body] = new RegExp(`^${section}:\\n((?: .*\\n)*)`, 'm').exec(ACTION);
  return Array.from(body.matchAll(/^ {2}([\w-]+):$/gm), ([, name]) => name);
}

/** The lines of a log that GitHub's runner would obey. */
function commandsIn(log) {
  const heard = log.replace(/^::stop-commands::(\S+)\n.*?^::\1::\n/gms, '');
  return heard.split('\n').filter((line) => /^\s*::|##\[/.test(line));
}

/** Starts the action as the runner does, and reads what the runner would. */
export async function act({ steam, cwd, home }, inputs) {
  const GITHUB_OUTPUT = join(tempFolder(), 'output');
  writeFileSync(GITHUB_OUTPUT, '');
  const given = declared('inputs').map((name) => [`INPUT_${name.toUpperCase()}`, String(inputs[name] ?? '')]);
  const result = await runScript(MAIN, [], { steam, cwd, home, env: { ...Object.fromEntries(given), GITHUB_OUTPUT } });
  const written = readFileSync(GITHUB_OUTPUT, 'utf8').matchAll(/([\w-]+)<<(\S+)\n(.*?)\n\2\n/gsy);
  const outputs = Object.fromEntries(Array.from(written, ([, name, , value]) => [name, value]));
  return { ...result, outputs, commands: commandsIn(result.stdout) };
}
