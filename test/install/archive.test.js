import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join, relative } from 'node:path';
import { test } from 'node:test';
import { PROJECT } from '../../src/packaging/tools.js';
import { ALICE, BOB, folderOf, needsRoot, start } from '../base/host.js';
import { assertTree } from '../mirror/helpers.js';
import { childEnvironment, spawnProgram } from '../support/command.js';
import { noise } from '../support/content.js';
import { isExecutable, tempFolder } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const needsPosix = { skip: process.platform === 'win32' && 'this needs sh, links and names that Windows forbids' };
const needs7z = { skip: needsPosix.skip || (spawnSync('7z').error !== undefined && '7-Zip is not installed') };
const ODD_NAMES = ['-x', '@list', '*', 'what?', 'two\nlines', '.hidden', 'space ', 'données/日本語 😀.txt'];
const FILES = {
  ...Object.fromEntries(ODD_NAMES.map((name) => [name, `named ${name}`])),
  'bin/start.sh': '#!/bin/sh\n',
  'data/big': noise(100_000),
  'data/empty': '',
  logs: { directory: true },
  start: { link: 'bin/start.sh' },
  assets: { link: 'data' },
  dangling: { link: 'nowhere' },
};

function hasBundled() {
  try {
    return existsSync(createRequire(import.meta.url)('7zip-bin').path7za);
  } catch {
    return false;
  }
}

const PACKERS = [
  ["the system's 7-Zip", {}, needs7z],
  ['the bundled 7-Zip', { PATH: '' }, { skip: needs7z.skip || (!hasBundled() && '7zip-bin is not installed') }],
];

for (const [packer, env, options] of PACKERS) {
  for (const type of ['7z', 'zip']) {
    test(`a .${type} made by ${packer} unpacks to the build and nothing else`, options, async (t) => {
      const { cwd, out, download } = await setup(t, { files: FILES });
      const folder = join(cwd, 'packs *');
      for (const made of [join(out, 'logs'), folder]) mkdirSync(made, { recursive: true });
      for (const mine of ['secret', 'out/save', 'out/logs/1.log', `packs */10-1000.${type}`])
        writeFileSync(join(cwd, mine), 'mine');
      const args = ['--os', 'linux', '--archive', `packs */{app}-{build}.${type}`];
      assertExit(await download(args, { env: { ...env, LC_ALL: 'C' } }), 0);
      assert.deepEqual(readdirSync(folder), [`10-1000.${type}`]);
      const unpacked = tempFolder();
      execFileSync('7z', ['x', `-t${type}`, `-o${unpacked}`, `10-1000.${type}`], {
        cwd: folder,
        env: { ...process.env, LC_ALL: 'C.UTF-8' },
      });
      assertTree(unpacked, FILES);
      assert.equal(existsSync(join(unpacked, '.steamdl')), false);
      assert.deepEqual(
        ['bin/start.sh', 'data/big'].map((path) => isExecutable(join(unpacked, path))),
        [true, false],
      );
    });
  }
}

for (const [packer, env, options] of PACKERS) {
  test(`with SOURCE_DATE_EPOCH, ${packer} makes the same bytes anywhere`, options, async (t) => {
    const { steam, cwd, home } = await setup(t, { files: { ...FILES, 'a/b/c': 'deep', A: 'capital' } });
    const pack = async (umask, TZ, archive, ...args) => {
      const command = [process.execPath, join(PROJECT, 'bin/steamdl.js'), 'download', '10', '--os', 'linux'];
      const { done } = spawnProgram(
        '/bin/sh',
        ['-c', `umask ${umask}; exec "$@"`, 'sh', ...command, '--no-record', '--archive', archive, ...args],
        { steam, cwd, home, env: { ...env, TZ, SOURCE_DATE_EPOCH: '1700000000' } },
      );
      assertExit(await done, 0);
      return readFileSync(join(cwd, archive));
    };
    for (const type of ['7z', 'zip']) {
      const [first, second] = await Promise.all([
        pack('002', 'Asia/Tokyo', `one.${type}`, '-o', `one-${type}`),
        pack('077', 'America/Lima', `two.${type}`, '-o', `deeper/two-${type}`, '--concurrency', '1'),
      ]);
      assert.ok(first.equals(second), type);
      const listing = execFileSync('7z', ['l', '-slt', '-ba', `one.${type}`], {
        cwd,
        env: { ...process.env, TZ: 'UTC' },
      });
      const times = String(listing).match(/(?<=^(Modified|Created|Accessed) = )\S+ [\d:]+/gm);
      assert.deepEqual([...new Set(times)], ['2023-11-14 22:13:20']);
      const unpacked = tempFolder();
      execFileSync('7z', ['x', `-o${unpacked}`, `two.${type}`], { cwd, env: { ...process.env, LC_ALL: 'C.UTF-8' } });
      assertTree(unpacked, { ...FILES, 'a/b/c': 'deep', A: 'capital' });
      assert.deepEqual(
        ['bin/start.sh', 'A'].map((path) => isExecutable(join(unpacked, path))),
        [true, false],
      );
    }
  });
}

test('SOURCE_DATE_EPOCH is checked first, and leaves installed files and their links alone', needs7z, async (t) => {
  const { cwd, out, download } = await setup(t, { files: { a: 'a' } });
  const pack = (SOURCE_DATE_EPOCH) => download(['--archive', 'a.zip'], { env: { SOURCE_DATE_EPOCH } });
  for (const bad of ['yesterday', '-1', '1.5', '1700000000000']) assertExit(await pack(bad), 2, /SOURCE_DATE_EPOCH/);
  assert.equal(existsSync(out), false);
  assertExit(await pack(''), 0);
  linkSync(join(out, 'a'), join(cwd, 'linked'));
  const look = () => ['mtimeMs', 'ctimeMs', 'mode', 'nlink'].map((key) => statSync(join(cwd, 'linked'))[key]);
  const before = look();
  assertExit(await pack('0'), 0);
  assert.deepEqual(look(), before);
});

/** A stand-in for 7-Zip that writes half an archive and then does `ending`. */
function packerThat(ending) {
  const folder = tempFolder();
  const script = `#!/bin/sh\nfor arg; do case $arg in *.part) echo half > "$arg";; esac; done\n${ending}\n`;
  writeFileSync(join(folder, '7zz'), script, { mode: 0o755 });
  return { env: { PATH: folder + delimiter + process.env.PATH } };
}

test(
  'when 7-Zip fails or the run is interrupted, the earlier archive stays and nothing is left over',
  needsPosix,
  async (t) => {
    const { cwd, out, download, spawn } = await setup(t, { files: { a: 'a' } });
    writeFileSync(join(cwd, 'a.7z'), 'earlier');
    const assertUntouched = () => {
      assert.deepEqual(readdirSync(cwd).sort(), ['a.7z', 'out']);
      assert.equal(readFileSync(join(cwd, 'a.7z'), 'utf8'), 'earlier');
      assert.equal(existsSync(join(out, '.steamdl/archive')), false);
    };
    const full = packerThat('echo "No space left on device" >&2; exit 2');
    assertExit(await download(['--archive', 'a.7z'], full), 7, /7-Zip failed with code 2. No space/);
    assertUntouched();

    const interrupting = packerThat('kill -INT $PPID; exec sleep 100');
    const { done } = spawn(['download', 10, '-o', out, '--archive', 'a.7z'], interrupting);
    assertExit(await done, 130);
    assertUntouched();
  },
);

test("7-Zip's percentages become progress events of their own, which only rise", needsPosix, async (t) => {
  const { download } = await setup(t, { files: { a: noise(1000) } });
  // As 7-Zip does, it rubs each figure out with backspaces.
  const packer = packerThat(String.raw`printf '+ a\n 25%% 1 + a\b\b\b 25%%\b\b\b 60%% 1\b\b\b100%%\b\b\b\n'`);
  const result = await download(['--archive', 'a.7z', '--progress', 'json'], packer);
  assertExit(result, 0);
  const events = result.stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  assert.deepEqual(
    events
      .filter(({ type, target }) => type === 'progress' && target === '10/archive')
      .map(({ verified, total }) => [verified, total]),
    [0, 250, 600, 1000].map((verified) => [verified, 1000]),
  );
});

const asAnotherUser = { skip: needsRoot.skip || (!hasBundled() && '7zip-bin is not installed') };

test('the bundled 7-Zip packs for a user who does not own the package', asAnotherUser, async (t) => {
  const { steam } = await setup(t, { files: { a: 'a' } });
  const [installed, cwd] = [folderOf(BOB), folderOf(ALICE)];
  const program = relative(PROJECT, createRequire(import.meta.url)('7zip-bin').path7za);
  for (const path of ['package.json', 'bin', 'dist/bundle', 'node_modules/7zip-bin/index.js', program])
    cpSync(join(PROJECT, path), join(installed, path), { recursive: true });
  chmodSync(join(installed, program), 0o644);
  const args = [join(installed, 'bin/steamdl.js'), 'download', 10, '-o', 'out', '--archive', 'a.7z'];
  // The local Steam's certificate is in a folder of root's, so this user reaches it over TCP.
  const env = childEnvironment({ steam, home: cwd, env: { PATH: '', NODE_EXTRA_CA_CERTS: undefined } });
  const { done } = start(t, [process.execPath, ...args, '--transport', 'tcp'], { cwd, env, uid: ALICE, gid: ALICE });
  assertExit(await done, 0);
  assert.equal(readFileSync(join(cwd, 'a.7z'), 'latin1').slice(0, 2), '7z');
  assert.equal(existsSync(join(cwd, 'out/.steamdl/7za')), false);
});
