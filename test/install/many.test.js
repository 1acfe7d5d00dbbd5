// Several servers of one game: what they share, and what they must not.
import assert from 'node:assert/strict';
import {
  chmodSync,
  existsSync,
  linkSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { noise } from '../support/content.js';
import { readTree, treeOf } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { blocks, EXECUTABLE, write } from './harness.js';

shareProcesses();

const posix = { skip: process.platform === 'win32' && 'needs modes' };
const MiB = 2 ** 20;
const pak = (n, flags) => ({ content: Buffer.concat([noise(MiB, 'pak'), noise(100, n)]), container: 'zip', flags });
const build = (n) => ({ pak: pak(n), small: blocks('a', `b ${n}`), version: `v${n}` });

async function servers(t, names, options = {}) {
  const context = await setup(t, { files: build(0) });
  const { steam, app, cwd, run } = context;
  const configure = (targets) => writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets }));
  configure([...names].map((out) => ({ app: 10, out, ...options })));
  const succeed = async (...args) => {
    steam.log.clear();
    const result = await run([...args, '--json']);
    assertExit(result, 0);
    const chunks = steam.log.requests.map(({ path }) => path).filter((path) => path.includes('/chunk/'));
    assert.deepEqual(chunks, [...new Set(chunks)], 'A chunk was fetched twice.');
    return { ...result, chunks: chunks.length };
  };
  return {
    ...context,
    configure,
    succeed,
    publish: (files) => app.publish({ depots: { 11: files } }),
    stat: (path) => statSync(join(cwd, path)),
    assertHold(some, files) {
      for (const name of some) assert.deepEqual(readTree(join(cwd, name)), treeOf(files), name);
    },
  };
}

describe('targets of one run', { concurrency: 4 }, () => {
  for (const flags of [[], ['--in-place'], ['--no-record'], ['--stage'], ['--after-switch', 'exit 0']])
    test(`fetch each chunk once ${flags[0] ?? ''}`, async (t) => {
      const { succeed, publish, assertHold } = await servers(t, 'abcdef');
      for (const n of [0, 1]) {
        publish(build(n));
        assert.ok((await succeed('update', ...flags)).chunks > 0);
        if (flags[0] === '--stage') await succeed('apply');
        assertHold('abcdef', build(n));
      }
    });

  test('share across apps and selections, and a new one copies from those that are there', async (t) => {
    const { steam, configure, succeed, assertHold } = await servers(t, '');
    steam.addApp({ id: 20, depots: [{ id: 21, files: { other: blocks('b 0', 'a', 'c') } }] });
    const targets = [
      { app: 10, out: 'a', include: 'small' },
      { app: 20, out: 'b' },
      { app: 10, out: 'c' },
    ];
    configure(targets);
    assert.equal((await succeed('update')).chunks, 6);
    configure([{ app: 10, out: 'd' }, ...targets]);
    assert.equal((await succeed('update')).chunks, 0);
    assertHold('cd', build(0));
  });

  test("go on when the one that they wait for fails, and take none of another's edits", async (t) => {
    const { cwd, run, publish, succeed, assertHold } = await servers(t, 'abc');
    await succeed('update');
    publish({ ...build(1), 'new/file': 'new' });
    write(join(cwd, 'a'), { new: 'in the way', small: 'edited' });
    const failed = await run(['update', '--keep', 'new', '--json']);
    assertExit(failed, 7, /App 10 in \S+\/a: /);
    assert.match(failed.json.failures[0].out, /\/a$/);
    assertHold('bc', { ...build(1), 'new/file': 'new' });
  });

  test('fetch a patch once, whatever else each of them needs', async (t) => {
    const { steam, configure, succeed, publish } = await servers(t, '');
    configure(['small', 'version'].map((name) => ({ app: 10, out: name, include: ['pak', name], inPlace: true })));
    await succeed('update');
    publish(build(1));
    await succeed('update');
    // The second target starts only once the first has the patch too.
    assert.equal(steam.requested('chunk')[1].id, steam.depot(11).chunkIds('pak').at(-1));
  });

  test('items share their chunks', async (t) => {
    const { steam, succeed, stat } = await servers(t, '');
    steam.addApp({ id: 30, workshopDepot: 35 });
    for (const id of [1, 2, 3]) steam.addWorkshopItem({ id, app: 30, files: { mod: blocks('common', `own ${id}`) } });
    assert.equal((await succeed('workshop', '1,2,3', '-o', 'mods')).chunks, 4);
    steam.addWorkshopItem({ id: 4, app: 30, files: { pak: pak(0) } });
    await succeed('workshop', 4, '-o', 'mods');
    await succeed('workshop', 4, '-o', 'linked', '--seed', 'mods', '--link');
    assert.equal(stat('linked/4/pak').nlink, 2);
  });
});

describe('--link', { concurrency: 4 }, () => {
  test('links large files, also staged ones, but not those to keep', async (t) => {
    const { cwd, configure, succeed, publish, stat, assertHold } = await servers(t, '');
    configure([{ app: 10, out: 'kept', keep: 'pak', record: false }]);
    await succeed('update');
    configure([{ app: 10, out: 'kept', keep: 'pak', record: false }, ...[...'abc'].map((out) => ({ app: 10, out }))]);
    await succeed('update', '--link');
    const links = () => ['a/pak', 'c/pak', 'kept/pak', 'a/small'].map((path) => stat(path).nlink);
    assert.deepEqual(links().slice(2), [1, 1]);
    configure([...'abc'].map((out) => ({ app: 10, out })));
    publish(build(1));
    await succeed('update', '--link', '--stage');
    await succeed('apply');
    assert.deepEqual(links(), [3, 3, 1, 1]);
    assertHold('abc', build(1));
    for (const name of readdirSync(join(cwd, 'c/.steamdl/rollback/10')).filter((name) => !name.endsWith('.json')))
      assert.equal(stat(`c/.steamdl/rollback/10/${name}`).nlink, 3);
    // Each now lacks the same chunk.
    writeFileSync(join(cwd, 'a/pak'), 'game', { flag: 'r+' });
    assert.equal((await succeed('rollback')).chunks, 1);
  });

  test('rollback data is linked too, and serves each server', async (t) => {
    const { cwd, succeed, publish, stat, assertHold } = await servers(t, 'ab', { link: true });
    await succeed('update');
    publish(build(1));
    await succeed('update', '--after-switch', 'exit 0');
    const kept = readdirSync(join(cwd, 'b/.steamdl/rollback/10')).filter((name) => !name.endsWith('.json'));
    assert.deepEqual(
      kept.map((name) => stat(`b/.steamdl/rollback/10/${name}`).nlink),
      [2, 2, 2],
    );
    await succeed('rollback', '--offline');
    assertHold('ab', build(0));
  });

  test('no update, patch, rollback or change of mode in one server reaches another', posix, async (t) => {
    const { succeed, publish, stat, assertHold } = await servers(t, 'abcd');
    await succeed('update', '--link');
    const { mode } = stat('d/pak');
    await succeed('update', 10, '-o', 'a', '--exec', 'all');
    publish({ ...build(0), pak: pak(0, EXECUTABLE) });
    await succeed('update', 10, '-o', 'b', '--link', '--seed', 'd');
    assert.ok(stat('b/pak').mode & 0o100);
    publish(build(1));
    await succeed('update', 10, '-o', 'c', '--in-place');
    assertHold('c', build(1));
    await succeed('rollback', 'c', '--in-place');
    assertHold('abcd', build(0));
    assert.equal(stat('d/pak').mode, mode);
  });

  test('a file that is linked to during --in-place is replaced', async (t) => {
    const { steam, cwd, succeed, publish, assertHold } = await servers(t, 'a');
    await succeed('update');
    publish(build(1));
    const other = join(cwd, 'other');
    steam.faults.cdn = ({ kind }) =>
      void (kind === 'chunk' && !existsSync(other) && linkSync(join(cwd, 'a/pak'), other));
    await succeed('update', '--in-place');
    assertHold('a', build(1));
    assert.ok(readFileSync(other).equals(pak(0).content));
  });

  test('links what a failed run had begun, and apply outlasts a chmod in the other server', posix, async (t) => {
    const { steam, cwd, run, succeed, publish, stat, assertHold } = await servers(t, 'ab', { link: true });
    const [, last] = steam.depot(11).chunkIds('pak');
    steam.faults.cdn = ({ id }) => id === last && { status: 404 };
    assertExit(await run(['update', '--retries', 0, '--concurrency', 1]), 5);
    steam.faults.cdn = undefined;
    await succeed('update');
    assert.equal(stat('a/pak').nlink, 2);
    publish(build(1));
    await succeed('update', '--stage');
    await succeed('apply', 'a');
    chmodSync(join(cwd, 'a/pak'), 0o755);
    await succeed('apply', 'b');
    assertHold('b', build(1));
    assert.deepEqual(
      ['a/pak', 'b/pak'].map((path) => stat(path).mode & 0o100),
      [0o100, 0],
    );
  });

  test("a game's write shows in verify, and a repair mends only its own server", async (t) => {
    const { cwd, run, succeed, assertHold } = await servers(t, 'ab');
    await succeed('update', '--link');
    writeFileSync(join(cwd, 'a/pak'), 'game', { flag: 'r+' });
    assertExit(await run(['verify', 'b']), 6);
    await succeed('verify', 'a', '--repair', '--in-place', '--no-backup');
    assertHold('a', build(0));
    assert.equal(readFileSync(join(cwd, 'b/pak'), 'latin1').slice(0, 4), 'game');
  });

  test('a seed that only looks right is never written through', posix, async (t) => {
    const { cwd, succeed, stat, assertHold } = await servers(t, '');
    write(join(cwd, 'wrong'), { pak: pak('other') });
    write(join(cwd, 'program'), { pak: pak(0) });
    write(join(cwd, 'right'), { pak: pak(0) });
    chmodSync(join(cwd, 'program/pak'), 0o755);
    for (const seed of ['wrong', 'program', 'right']) {
      const { stderr } = await succeed('install', 10, '-o', `${seed}-out`, '--link', '--seed', seed);
      assert.equal(/cannot be linked: .* executable/.test(stderr), seed === 'program');
    }
    assertHold(['wrong'], { pak: pak('other') });
    assertHold(['wrong-out', 'program-out', 'right-out'], build(0));
    assert.deepEqual(
      ['wrong', 'program', 'right'].map((seed) => stat(`${seed}/pak`).nlink),
      [1, 1, 2],
    );
    assert.equal(stat('program/pak').mode & 0o777, 0o755);
  });

  test('copies across disks, with a notice', { skip: !existsSync('/dev/shm') && 'needs a second disk' }, async (t) => {
    const { succeed, assertHold } = await servers(t, '');
    const seed = mkdtempSync('/dev/shm/steamdl-');
    t.after(() => rmSync(seed, { recursive: true }));
    write(seed, build(0));
    const { stderr, chunks } = await succeed('install', 10, '-o', 'a', '--link', '--seed', seed);
    assert.match(stderr, /Copying 1 file that cannot be linked: the folders are on different disks/);
    assert.equal(chunks, 0);
    assertHold('a', build(0));
  });
});
