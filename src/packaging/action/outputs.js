// From what a command did to the outputs of action.yml.
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';

export const UPDATE_FOUND = 100;

const textOf = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : undefined);
const buildsOf = ({ targets = [] }) => targets.map(({ build, latest }) => build ?? latest).join('\n');

function ofTargets(result) {
  const { targets = [] } = result;
  return {
    changed: targets.some(({ changed, upToDate }) => changed ?? !upToDate),
    build: buildsOf(result),
    path: targets.map(({ out }) => out).join('\n'),
  };
}

/** Call it before the command runs. It gives a function of the command's JSON and exit code. */
export function outputsFor({ command, cwd, out }) {
  if (command === 'extract') {
    return ({ build = '', added = [], updated = [], removed = [] }) => ({
      changed: added.length + updated.length + removed.length > 0,
      build,
      path: resolve(cwd, out),
    });
  }
  if (command !== 'lock') return ofTargets;
  // The file tells, as a pin's manifests and items can change while its build stays.
  const path = resolve(cwd, 'steamdl.lock');
  const before = textOf(path);
  return (result, status) => ({
    changed: status === UPDATE_FOUND || textOf(path) !== before,
    build: buildsOf(result),
    path,
  });
}
