import assert from 'node:assert/strict';
import { existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { tempFolder } from '../support/folders.js';
import { needsLinks } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { assertFetched, BLOCK, blocks, idOf, pipeline, setupInstall, snapshot, write } from './harness.js';

shareProcesses();

test('a chunk that repeats in a file, across files or across depots is fetched once', async (t) => {
  const { steam, update, assertTree } = await setupInstall(t);
  const [first, second] = [{ a: blocks(1, 1, 2, 1), b: blocks(2, 3) }, { 'dir/c': blocks(3, 1, 4) }];
  const depots = [
    { id: 11, files: first },
    { id: 12, files: second },
  ];
  steam.addApp({ id: 10, depots });
  assertFetched(await update(), 1, 2, 3, 4);
  assertTree({ ...first, ...second });
});

test('an update fetches only the chunks that no file holds', async (t) => {
  const files = { a: blocks(1, 2, 3), b: blocks(4, 5), still: blocks(6), dropped: blocks(7) };
  const { update, publish, assertTree } = await setupInstall(t, { files });
  await update();
  const next = { a: blocks(4, 5), b: blocks(8, 1, 2, 3), still: blocks(6), 'new/c': blocks(7, 6, 9) };
  publish(next);
  const result = await update();
  assertFetched(result, 8, 9);
  assertTree(next);
  assert.deepEqual(result.files, { added: 1, updated: 2, removed: 1 });
  assert.equal(result.bytes.reused, 8 * BLOCK);
});

test('local bytes are hashed before they are reused', async (t) => {
  const { out, update, publish, assertTree } = await setupInstall(t, { files: { a: blocks(1, 2, 3) } });
  await update();
  write(out, { a: blocks(1, 'rot', 3) });
  publish({ b: blocks(3, 2, 1) });
  assertFetched(await update(), 2);
  assertTree({ b: blocks(3, 2, 1) });
});

test('a file that moves to another folder and depot is not fetched', async (t) => {
  const { steam, update, assertTree } = await setupInstall(t);
  const depots = [
    { id: 11, files: { 'old/map': blocks(1, 2), a: 'a' } },
    { id: 12, files: { b: 'b' } },
  ];
  const app = steam.addApp({ id: 10, depots });
  await update();
  app.publish({ depots: { 11: { a: 'a' }, 12: { b: 'b', 'new/map': blocks(1, 2) } } });
  assertFetched(await update());
  assertTree({ a: 'a', b: 'b', 'new/map': blocks(1, 2) });
});

test('--seed takes chunks from an older install and from a plain folder, and changes neither', async (t) => {
  const { update, publish, assertTree } = await setupInstall(t, { files: { old: blocks(1, 2, 3) } });
  const [installed, plain] = [tempFolder(), tempFolder()];
  await update({ out: installed });
  write(plain, { 'B.pak': blocks(4, 'other'), 'any/name': blocks(6, 7, 8, 9) });
  const next = { a: blocks(3, 10, 1), 'b.pak': blocks(4, 5), c: blocks(6, 7, 8, 9) };
  publish(next);
  const before = [installed, plain].map((folder) => snapshot(folder));
  assertFetched(await update({ seed: [installed, plain] }), 5, 10);
  assertTree(next);
  assert.deepEqual([snapshot(installed), snapshot(plain)], before);
  await assert.rejects(update({ seed: [join(plain, 'absent')] }), { code: 'usage' });
});

test('what a failed run fetched serves the next, even for a newer build', async (t) => {
  const { steam, update, publish, assertTree } = await setupInstall(t, { files: { a: 'old' } });
  await update();
  publish({ a: blocks(1, 2, 3), b: blocks(4) });
  steam.faults.cdn = ({ id }) => id === idOf(2) && { status: 503 };
  await assert.rejects(update(), { code: 'network' });
  assertTree({ a: 'old' });
  steam.faults.cdn = undefined;
  publish({ c: blocks(4, 3, 2, 1, 5) });
  assertFetched(await update(), 2, 5);
  assertTree({ c: blocks(4, 3, 2, 1, 5) });
});

test('an update with nothing new asks the CDN nothing and reads no file', needsLinks, async (t) => {
  const files = { a: blocks(1, 2), 'cfg/edited': 'abc', empty: '', link: { link: 'a' }, 'run.sh': '#!' };
  const { steam, out, update } = await setupInstall(t, { files });
  await update();
  write(out, { 'cfg/edited': 'xyz' });
  const work = t.mock.method(pipeline.workers, 'run');
  await update();
  assert.equal(work.mock.callCount(), 1, 'the edited file is read once');
  const outside = () => snapshot(out).filter(({ path }) => path !== '.steamdl');
  const before = outside();
  const result = await update();
  assert.equal(work.mock.callCount(), 1);
  assert.deepEqual([...steam.requested('chunk'), ...steam.requested('manifest')], []);
  assert.deepEqual([result.changed, result.modified], [false, ['cfg/edited']]);
  assert.deepEqual(outside(), before);
});

test('a folder that was moved is still up to date, and lost manifests cost no chunk', async (t) => {
  const { out, update } = await setupInstall(t, { files: { a: blocks(1) } });
  await update();
  renameSync(out, `${out}2`);
  rmSync(`${out}2/.steamdl/manifests`, { recursive: true });
  const result = await update({ out: `${out}2` });
  assertFetched(result);
  assert.equal(result.changed, false);
});

test('--dry-run gives the plan and the real sizes, and writes nothing', async (t) => {
  const files = { a: blocks(1, 2), 'server.cfg': 'one', gone: 'gone' };
  const { steam, out, update, publish, download } = await setupInstall(t, { files });
  assertFetched(await update({ dryRun: true }));
  assert.equal(existsSync(out), false);
  await update();
  write(out, { 'server.cfg': 'mine' });
  publish({ a: blocks(2, 3), 'server.cfg': 'two', b: blocks(1) });
  const before = snapshot(out);
  const printed = await download(['--dry-run']);
  assertExit(printed, 0);
  assert.match(printed.stdout, /\+ b\n.*~ a\n.*~ server.cfg \(yours is saved first\)\n.*- gone\n.*to download.*space/);
  const { plan, backedUp } = await update({ dryRun: true });
  assert.deepEqual(steam.requested('chunk'), []);
  assert.deepEqual(snapshot(out), before);
  const real = await update();
  const paths = { added: ['b'], updated: ['a', 'server.cfg'], removed: ['gone'] };
  assert.deepEqual(plan, { ...paths, downloadSize: real.bytes.downloaded, diskSpace: 3 * BLOCK + 3 });
  assert.deepEqual(backedUp, real.backedUp);
});

test('diff lists what changed between branches or ids, and what the update then fetches', async (t) => {
  const files = { same: 's', a: blocks(1, 2), gone: blocks(3), mode: 'm', x: 'file' };
  const { steam, app, run, update } = await setupInstall(t, { files });
  const beta = { same: 's', a: blocks(2, 4), moved: blocks(3), mode: { content: 'm', flags: 32 }, 'x/y': 'y' };
  app.publish({ branch: 'beta', depots: { 11: beta } });
  const { json } = await run(['diff', 10, 11, steam.depot(11).manifest().id, 'beta', '--json']);
  assert.deepEqual(steam.requested('chunk'), []);
  assert.deepEqual(json.added, ['moved', 'x/y']);
  assert.deepEqual(json.changed, ['a', 'mode']);
  assert.deepEqual(json.removed, ['gone', 'x']);
  await update();
  assert.equal(json.downloadSize, (await update({ branch: 'beta' })).bytes.downloaded);
  assertExit(await run(['diff', 10, 11, 'public', 'betta']), 4, /beta/);
});
