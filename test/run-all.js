// Runs every test file, or those under the given paths: npm test -- mirror steam/cm
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { sep } from 'node:path';
import { run } from 'node:test';
import { spec } from 'node:test/reporters';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import './local-steam/http/certificate.js';
import { inBatches } from './support/batches.js';
import { ceph } from './support/ceph.js';
import { minio } from './support/minio.js';

/** These are slow, or run from their own scripts too. Each gets a process of its own. */
const ALONE = /^test\/(model\/|faults\/|install\/crash|package\/install)/;
/** A process that hangs fails, and leaves time for the rest. */
const PROCESS_TIMEOUT_MS = 840_000;

const options = { 'test-name-pattern': { type: 'string', multiple: true } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const files = readdirSync('test', { recursive: true })
  .map((path) => path.replaceAll(sep, '/'))
  .filter((path) => path.endsWith('.test.js'))
  .filter((path) => positionals.length === 0 || positionals.some((start) => path.startsWith(start)))
  .map((path) => `test/${path}`)
  .sort();
if (files.length === 0) throw new Error(`No test file is under ${positionals.join(' or ')}.`);

if (files.filter((file) => file.startsWith('test/mirror/')).length > 1)
  for (const server of [ceph, minio]) await server.share();
// A test waits for its command about half of the time.
const concurrency = Math.min(2 * availableParallelism(), 8);
const [long, short] = inBatches(
  files.filter((file) => !ALONE.test(file)),
  concurrency,
);
// The longest start first, so that the run does not end with one of them.
const scripts = [...long, ...files.filter((file) => ALONE.test(file)), ...short];
run({ files: scripts, concurrency, timeout: PROCESS_TIMEOUT_MS, testNamePatterns: values['test-name-pattern'] })
  .on('test:fail', ({ todo }) => {
    if (!todo) process.exitCode = 1;
  })
  .compose(new spec())
  .pipe(process.stdout);
