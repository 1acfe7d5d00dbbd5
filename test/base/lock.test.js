import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdirSync, readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { withFolderLock } from '#dist/base/folder-lock.js';
import { tempFolder } from '../support/folders.js';
import { assertExit } from '../support/setup.js';
import { ALICE, BOB, folderOf, needsRoot, script, start, TEAM } from './host.js';

const CONTAINER = ['unshare', '--pid', '--fork', '--mount-proc'];
const claimsIn = (root) => readdirSync(`${root}/.steamdl/locks`).map((name) => `${root}/.steamdl/locks/${name}`);

/** Holds the lock with its main thread blocked until its input ends, then takes one more step. */
const HOLDING = `await withFolderLock('.', signal, async (lock) => {
  lock.assertHeld();
  fs.writeSync(1, 'inside');
  fs.readFileSync(0);
  lock.assertHeld();
})`;

async function holder(t, cwd, command) {
  const run = start(t, command, { cwd });
  await once(run.child.stdout, 'data');
  return run;
}

describe('the folder lock', { concurrency: true }, () => {
  test('is waited for as long as asked', async (t) => {
    const root = tempFolder();
    const { child, done } = await holder(t, root, script(HOLDING));
    const enter = (waitMs) => withFolderLock(root, t.signal, async () => 'entered', waitMs);
    const waiting = enter(60_000);
    await assert.rejects(enter(700), { code: 'disk', hint: /--wait/ });
    child.stdin.end();
    assert.equal(await waiting, 'entered');
    assertExit(await done, 0);
  });

  test('costs no thread for a look, and one for all folders that are written', async (t) => {
    const body = `
      let threads = 0;
      process.on('worker', () => threads++);
      const folders = Array.from({ length: 20 }, (_, index) => String(index));
      for (const work of [async () => {}, async (lock) => lock.assertHeld()]) {
        await Promise.all(folders.map((folder) => withFolderLock(folder, signal, work)));
        console.log(threads);
      }`;
    // With no timer, no lock counts as held for long, however slow the machine is.
    const result = await start(t, script(body, { before: 'globalThis.setInterval = () => {};' }), { cwd: tempFolder() })
      .done;
    assertExit(result, 0);
    assert.equal(result.stdout, '0\n1\n');
  });

  test('stays with a busy run in another container, where times cannot be set', needsRoot, async (t) => {
    const root = tempFolder();
    const before = `fs.utimesSync = () => { throw Object.assign(new Error(), { code: 'EPERM' }); };`;
    const { child, done } = await holder(t, root, [...CONTAINER, ...script(HOLDING, { before })]);
    const [claim] = claimsIn(root);
    // A busy machine takes seconds to start the thread that beats, and an old claim is watched only briefly.
    for (const { size } = statSync(claim); statSync(claim).size === size; )
      await sleep(50, undefined, { signal: t.signal });
    utimesSync(claim, 0, 0);
    await assert.rejects(withFolderLock(root, t.signal, assert.fail), /Another steamdl is writing/);
    child.stdin.end();
    assertExit(await done, 0);
  });

  test("is lost by a suspended run, which stops and leaves the new holder's alone", needsRoot, async (t) => {
    const root = tempFolder();
    const { child, signal, done } = await holder(t, root, [...CONTAINER, ...script(HOLDING)]);
    signal('SIGSTOP');
    utimesSync(claimsIn(root)[0], 0, 0);
    await withFolderLock(root, t.signal, async (lock) => {
      child.stdin.end();
      signal('SIGCONT');
      assertExit(await done, 1, /took over/);
      lock.assertHeld();
      assert.equal(claimsIn(root).length, 1);
    });
  });

  const enterAsAlice = (t, cwd) =>
    start(t, script(`await withFolderLock('.', signal, async () => {})`, { uid: ALICE }), { cwd }).done;

  for (const [who, uid, mode] of [
    ['root', 0, 0o755],
    ['a member of the group', BOB, 0o2775],
    ['another user', BOB, 0o777],
  ]) {
    test(`of ${who} keeps the owner out only while it lives`, needsRoot, async (t) => {
      const root = folderOf(ALICE, { gid: TEAM, mode });
      const { signal, done } = await holder(t, root, script(HOLDING, { uid }));
      assertExit(await enterAsAlice(t, root), 1, /Another steamdl is writing/);
      signal('SIGKILL');
      await done;
      assertExit(await enterAsAlice(t, root), 0);
    });
  }

  test('is taken from a dead run whose claim the owner cannot delete', needsRoot, async (t) => {
    const root = folderOf(ALICE);
    await start(t, script(`await writeWhole('.steamdl/record', '')`), { cwd: root }).done;
    mkdirSync(`${root}/.steamdl/locks`);
    writeFileSync(`${root}/.steamdl/locks/elsewhere`, '');
    utimesSync(claimsIn(root)[0], 0, 0);
    assertExit(await enterAsAlice(t, root), 0);
  });
});
