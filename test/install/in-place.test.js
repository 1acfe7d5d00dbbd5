import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { linkSync, readdirSync, readFileSync, rmSync, statfsSync, statSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { orderShifts } from '#dist/install/in-place/order.js';
import { noise } from '../support/content.js';
import { needsPosix } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { backups, setupInstall, write } from './harness.js';
import { mounting, smallDisk } from './hosts.js';
import { killedAt } from './killing.js';

shareProcesses();

const KiB = 1024;
const CHUNK = 128 * KiB;

/** A file with one chunk for each letter. The same letter is the same chunk everywhere. */
const pak = (letters) => ({
  content: Buffer.concat([...letters].map((letter) => noise(CHUNK, letter))),
  chunkSize: CHUNK,
  container: 'zip',
});
const paks = (files) => Object.fromEntries(Object.entries(files).map(([path, letters]) => [path, pak(letters)]));
const idsOf = (letters) => [...letters].map((letter) => hash('sha1', noise(CHUNK, letter))).sort();

function leaveFree(out, bytes) {
  rmSync(`${out}/../ballast`, { force: true });
  const { bavail, bsize } = statfsSync(out);
  write(out, { '../ballast': Buffer.alloc(bavail * bsize - bytes) });
}

/** An install on a small disk, with `free` bytes left. */
async function setupTight(t, files, free) {
  const context = await setupInstall(t, { files });
  const disk = `${context.cwd}/disk`;
  smallDisk(t, disk, '8m');
  const out = `${disk}/out`;
  const update = (flags) => context.update({ out, ...flags });
  await update();
  leaveFree(out, free);
  return { ...context, out, update, assertTree: (expected) => context.assertTree(expected, out) };
}

test('any shuffle of chunks of any sizes is carried out within the room given', () => {
  const chunk = fc.record({ size: fc.integer({ min: 1, max: 9 }), rank: fc.nat(60), gap: fc.nat(2) });
  const property = fc.property(fc.array(chunk, { maxLength: 40, size: 'max' }), fc.nat(60), (chunks, room) => {
    const disk = chunks.flatMap(({ size }, id) => Array(size).fill(id));
    let end = 0;
    const shifts = chunks
      .map((one, id) => ({ ...one, id, from: disk.indexOf(id) }))
      .sort((a, b) => a.rank - b.rank)
      .map((one) => {
        end += one.gap + one.size;
        return { ...one, to: end - one.size };
      });
    const holds = (at, { size, id }) => Array.from({ length: size }, (_, i) => disk[at + i]).every((one) => one === id);
    const { steps, peak } = orderShifts(shifts, room);
    const [spilled, forgone] = [new Set(), new Set()];
    for (const { action, shift } of steps) {
      assert.ok(action === 'restore' ? spilled.delete(shift) : holds(shift.from, shift));
      if (action === 'spill') spilled.add(shift);
      else if (action === 'forgo') forgone.add(shift);
      else for (let i = 0; i < shift.size; i++) disk[shift.to + i] = shift.id;
      assert.ok([...spilled].reduce((bytes, { size }) => bytes + size, 0) <= Math.min(peak, room));
    }
    assert.ok(shifts.every((shift) => forgone.has(shift) || holds(shift.to, shift)));
    assert.ok(orderShifts(shifts, Number.POSITIVE_INFINITY).steps.every(({ action }) => action !== 'forgo'));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('an insertion or a cut that shifts everything by part of a chunk spills nothing', () => {
  for (const by of [3, -3, 25]) {
    const shifts = Array.from({ length: 5000 }, (_, i) => ({ from: 10 * i + 5, to: 10 * i + 5 + by, size: 10 }));
    assert.equal(orderShifts(shifts, Number.POSITIVE_INFINITY).peak, 0);
  }
});

test('chunks move within and between files, which grow and shrink, and the rollback data holds', async (t) => {
  const first = paks({ a: 'abcdefghij', b: 'klmnopqrst' });
  const { out, at, run, update, publish, assertTree } = await setupInstall(t, { files: first });
  await update();
  const inodes = () => ['a', 'b'].map((path) => statSync(at(path)).ino);
  const before = inodes();
  const builds = [];
  for (const [letters, fetched] of [
    [{ a: 'Xabcdefghij', b: 'lmnopqrst' }, 'X'],
    [{ a: 'jihgfedcbaX', b: 'mlonqpsrt' }, ''],
    [{ a: 'mlonqYYYYjj', b: 'jihgfedc', small: 'aX' }, 'Y'],
  ]) {
    publish(paks(letters));
    assert.deepEqual((await update({ inPlace: true })).fetched, idsOf(fetched));
    assertTree(paks(letters));
    builds.push(paks(letters));
  }
  for (const expected of builds.slice(1)) {
    assertExit(await run(['rollback', out, '--in-place', '--offline']), 0);
    assertTree(expected);
  }
  assert.deepEqual([inodes(), backups(out)], [before, []]);
  assert.equal((await update()).changed, false);
});

test('a disk that cannot hold the file twice is told of the flag, which fetches one chunk', mounting, async (t) => {
  const first = paks({ a: 'abcdefghijklmnop' });
  const { out, run, update, publish, assertTree } = await setupTight(t, first, 512 * KiB);
  const next = paks({ a: 'abcdefgXijklmnop' });
  publish(next);
  await assert.rejects(update(), { code: 'disk', hint: /give --in-place to/ });
  assert.equal((await update({ inPlace: true, dryRun: true })).plan.diskSpace, 0);
  assertTree(first);
  const { fetched, messages, files } = await update({ inPlace: true });
  assert.deepEqual([fetched, messages, files.updated], [idsOf('X'), [], 1]);
  assertTree(next);

  const edited = { a: pak('abcdefgXijklmnoZ').content };
  write(out, edited);
  assertExit(await run(['verify', out, '--repair', '--in-place']), 7, /give --no-backup/);
  assertTree(edited);
  const repaired = await run(['verify', out, '--repair', '--in-place', '--no-backup', '--json']);
  assert.deepEqual(repaired.json.replaced, ['a']);
  assertTree(next);

  publish(paks({ a: 'ABCDEFGHIJKLMNOPQ', b: 'new' }));
  await assert.rejects(update(), ({ hint }) => !hint.includes('--in-place'));
});

test('with no room to spare, chunks are streamed and the rollback data is dropped', mounting, async (t) => {
  const { out, run, update, publish, assertTree } = await setupTight(t, paks({ a: 'abcdefghij' }), 100 * KiB);
  const next = paks({ a: 'ABCDEFghji' });
  publish(next);
  const { fetched, messages } = await update({ inPlace: true });
  assertTree(next);
  assert.equal(fetched.length, 7);
  assert.match(messages.join(), /No rollback data is kept/);
  assertExit(await run(['rollback', out]), 4);
});

test('a network failure, an edit and a hard link each leave the old bytes whole', async (t) => {
  const first = paks({ a: 'abcdefgh', edited: 'ijklmnop', linked: 'qrstuvwx' });
  const { steam, cwd, out, at, update, publish, assertTree } = await setupInstall(t, { files: first });
  await update();
  const mine = pak('ijklmnoZ');
  write(out, { edited: mine });
  linkSync(at('linked'), `${cwd}/snapshot`);
  const next = paks({ a: 'Xabcdefg', edited: 'jiklmnoa', linked: 'rqstuvwx' });
  publish(next);
  steam.faults.cdn = ({ kind }) => (kind === 'chunk' ? { status: 503 } : undefined);
  await assert.rejects(update({ inPlace: true }), { code: 'network' });
  assertTree({ ...first, edited: mine });

  steam.faults.cdn = ({ kind }) => void (kind === 'chunk' && write(out, { a: mine }));
  await assert.rejects(update({ inPlace: true }), { code: 'disk', message: /changed during the update/ });
  assertTree({ ...first, a: mine, edited: mine });

  steam.faults.cdn = undefined;
  write(out, { a: first.a });
  assert.deepEqual((await update({ inPlace: true })).backedUp, ['edited']);
  assertTree(next);
  assertTree({ edited: mine }, `${out}/.steamdl/backup/${readdirSync(`${out}/.steamdl/backup`)[0]}`);
  assert.ok(readFileSync(`${cwd}/snapshot`).equals(first.linked.content));
});

test('a killed run is never passed, and is repaired in place to whichever build is wanted', needsPosix, async (t) => {
  const [first, second, third] = ['abcdefghij', 'Xbacdefghij', 'jihgfYdc'].map((a) => paks({ a }));
  const { out, at, run, download, update, repair, publish, assertTree } = await setupInstall(t, { files: first });
  await update();
  const { ino } = statSync(at('a'));
  const kill = async (phase, count) => {
    publish(second);
    const { env } = killedAt(out, phase, count);
    assert.equal((await download(['--in-place'], { env })).signal, 'SIGKILL');
  };
  const assertMended = (files) => {
    assertTree(files);
    assert.deepEqual([statSync(at('a')).ino, backups(out)], [ino, []]);
  };

  await kill('write', 4);
  publish(first);
  const [verified, checked, status] = await Promise.all([
    run(['verify', out, '--json']),
    run(['check', 10, '-o', out, '--json']),
    run(['status', out, '--json']),
  ]);
  assert.deepEqual([verified.code, verified.json.damaged], [6, ['a']]);
  assert.deepEqual([checked.json.targets[0].upToDate, status.json.unfinished], [false, true]);
  await repair();
  assertMended(first);

  for (const [phase, count, files] of [
    ['write', 3, third],
    ['switch', 1, third],
    ['switch', 1, second],
  ]) {
    await kill(phase, count);
    publish(files);
    // Only what is new, and the chunk that was torn, can be lacking.
    assert.ok((await update({ keep: phase === 'write' ? ['a'] : [], inPlace: files === third })).fetched.length <= 2);
    assertMended(files);
    publish(first);
    await update({ inPlace: true, forgetKeep: true });
    assertMended(first);
  }
});

test('a folder with no record is adopted in place, and repaired if that is cut short', needsPosix, async (t) => {
  const files = paks({ a: 'abcdefghij' });
  const { out, at, download, update, assertTree } = await setupInstall(t, { files });
  write(out, paks({ a: 'abcdefghXY' }));
  const { ino } = statSync(at('a'));
  assert.equal((await download(['--in-place', '--no-backup'], killedAt(out, 'switch', 1))).signal, 'SIGKILL');
  assert.deepEqual((await update()).fetched, []);
  assertTree(files);
  assert.deepEqual([statSync(at('a')).ino, backups(out)], [ino, []]);
});
