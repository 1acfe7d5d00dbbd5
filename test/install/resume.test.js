import assert from 'node:assert/strict';
import { existsSync, readdirSync, rmSync, statSync, utimesSync } from 'node:fs';
import { test } from 'node:test';
import { withFolderLock } from '#dist/base/folder-lock.js';
import { readTree, tempFolder } from '../support/folders.js';
import { needsPosix } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import {
  assertFetched,
  BLOCK,
  backups,
  blocks,
  blocksOnDisk,
  idOf,
  setupInstall,
  snapshot,
  until,
  write,
} from './harness.js';
import { killedAt } from './killing.js';

shareProcesses();

const { signal } = new AbortController();

/** A run of the command that has written chunks 1 and 3 of a file, and waits for chunk 2. */
async function stalledRun(t) {
  const context = await setupInstall(t, { files: { a: blocks(1, 2, 3) } });
  const { steam, out, spawn } = context;
  steam.faults.cdn = ({ id }) => id === idOf(2) && { stall: 'headers' };
  const running = spawn(['download', 10, '-o', out]);
  t.after(() => running.child.kill('SIGKILL'));
  await until(() => [1, 3].every((name) => blocksOnDisk(`${out}/.steamdl/staging`).has(idOf(name))));
  const stop = (how) => {
    running.child.kill(how);
    return running.done.finally(() => delete steam.faults.cdn);
  };
  return { ...context, stop };
}

test('a live run holds the folder; killed mid-file, it holds nothing and its chunks are kept', async (t) => {
  const { out, at, download, update, stop, assertTree } = await stalledRun(t);
  assertExit(await download(), 7, /Another steamdl/);
  await stop('SIGKILL');
  const [staged] = readdirSync(at('.steamdl/staging/10'));
  assert.equal(statSync(at(`.steamdl/staging/10/${staged}`)).size, 3 * BLOCK);
  assert.deepEqual(readTree(out), {});
  assertFetched(await update(), 2);
  assertTree({ a: blocks(1, 2, 3) });
  assert.deepEqual(readdirSync(at('.steamdl/staging')), []);
});

test('Ctrl-C exits 130, gives up the lock and keeps what was fetched', needsPosix, async (t) => {
  const { at, update, stop } = await stalledRun(t);
  assertExit(await stop('SIGINT'), 130);
  assert.equal(existsSync(at('.steamdl/locks')), false);
  assertFetched(await update(), 2);
});

test('of runs that start together, never two are inside', async () => {
  const root = `${tempFolder()}/new/out`;
  let inside = 0;
  const work = async () => {
    assert.equal(++inside, 1);
    await new Promise((resolve) => setTimeout(resolve, 20));
    inside--;
  };
  const endings = await Promise.allSettled([1, 2, 3, 4].map(() => withFolderLock(root, signal, work)));
  assert.ok(endings.some(({ status }) => status === 'fulfilled'));
  for (const { reason } of endings) if (reason) assert.match(reason.message, /Another steamdl/);
});

test('a claim from another machine counts while it beats, and no longer', async (t) => {
  const root = tempFolder();
  const claim = `${root}/.steamdl/locks/elsewhere`;
  write(root, { '.steamdl/locks/elsewhere': '' });
  const heart = setInterval(() => utimesSync(claim, new Date(), new Date()), 50);
  t.after(() => clearInterval(heart));
  const enter = () => withFolderLock(root, signal, async () => 'entered');
  await assert.rejects(enter(), { code: 'disk' });
  clearInterval(heart);
  utimesSync(claim, 0, 0);
  assert.equal(await enter(), 'entered');
});

const OLD = { 'dir/a': 'old a', 'dir/b': 'old b', gone: 'gone' };
const NEW = { 'dir/a': 'new a', 'dir/b': 'new b', 'fresh/c': 'new c' };

/** The journal is written, and no file has moved yet. */
async function killedInSwitch(t) {
  const context = await setupInstall(t, { files: OLD });
  const { out, at, update, publish, download } = context;
  await update();
  publish(NEW);
  assert.equal((await download([], killedAt(out, 'switch', 1))).signal, 'SIGKILL');
  assert.ok(existsSync(at('.steamdl/journal.json')));
  return context;
}

test('commands that only read leave an unfinished switch alone', needsPosix, async (t) => {
  const { out, run, update } = await killedInSwitch(t);
  const before = snapshot(out);
  assert.match((await run(['verify', out])).stderr, /unfinished/);
  assert.match((await update({ dryRun: true })).messages.join(), /unfinished/);
  assert.deepEqual(snapshot(out), before);
});

const remove = (path) => (out) => rmSync(`${out}/${path}`, { recursive: true });
const MEDDLING = {
  'a folder is deleted': [remove('dir'), []],
  'the staged files are deleted': [remove('.steamdl/staging'), []],
  'the next record is deleted': [remove('.steamdl/next-record.json'), []],
  'the journal is damaged': [(out) => write(out, { '.steamdl/journal.json': '{"ver' }), []],
  'files are put in the way': [
    (out) => write(out, { fresh: 'mine', 'dir/a': 'edited' }),
    [{ fresh: 'mine', 'dir/a': 'edited' }],
  ],
};

for (const [what, [meddle, saved]] of Object.entries(MEDDLING)) {
  test(`an unfinished switch still ends right after ${what}`, needsPosix, async (t) => {
    const { out, update, assertTree } = await killedInSwitch(t);
    meddle(out);
    assert.deepEqual((await update()).modified, []);
    assertTree(NEW);
    assert.deepEqual(backups(out), saved);
  });
}
