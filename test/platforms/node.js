// The core of the tests on the oldest Node that `engines` allows, and on the newest that conda-forge has.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { test } from 'node:test';
import which from 'which';
import { PROJECT } from '../../src/packaging/tools.js';
import { tempFolder } from '../support/folders.js';

/** Tests that act as other users are left out, since conda-forge's Node 20 refuses to change its groups. */
const CORE = [
  'base/remove',
  'formats/',
  'released/stored',
  'install/edits',
  'install/links',
  'install/rollback',
  'view/reading',
];
const skip = !which.sync('micromamba', { nothrow: true }) && 'it needs micromamba';

for (const [name, wanted] of Object.entries({ 'Node 20': 'nodejs=20', 'the newest Node': 'nodejs' })) {
  test(`the core tests pass on ${name}`, { skip }, (t) => {
    const prefix = join(tempFolder(), 'node');
    execFileSync('micromamba', ['create', '-y', '-q', '-p', prefix, '-c', 'conda-forge', wanted], { timeout: 600_000 });
    const node = join(prefix, 'bin/node');
    t.diagnostic(execFileSync(node, ['--version'], { encoding: 'utf8' }).trim());
    // With that variable, a test runner takes itself for a part of this one, and runs nothing.
    const env = {
      ...process.env,
      NODE_TEST_CONTEXT: undefined,
      PATH: join(prefix, 'bin') + delimiter + process.env.PATH,
    };
    const options = { cwd: PROJECT, env, encoding: 'utf8', timeout: 900_000 };
    const { status, stdout, stderr } = spawnSync(node, ['test/run-all.js', ...CORE], options);
    assert.equal(status, 0, stdout + stderr);
    assert.match(stdout, /pass [1-9]\d+/);
  });
}
