import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { deferred } from '#dist/base/async.js';
import { manyFiles, noise } from '../support/content.js';
import { readTree, tempFolder, treeOf } from '../support/folders.js';
import { needsPosix } from '../support/platform.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const KiB = 1024;
const named = (cache, end) => fs.readdirSync(cache).filter((name) => name.endsWith(end));
const entries = (cache) => named(cache, '.chunk').map((name) => join(cache, name));
const warnings = ({ stderr }) => stderr.match(/^Warning.*/gim) ?? [];

async function cached(t, files = manyFiles(8)) {
  const world = await setup(t, { files });
  const cache = join(tempFolder(), 'cache');
  /** Into a new folder. Adds how many chunks Steam was asked for. */
  const install = async (flags = ['--cache', cache], overrides = {}) => {
    const out = tempFolder();
    world.steam.log.clear();
    const result = await world.run(['download', 10, '-o', out, '--json', ...flags], overrides);
    assertExit(result, 0);
    assert.deepEqual(readTree(out), treeOf(files));
    return { ...result, out, fetched: world.steam.requested('chunk').length };
  };
  return { ...world, cache, install };
}

test('a second install takes every chunk from the cache, unpaced, and its key from Steam', async (t) => {
  const { cache, install, steam, run } = await cached(t);
  assertExit(await run(['download', 10, '-o', tempFolder(), '--dry-run', '--cache', cache]), 0);
  assert.ok(!fs.existsSync(cache));
  assert.equal((await install()).fetched, 8);
  assert.equal(entries(cache).length, 8);
  assert.equal(fs.readdirSync(cache).length, 9);
  // At one byte a second, a single paced chunk would outlast the test.
  const second = await install(['--limit-rate', '1'], { env: { STEAMDL_CACHE: cache } });
  assert.equal(second.fetched, 0);
  assert.deepEqual(second.json.targets[0].bytes, { downloaded: 0, reused: 16_000, total: 16_000 });
  assert.deepEqual(warnings(second), []);
  const key = steam.depot(11).key;
  for (const path of entries(cache)) assert.ok(!fs.readFileSync(path).includes(key));
});

test('mirror, repair and steamdl.json use it, and the variable beats the file', async (t) => {
  const { cache, install, steam, run, cwd } = await cached(t);
  const { out } = await install();
  steam.log.clear();
  const mirror = tempFolder();
  const [{ chunks, bytes }] = (await run(['mirror', 10, '-o', mirror, '--cache', cache, '--json'])).json.targets;
  assert.deepEqual([chunks, bytes.downloaded], [{ added: 8, total: 8 }, 0]);
  assertExit(await run(['mirror', 'verify', mirror]), 0);
  fs.rmSync(join(out, Object.keys(manyFiles(1))[0]));
  assertExit(await run(['verify', out, '--repair', '--cache', cache]), 0);
  const configure = (settings) => fs.writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify(settings));
  configure({ cache, cacheSize: '1G', targets: [{ app: 10, out: 'a' }] });
  assertExit(await run(['download']), 0);
  configure({ cache: 'unused', targets: [{ app: 10, out: 'b' }] });
  assertExit(await run(['download'], { env: { STEAMDL_CACHE: cache } }), 0);
  assert.equal(steam.requested('chunk').length, 0);
  assert.ok(!fs.existsSync(join(cwd, 'unused')));
});

test('the launchers follow STEAMDL_CACHE', async (t) => {
  const { cache, install, steam, run } = await cached(t);
  await install();
  steam.log.clear();
  const [first, second, env] = [tempFolder(), tempFolder(), { STEAMDL_CACHE: cache }];
  const script = ['+force_install_dir', first, '+login', 'anonymous', '+app_update', 10, '+quit'];
  assertExit(await run(['steamcmd', ...script], { env }), 0);
  assertExit(await run(['depotdownloader', '-app', 10, '-dir', second], { env }), 0);
  for (const out of [first, second]) assert.ok(fs.existsSync(join(out, Object.keys(manyFiles(1))[0])));
  assert.equal(steam.requested('chunk').length, 0);
});

test('runs at once fetch each chunk once between them, and all of them fetch', async (t) => {
  const { cache, steam, spawn } = await cached(t, manyFiles(40));
  const { promise: allFetch, resolve } = deferred();
  let asked = 0;
  // Three runs of two requests: six can only be under way if no run waits for another's.
  steam.faults.cdn = async ({ kind }) => {
    if (kind !== 'chunk') return;
    if (++asked === 6) resolve();
    await allFetch;
  };
  // The rate limit turns off second requests for stragglers.
  const flags = ['--cache', cache, '--concurrency', 2, '--limit-rate', '1G', '--json'];
  const results = await Promise.all([1, 2, 3].map(() => spawn(['download', 10, '-o', tempFolder(), ...flags]).done));
  for (const result of results) assertExit(result, 0);
  assert.equal(steam.requested('chunk').length, 40);
  const downloaded = results.reduce((sum, { json }) => sum + json.targets[0].bytes.downloaded, 0);
  assert.equal(downloaded, steam.depot(11).manifest().downloadSize);
  assert.deepEqual(named(cache, '.part'), []);
});

test('a suspended run is overtaken, and spoils nothing when it goes on', needsPosix, async (t) => {
  const { cache, steam, spawn, install } = await cached(t);
  const { promise: resumed, resolve } = deferred();
  let asked = 0;
  steam.faults.cdn = ({ kind }) => kind === 'chunk' && ++asked && resumed;
  const { child, done } = spawn(['download', 10, '-o', tempFolder(), '--cache', cache]);
  t.after(() => child.kill('SIGKILL'));
  while (asked < 8) await sleep(20);
  child.kill('SIGSTOP');
  resolve();
  // Spares the test most of the wait.
  const earlier = new Date(Date.now() - 4000);
  for (const name of named(cache, '.part')) fs.utimesSync(join(cache, name), earlier, earlier);
  const abandoned = join(cache, `99-${'a'.repeat(40)}.part`);
  fs.writeFileSync(abandoned, 'half');
  fs.utimesSync(abandoned, 1, 1);
  assert.deepEqual(warnings(await install()), []);
  assert.deepEqual(named(cache, '.part'), []);
  child.kill('SIGCONT');
  assertExit(await done, 0);
  assert.equal((await install()).fetched, 0);
});

test('bad entries cost a download and one warning, and nothing outside is touched', needsPosix, async (t) => {
  const { cache, install } = await cached(t);
  await install();
  const [swapped, cut, huge, link, pipe, folder, claimed, sound] = entries(cache);
  const outside = join(tempFolder(), 'notes');
  fs.writeFileSync(outside, 'mine');
  fs.copyFileSync(sound, swapped);
  fs.truncateSync(cut, 0);
  fs.truncateSync(huge, 4 * KiB ** 3);
  for (const path of [link, pipe, folder, claimed]) fs.rmSync(path);
  fs.symlinkSync(outside, link);
  fs.symlinkSync(outside, claimed.replace(/chunk$/, 'part'));
  execFileSync('mkfifo', [pipe, pipe.replace(/chunk$/, 'part')]);
  fs.mkdirSync(folder);
  const result = await install();
  assert.deepEqual([result.fetched, warnings(result).length], [7, 1]);
  assert.equal(fs.readFileSync(outside, 'utf8'), 'mine');
  assert.equal((await install()).fetched, 1);
});

test('a body that fails its check is not kept', async (t) => {
  const { cache, steam, download, install } = await cached(t, manyFiles(1));
  const bad = { body: noise(4000) };
  steam.faults.cdn = ({ kind }) => kind === 'chunk' && bad;
  assertExit(await download(['--cache', cache]), 6);
  assert.deepEqual(fs.readdirSync(cache), ['.steamdl-cache']);
  let asked = 0;
  steam.faults.cdn = ({ kind }) => kind === 'chunk' && ++asked === 1 && bad;
  await install();
  assert.equal((await install()).fetched, 0);
});

test('a cache that cannot be made is one warning', async (t) => {
  const { cache, install } = await cached(t);
  fs.writeFileSync(cache, '');
  for (const path of [cache, join(cache, 'below')]) {
    const result = await install(['--cache', path]);
    assert.equal(warnings(result).length, 1, result.stderr);
  }
});

test('--cache-size holds during a larger run, and drops the least recently used', async (t) => {
  const files = Object.fromEntries([...'abcdefghijkl'].map((name) => [name, noise(30 * KiB, name)]));
  const { cache, steam, install, run } = await cached(t, files);
  fs.mkdirSync(cache);
  fs.writeFileSync(join(cache, 'notes.chunk.txt'), 'mine');
  const size = (path) => fs.statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  let most = 0;
  steam.faults.cdn = () => {
    most = Math.max(
      most,
      entries(cache).reduce((sum, path) => sum + size(path), 0),
    );
  };
  const flags = ['--cache', cache, '--cache-size', '100K'];
  assert.deepEqual(warnings(await install([...flags, '--concurrency', 1])), []);
  assert.ok(most > 0 && most <= 100 * KiB, `${most} bytes`);
  const fetches = async (name) => {
    steam.log.clear();
    assertExit(await run(['download', 10, '-o', tempFolder(), '--include', name, ...flags]), 0);
    return steam.requested('chunk').length;
  };
  for (const path of entries(cache)) fs.rmSync(path);
  const counts = [];
  for (const name of 'abcadab') counts.push(await fetches(name));
  assert.deepEqual(counts, [1, 1, 1, 0, 1, 0, 1]);
  await install(['--cache', cache, '--cache-size', '1K']);
  assert.deepEqual(fs.readdirSync(cache).sort(), ['.steamdl-cache', 'notes.chunk.txt']);
});

test('a cache, an install and a mirror never share a folder', async (t) => {
  const { cache, install, run, download, out: fresh } = await cached(t);
  const [{ out }, mirror] = [await install(), tempFolder()];
  assertExit(await run(['mirror', 10, '-o', mirror]), 0);
  assertExit(await download(['--cache', out]), 2, /holds an install/);
  assertExit(await download(['--cache', mirror]), 2, /holds a mirror/);
  for (const command of [
    ['download', 10],
    ['mirror', 10],
    ['extract', 10, '**'],
  ]) {
    assertExit(await run([...command, '-o', cache]), 2, /is a cache/);
    assertExit(await run([...command, '-o', fresh, '--cache', join(fresh, 'cache')]), 2, /is inside/);
  }
  assert.ok(!fs.existsSync(fresh));
  assertExit(await download(['--cache', cache, '--cache-size', 'big']), 2, /20G/);
  assertExit(await download(['--cache-size', '1G']), 0, /--cache-size is ignored/);
});

test('doctor checks the cache, and does not name or make it', async (t) => {
  const { cache, install, run } = await cached(t);
  const step = async (path) => {
    const { json, stdout } = await run(['doctor', 10, '--cache', path, '--json']);
    assert.ok(!stdout.includes(path));
    return json.steps.find(({ name }) => name === 'cache');
  };
  assert.match((await step(cache)).detail, /^not made yet/);
  assert.ok(!fs.existsSync(cache));
  const { out } = await install();
  assert.match((await step(cache)).detail, /^32.* of 20.* used, writable/);
  assert.equal((await step(out)).error.code, 'usage');
  assert.equal((await step(entries(cache)[0])).survivable, true);
});
