// Goes by content, since a checkout or a copy changes every file's time.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { PROJECT, readJson } from './tools.js';

const at = (...names) => join(PROJECT, ...names);

const STAMP = at('dist/.built-from');
/** npm writes it when an install is complete. */
const INSTALLED = at('node_modules/.package-lock.json');
const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json'];
const SOURCE = /(?<!\.generated)\.(c?ts|js|proto)$/;
const PRODUCTS = ['dist/index.js', 'dist/bundle/main.js', 'dist/bundle/worker.js'];
const DEPENDENCY_KINDS = ['dependencies', 'devDependencies', 'optionalDependencies'];

function hashSources() {
  const sources = readdirSync(at('src'), { recursive: true }).filter((path) => SOURCE.test(path));
  const hash = createHash('sha256');
  for (const path of [...SETTINGS, ...sources.sort().map((source) => join('src', source))])
    hash.update(`${path}\0`).update(readFileSync(at(path)));
  return hash.digest('hex');
}

export function isBuilt() {
  return (
    [STAMP, ...PRODUCTS.map((path) => at(path))].every(existsSync) && readFileSync(STAMP, 'utf8') === hashSources()
  );
}

/** A build that fails leaves no stamp, and an edit during a build leaves a stale one. */
export function stamping(build) {
  const hash = hashSources();
  rmSync(STAMP, { force: true });
  build();
  writeFileSync(STAMP, hash);
}

export function isInstalled() {
  if (!existsSync(INSTALLED)) return false;
  const wanted = readJson(at('package.json'));
  const { '': locked, ...packages } = readJson(at('package-lock.json')).packages;
  const installed = readJson(INSTALLED).packages;
  // npm leaves out an optional package that is for another system, or that fails to install.
  const isPresent = ([folder, { version, optional }]) =>
    installed[folder] ? installed[folder].version === version && existsSync(at(folder)) : optional;
  const isLockCurrent = DEPENDENCY_KINDS.every((kind) => isDeepStrictEqual(wanted[kind], locked[kind]));
  return isLockCurrent && Object.entries(packages).every(isPresent);
}
