// Runs every test file, or those under the given paths: npm test -- mirror steam/cm
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { sep } from 'node:path';
import { run } from 'node:test';
import { spec } from 'node:test/reporters';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import './local-steam/http/certificate.js';
import { HAS_CEPH, shareCeph } from './support/ceph.js';

/** These start first, so that the run does not end with one of them alone. `node --test` would sort them by name. */
const SLOWEST = ['model/', 'faults/', 'install/crash', 'install/sequences', 'package/install', 'steam/', 'mirror/'];
/** A file that hangs fails, and leaves time for the rest. */
const FILE_TIMEOUT_MS = 300_000;

function rank(path) {
  const index = SLOWEST.findIndex((start) => path.startsWith(start));
  return index < 0 ? SLOWEST.length : index;
}

const options = { 'test-name-pattern': { type: 'string', multiple: true } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const files = readdirSync('test', { recursive: true })
  .map((path) => path.replaceAll(sep, '/'))
  .filter((path) => path.endsWith('.test.js'))
  .filter((path) => positionals.length === 0 || positionals.some((start) => path.startsWith(start)))
  .sort((a, b) => rank(a) - rank(b) || a.localeCompare(b))
  .map((path) => `test/${path}`);
if (files.length === 0) throw new Error(`No test file is under ${positionals.join(' or ')}.`);

if (HAS_CEPH && positionals.length === 0) await shareCeph();
// A test waits for its command about half of the time.
const concurrency = Math.min(2 * availableParallelism(), 8);
run({ files, concurrency, timeout: FILE_TIMEOUT_MS, testNamePatterns: values['test-name-pattern'] })
  .on('test:fail', ({ todo }) => {
    if (!todo) process.exitCode = 1;
  })
  .compose(new spec())
  .pipe(process.stdout);
