// ls, cat and extract.
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import fc from 'fast-check';
import { parseVpkHeader, VpkTree } from '#dist/formats/vpk.js';
import { connect } from '#dist/index.js';
import { openArchive } from '#dist/view/archive-view.js';
import { write } from '../install/harness.js';
import { noise } from '../support/content.js';
import { readTree, treeOf } from '../support/folders.js';
import { needsSamples, readSample } from '../support/samples.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { packVpk } from '../support/vpk.js';

shareProcesses();

const posix = { skip: process.platform === 'win32' && 'needs links and modes' };
const CHUNK = 4096;
const chunked = (files) =>
  Object.fromEntries(
    Object.entries(files).map(([path, content]) => [path, { content, chunkSize: CHUNK, container: 'zip' }]),
  );
const ENTRIES = {
  'scripts/items/a.txt': 'first',
  'filler.bin': noise(20 * CHUNK, 'filler'),
  'scripts/items/long.txt': { content: noise(2 * CHUNK, 'long'), preload: 100 },
  'scripts/own.txt': { content: 'in the directory file', part: null },
  'scripts/small': { content: 'all preload', preload: 11, part: 63 },
  'scripts/empty.txt': '',
  'other/far.txt': { content: 'in another depot', part: 1 },
};
const DIR = 'game/pak01_dir.vpk';
const singleFile = (path, content) => packVpk('a', { [path]: { content, part: null } })['a_dir.vpk'];

async function withArchive(t, entries = ENTRIES, more = {}) {
  const context = await setup(t);
  const { steam, run, out } = context;
  const depots = (some) => {
    const { 'game/pak01_001.vpk': far, 'game/pak01_063.vpk': _, ...near } = packVpk('game/pak01', some);
    return { 11: { ...chunked(near), 'game/steam.inf': 'v1', ...more }, 12: far ? { 'game/pak01_001.vpk': far } : {} };
  };
  const app = steam.addApp({
    id: 10,
    depots: Object.entries(depots(entries)).map(([id, files]) => ({ id: Number(id), files })),
  });
  const fetched = () =>
    steam.log.requests
      .splice(0)
      .filter(({ path }) => path.includes('/chunk/'))
      .map(({ path }) => path);
  return {
    ...context,
    fetched,
    publish: (some) => app.publish({ depots: depots(some) }),
    extract: (...args) => run(['extract', 10, ...args, '-o', out, '--json']),
  };
}

describe('reading a build', { concurrency: 4 }, () => {
  test('ls enters only the archives that a pattern names', async (t) => {
    const { run, fetched } = await withArchive(t);
    const paths = async (...patterns) =>
      (await run(['ls', 10, ...patterns, '--json'])).json.files.map(({ path }) => path);
    assert.deepEqual(await paths(), ['game/pak01_000.vpk', 'game/pak01_001.vpk', DIR, 'game/steam.inf']);
    assert.deepEqual([await paths('*.txt'), fetched()], [[], []]);
    assert.deepEqual(await paths('**/*.vpk/SCRIPTS/*.txt', '*.inf'), [
      `${DIR}/scripts/empty.txt`,
      `${DIR}/scripts/own.txt`,
      'game/steam.inf',
    ]);
    assert.equal(fetched().length, 1);
    assert.equal((await paths('pak01_dir.vpk/**', '--exclude', '*.txt')).length, 2);
    assertExit(await run(['ls', 10, 'game/pak01_000.vpk/**']), 6, /only a part/, /game.pak01_dir.vpk/);
  });

  test('a glob enters an archive that is only named like a part, and none that is excluded', async (t) => {
    const maps = { 'dust.vpk': singleFile('a', '1'), 'dust_2024.vpk': singleFile('a', '2'), 'foreign.vpk': 'x' };
    const { 'set_dir.vpk': set, ...parts } = packVpk('set', { a: '3' });
    const { run } = await setup(t, { files: { ...maps, 'set.vpk': set, ...parts } });
    const { json } = await run(['ls', 10, '*.vpk/**', '--exclude', 'foreign.vpk', '--json']);
    assert.deepEqual(
      json.files.map(({ path }) => path),
      ['dust.vpk/a', 'dust_2024.vpk/a', 'set.vpk/a'],
    );
    for (const pattern of ['{dust.vpk,set.vpk}/**', '{dust.vpk/a,set.vpk}'])
      assertExit(await run(['ls', 10, pattern]), 2, /inside braces/);
  });

  test('cat gives files, entries and ranges, and says what is lacking', async (t) => {
    const { run, spawn } = await withArchive(t, ENTRIES, { big: { content: noise(2 ** 22, 'big'), container: 'zip' } });
    const cat = (...args) => spawn(['cat', 10, ...args]).done;
    assert.equal((await cat('GAME\\steam.inf')).stdout, 'v1');
    assert.equal((await cat(`${DIR}/other/far.txt`, '--range', '3-9')).stdout, 'another');
    assert.equal((await cat(`${DIR}/scripts/small`, '--range', '-7')).stdout, 'preload');
    assertExit(await run(['cat', 10, `${DIR}/other/far.txt`, '--skip-depot', 12]), 4, /pak01_001.vpk/, /left out: 12/);
    assertExit(await run(['cat', 10, `${DIR}/none`]), 4, /has no file/, /ls 10 'game.pak01_dir.vpk.\*\*'/);
    assertExit(
      await run(['extract', 10, `${DIR}/other`, '-o', 'out', '--skip-depot', 12, '--dry-run']),
      4,
      /pak01_001.vpk/,
    );
    assertExit(await run(['cat', 10, 'game/steam.inf', '--range', '2-']), 2, /has 2 bytes/);
    assertExit(await run(['download', 10, '-o', '-']), 2, /steamdl cat/);
    if (existsSync('/dev/full')) {
      const full = openSync('/dev/full', 'w');
      t.after(() => closeSync(full));
      assertExit(
        await spawn(['cat', 10, 'game/steam.inf'], { stdio: ['ignore', full, 'pipe'] }).done,
        7,
        /disk is full/,
      );
    }
    const { child, done } = spawn(['cat', 10, 'big', '--quiet']);
    child.stdout.once('data', () => child.stdout.destroy());
    assert.deepEqual([(await done).code, (await done).stderr], [0, '']);
  });

  test('extract fetches the chunks under the tree and its entries, once, and then none', async (t) => {
    const { out, extract, fetched } = await withArchive(t);
    const first = await extract(`${DIR}/scripts/**`, `${DIR}/other`, '*.inf');
    assertExit(first, 0);
    const wanted = Object.entries(ENTRIES).filter(([path]) => path !== 'filler.bin');
    const tree = treeOf({
      ...Object.fromEntries(wanted.map(([path, one]) => [`game/pak01_dir/${path}`, one.content ?? one])),
      'game/steam.inf': 'v1',
    });
    assert.deepEqual([readTree(out), first.json.added, readdirSync(out)], [tree, Object.keys(tree).sort(), ['game']]);
    // The tree, the two far apart in part 0, part 1, and steam.inf.
    assert.equal(new Set(fetched()).size, 1 + 1 + 2 + 1 + 1);
    const { json } = await extract(`${DIR}/scripts/**`, '*.inf');
    assert.deepEqual([json.changed, fetched().length], [false, 1]);
  });

  test('--delete touches only what its patterns match, and --strict wants a match', async (t) => {
    const { out, extract, publish } = await withArchive(t, {
      'a/gone.txt': '1',
      'a/flip': '2',
      'a/same.txt': '3',
      'b/other.txt': '4',
    });
    await extract(`${DIR}/**`);
    const mine = { 'notes.txt': 'mine', '.git/a.txt': 'git', 'game/pak01_dir/b/mine': 'mine' };
    write(out, mine);
    publish({ 'a/flip/inner': '5', 'a/same.txt': '6' });
    assertExit(await extract(`${DIR}/a/**`), 7, /where a folder is needed/);
    assertExit(await extract(`${DIR}/a/**`, 'nothing', '--delete', '--strict'), 4, /"nothing"/);
    const planned = (await extract(`${DIR}/a/**`, '--delete', '--dry-run')).json;
    const { added, updated, removed } = (await extract(`${DIR}/a/**`, '--delete')).json;
    const inside = (...paths) => paths.map((path) => `game/pak01_dir/a/${path}`);
    assert.deepEqual([added, updated, removed], [inside('flip/inner'), inside('same.txt'), inside('flip', 'gone.txt')]);
    assert.deepEqual([planned.added, planned.removed], [added, removed]);
    assert.deepEqual((await extract('*.txt', '--delete')).json.removed, ['notes.txt']);
    assert.ok(
      ['.git/a.txt', 'game/pak01_dir/b/mine', 'game/pak01_dir/b/other.txt'].every((path) =>
        existsSync(join(out, path)),
      ),
    );
  });

  test("--delete takes no folder of the user's for an archive, and stays out of steamdl's own", posix, async (t) => {
    const { cwd, out, run, extract } = await withArchive(t, { 'a.txt': '1' }, { 'game/cfg/a.cfg': '2' });
    const files = ['notes/a.txt', 'game/cfg/a.txt', 'game/dropped/a.txt', 'game/pak01_dir/mine.txt', 'steamdl.lock'];
    const copy = ['copy/apps/10.json', 'copy/depot/11/x'];
    write(out, Object.fromEntries([...files, ...copy].map((path) => [path, 'x'])));
    const removed = async (...args) => (await extract(...args, '--delete', '--dry-run')).json.removed;
    assertExit(await run(['download', 10, '-o', 'server', '--cache', join(out, 'cache')]), 0);
    assert.deepEqual(await removed('**/*.vpk/**/*.txt'), ['game/pak01_dir/mine.txt']);
    assert.deepEqual(await removed('game/*.vpk/**', '--exclude', 'game/pak01_dir/mine.txt'), ['game/dropped/a.txt']);
    assert.deepEqual(await removed('**', '--exclude', '*.txt'), []);
    symlinkSync('server/game', join(cwd, 'link'));
    for (const own of ['link', 'server/.steamdl', 'out/copy/apps', 'out/cache'])
      assertExit(await run(['extract', 10, '**', '--delete', '-o', own]), 2, /holds|is a cache/);
  });

  test('an entry that fails its CRC is not left under its name, and stops no other', async (t) => {
    const bad = { content: 'bad', crc: 1 };
    const { out, spawn, extract } = await withArchive(t, { good: 'good', 'x/bad': bad, long: { ...bad, preload: 1 } });
    assertExit(await extract(`${DIR}/**`), 6, /fails its CRC check. 2 files/);
    assert.deepEqual([readTree(out), readdirSync(out)], [{ 'game/pak01_dir/good': 'good' }, ['game']]);
    const { code, stdout } = await spawn(['cat', 10, `${DIR}/x/bad`]).done;
    assert.deepEqual([code, stdout], [6, '']);
  });

  test('nothing of an archive or a build leads outside the folder, or into git', posix, async (t) => {
    const more = {
      '.git/hooks/run': 'x',
      'run.sh': 'x',
      inf: { link: 'game/steam.inf' },
      passwd: { link: '/etc/passwd' },
    };
    const { cwd, out, run, extract, publish } = await withArchive(t, { '../../evil': 'x' }, more);
    assertExit(await extract(`${DIR}/**`), 6, /leaves the folder/);
    assertExit(await extract('**', '--exclude', 'game'), 0, /would take commands/, /lead to no file/);
    assert.deepEqual(readTree(out), { inf: 'v1', 'run.sh': 'x' });
    assert.ok(statSync(join(out, 'run.sh')).mode & 0o100);
    publish({
      CAFE: 'earlier',
      cafe: 'later',
      'caf\xe9': 'latin',
      'caf\xc9': 'capital',
      'na\xc3\xafve': 'utf-8',
      'na\xefve': 'latin',
    });
    symlinkSync(cwd, join(out, 'game'));
    assertExit(await extract(`${DIR}/**`), 7, /a link/);
    const { files } = (await run(['ls', 10, `${DIR}/**`, '--json'])).json;
    assert.deepEqual(
      files.map(({ path }) => basename(path)),
      ['cafe', 'cafÉ', 'café', 'na%EFve', 'naïve'],
    );
    assertExit(await run(['download', 10, '-o', 'server', '--exclude', 'passwd']), 0);
    assertExit(await run(['extract', 10, '**', '-o', 'server/game']), 2, /part of an install/);
    assert.deepEqual(
      (await run(['extract', 10, '*.vpk', '--exclude', '/game', '--delete', '-o', '.', '--json'])).json.removed,
      [],
    );
  });

  test('the real archives', needsSamples, async (t) => {
    const { samples } = JSON.parse(readSample('vpk/expected.json'));
    const files = Object.fromEntries(
      samples.flatMap((sample) => sample.files).map(({ file }) => [file, readSample(`vpk/${file}`)]),
    );
    const { out, run } = await setup(t, { files: chunked(files) });
    for (const { file, refuse, entries } of samples) {
      const listing = await run(['ls', 10, `${file}/**`, '--json']);
      if (refuse) assertExit(listing, 6, refuse === 'respawn' ? /Respawn/ : /end mark/);
      if (refuse) continue;
      const listed = listing.json.files.map(({ path, size, crc32 }) => [
        path.slice(file.length + 1).toLowerCase(),
        size,
        crc32,
      ]);
      assert.deepEqual(listed.sort(), entries.map(([path, size, , crc]) => [path.toLowerCase(), size, crc]).sort());
      const { code, json } = await run(['extract', 10, `${file}/**`, '-o', out, '--json']);
      assert.equal(code, entries.every(([, , sha1]) => sha1) ? 0 : 6, file);
      const sums = json.added.map((path) => hash('sha1', readFileSync(join(out, path))));
      assert.deepEqual(sums.sort(), entries.flatMap(([, , sha1]) => sha1 ?? []).sort());
    }
  });
});

test('openFile needs no depot, takes a range, and fetches a manifest once', async (t) => {
  const { steam, home } = await withArchive(t, { ...ENTRIES, 'maps/a.vpk': singleFile('deep.txt', 'deep') });
  const before = { ...process.env };
  Object.assign(process.env, steam.env, { STEAMDL_HOME: home });
  const client = await connect({ transport: 'tcp' }).finally(() => {
    for (const name of [...Object.keys(steam.env), 'STEAMDL_HOME']) delete process.env[name];
    Object.assign(process.env, before);
  });
  t.after(client.close);
  const read = async (path, options) => buffer(await client.openFile(10, path, options));
  const long = ENTRIES['scripts/items/long.txt'].content;
  const [part, deep] = await Promise.all([
    read(`${DIR}/scripts/items/long.txt`, { range: { start: 90, end: 5000 } }),
    read(`${DIR}/maps/a.vpk/deep.txt`),
  ]);
  assert.deepEqual([part, String(deep)], [long.subarray(90, 5001), 'deep']);
  await assert.rejects(read('game/steam.inf', { range: { first: 1 } }), { code: 'usage' });
  assert.equal((await client.ls(10, `${DIR}/scripts/items`)).files.length, 2);
  assert.equal(steam.log.requests.filter(({ path }) => path.includes('/manifest/')).length, 2);
});

test('a call that waits for an archive reads it itself if the call that was reading it is aborted', async () => {
  const content = singleFile('a.txt', 'a');
  const file = { view: {}, name: 'a.vpk', size: content.length };
  const [first, second] = [new AbortController(), new AbortController()];
  const stalled = () => once(first.signal, 'abort').then(() => first.signal.throwIfAborted());
  const aborted = openArchive(file, { services: first, bytes: stalled });
  const waiting = openArchive(file, { services: second, bytes: async (_, start, end) => content.subarray(start, end) });
  first.abort(new Error('stop'));
  await assert.rejects(aborted, /stop/);
  assert.equal((await waiting).file('A.TXT').size, 1);
});

test('the VPK parser reads back any tree, and refuses any damage cleanly', () => {
  const parse = (file) => {
    const header = parseVpkHeader(file.subarray(0, 28), file.length);
    const tree = new VpkTree(file.subarray(header.start, header.end), header);
    return Array.from({ length: tree.length }, (_, index) => tree.at(index));
  };
  const path = fc.stringMatching(/^([a-z_]{1,4}\/){0,2}[a-z]{1,3}( x)?(\.[a-z]{1,3}){0,2}$/);
  const entry = fc.record({
    content: fc.uint8Array({ maxLength: 40 }),
    preload: fc.nat(50),
    part: fc.constantFrom(null, 0, 1000),
  });
  const property = fc.property(
    fc.dictionary(path, entry),
    fc.constantFrom(1, 2),
    fc.nat(),
    fc.nat(255),
    (entries, version, at, byte) => {
      const files = packVpk('a', entries, { version });
      const file = files['a_dir.vpk'];
      const contentOf = ({ preload, part, offset, length }) =>
        Buffer.concat([
          preload,
          (part === undefined ? file : files[`a_${String(part).padStart(3, '0')}.vpk`]).subarray(
            offset,
            offset + length,
          ),
        ]);
      const expected = Object.entries(entries).map(([name, { content }]) => [name, Buffer.from(content)]);
      assert.deepEqual(new Map(parse(file).map((one) => [one.path, contentOf(one)])), new Map(expected));
      for (const spoilt of [
        file.subarray(0, at % file.length),
        Buffer.from(file).fill(byte, at % file.length, (at % file.length) + 1),
      ]) {
        try {
          parse(spoilt);
        } catch (error) {
          assert.equal(error.code, 'content');
        }
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});
