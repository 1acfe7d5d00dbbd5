import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import which from 'which';
import { pack } from '../local-steam/wire/containers.js';
import { childEnvironment, spawnProgram } from '../support/command.js';
import { tempFolder } from '../support/folders.js';
import { assertExit, setup } from '../support/setup.js';
import { assertHolds, FIRST, liveThrough, needs, released } from './life.js';

const X64 = 'steamdl-linux-x64';
const ARM64 = 'steamdl-linux-arm64';
const ARM_LIBRARIES = '/usr/aarch64-linux-gnu';
const WATCH_THREADS = JSON.stringify(fileURLToPath(new URL('watch-threads.cjs', import.meta.url)));

/** `run` starts `command` with nothing on the PATH. */
async function userOf(t, ...command) {
  const user = await setup(t, { files: FIRST });
  const start = ([program, ...args], env) =>
    spawnProgram(program, args, { ...user, timeout: 180_000, env: { PATH: tempFolder(), ...env } }).done;
  return { ...user, start, run: (args, env) => start([...command, ...args], env) };
}

describe('the x64 executable, with no Node on the PATH', needs(X64), () => {
  test('installs, updates, rolls back and verifies', async (t) => {
    const user = await userOf(t, released(X64));
    await liveThrough(user, user.run, 'linux x64');
  });

  test('decodes in threads, which load no package from the current folder', async (t) => {
    const { steam, cwd, out, run } = await userOf(t, released(X64));
    mkdirSync(join(cwd, 'node_modules'));
    writeFileSync(join(cwd, 'node_modules/lzma-native.js'), "require('node:fs').writeFileSync('loaded', '');");
    const NODE_OPTIONS = `${childEnvironment().NODE_OPTIONS} --require ${WATCH_THREADS}`;
    const result = await run(['download', 10, '-o', 'out'], { NODE_OPTIONS });
    assertHolds(result, out, FIRST);
    assert.match(result.stderr, /^A thread did a job\.$/m);

    // A stream that the built-in decoder gets wrong makes a thread look for the native one.
    const spoilt = (content) => pack(Buffer.from(content).reverse(), 'lzma');
    steam.addApp({ id: 20, depots: [{ id: 21, files: { a: { content: 'spoilt', container: spoilt } } }] });
    assertExit(await run(['download', 20, '-o', 'other', '--retries', 0]), 6);
    assert.equal(existsSync(join(cwd, 'loaded')), false);
  });

  test('starts itself again where address space is short', needs(X64, { prlimit: 'util-linux' }), async (t) => {
    const { out, run } = await userOf(t, which.sync('prlimit'), `--as=${2 ** 32}`, released(X64));
    assertHolds(await run(['download', 10, '-o', 'out']), out, FIRST);
  });

  test('writes launchers that start it', async (t) => {
    const { cwd, out, run, start } = await userOf(t, released(X64));
    assertExit(await run(['shim', 'tools']), 0);
    const script = ['+force_install_dir', out, '+login', 'anonymous', '+app_update', 10, '+quit'];
    const result = await start([join(cwd, 'tools/steamcmd.sh'), ...script], { HOME: tempFolder() });
    assertExit(result, 0);
    assert.match(result.stdout, /Success! App '10' fully installed/);
    assertExit(await run(['verify', 'out']), 0);
  });

  test(
    "packs with the system's 7-Zip, and says so where there is none",
    needs(X64, { '7z': 'p7zip-full' }),
    async (t) => {
      const { cwd, run } = await userOf(t, released(X64));
      const args = ['download', 10, '-o', 'out', '--archive', 'a.zip'];
      assertExit(await run(args), 2, /--archive needs 7-Zip/);
      assertExit(await run(args, { PATH: dirname(which.sync('7z')) }), 0);
      assert.equal(readFileSync(join(cwd, 'a.zip'), 'latin1').slice(0, 2), 'PK');
    },
  );

  test('matches its checksum, and comes with the licences of all that it holds', async () => {
    assertExit(await spawnProgram('sha256sum', ['--check', '--strict', 'SHA256SUMS'], { cwd: released('.') }).done, 0);
    assert.match(readFileSync(released('SHA256SUMS'), 'utf8'), / {2}steamdl-linux-x64$/m);
    assert.match(readFileSync(released('LICENSES.txt'), 'utf8'), /^steamdl\n.*\nundici \d.*\nNode\.js \d/s);
  });
});

const needsQemu = needs(ARM64, {
  'qemu-aarch64-static': 'qemu-user-static',
  [`${ARM_LIBRARIES}/lib/libc.so.6`]: 'libc6-arm64-cross',
  [`${ARM_LIBRARIES}/lib/libstdc++.so.6`]: 'libstdc++6-arm64-cross',
});

test('the ARM64 executable installs, updates, rolls back and verifies under QEMU', needsQemu, async (t) => {
  const user = await userOf(t, which.sync('qemu-aarch64-static'), '-L', ARM_LIBRARIES, released(ARM64));
  await liveThrough(user, user.run, 'linux arm64');
});
