import assert from 'node:assert/strict';
import { join } from 'node:path';
import { startSteam } from '../local-steam/index.js';
import { spawnSteamdl, steamdl } from './command.js';
import { readTree, tempFolder, treeOf } from './folders.js';
import { inResident } from './resident.js';

let sharing = false;

/** For a file of many small cases: their plain runs take turns in processes that stay up, at a fifth of the cost. */
export function shareProcesses() {
  sharing = true;
}

export function runAs(options, args) {
  const { steam, home, cwd, clock, env = {}, ...others } = options;
  const isPlain =
    Object.values(others).every((value) => value === undefined) &&
    !Object.keys(env).some((name) => /^(NODE|LD|UV)_/.test(name));
  return (sharing && steam && isPlain ? inResident : steamdl)(args, options);
}

/** A local Steam that closes when the test ends. */
export async function steamFor(t, options) {
  const steam = await startSteam(options);
  t.after(() => steam.close());
  return steam;
}

/**
 * A local Steam and one user of it, whose runs share a home and a working folder. `out` does not exist yet.
 * `options.files` is short for app 10 with these files in depot 11. `options.clock` is a `fakeClock()` for all runs.
 * The other options go to `startSteam`.
 */
export async function setup(t, { files, clock, ...options } = {}) {
  const steam = await steamFor(t, options);
  const app = files && steam.addApp({ id: 10, name: 'Test App', depots: [{ id: 11, files }] });
  const cwd = tempFolder();
  const out = join(cwd, 'out');
  const user = { steam, cwd, home: tempFolder(), clock };
  const run = (args, overrides) => runAs({ ...user, ...overrides }, args);
  return {
    ...user,
    app,
    out,
    run,
    spawn: (args, overrides) => spawnSteamdl(args, { ...user, ...overrides }),
    download: (args = [], overrides) => run(['download', 10, '-o', out, ...args], overrides),

    /** The run succeeded, `out` holds exactly these files, and Steam saw nothing amiss. */
    assertInstalled(result, expected = files) {
      assertExit(result, 0);
      assert.deepEqual(readTree(out), treeOf(expected));
      assert.deepEqual(steam.log.violations, []);
    },
  };
}

/** Checks the exit code, and that stderr matches each pattern. */
export function assertExit({ code, signal, stdout, stderr }, expected, ...patterns) {
  assert.equal(code, expected, `Exit ${code ?? signal}, not ${expected}.\n${stderr}${stdout}`);
  for (const pattern of patterns) assert.match(stderr, pattern);
}
