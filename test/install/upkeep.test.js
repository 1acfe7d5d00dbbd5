import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { assertExit, shareProcesses } from '../support/setup.js';
import {
  assertNoNetwork,
  BLOCK,
  backups,
  blocks,
  bytesIn,
  holdChunks,
  idOf,
  setupInstall,
  snapshot,
  write,
} from './harness.js';

shareProcesses();

test('status tells what a folder holds, with no network and no change', async (t) => {
  const { steam, cwd, out, run, update, publish } = await setupInstall(t, { files: { a: '1', b: '1' } });
  async function status() {
    const result = await run(['status', out, '--json']);
    assertExit(result, 0);
    return result.json.targets.map(({ app, branch, build, previous, modified }) => [
      app,
      branch,
      build,
      previous,
      modified,
    ]);
  }
  assertExit(await run(['status', cwd]), 2, /no steamdl install/);
  const { build: first } = await update();
  assert.deepEqual(await status(), [[10, 'public', first, null, []]]);
  publish({ a: '2', b: '1' });
  const { build: second } = await update();
  write(out, { b: 'edited', save: 'save' });
  steam.log.clear();
  const before = snapshot(out);
  assert.deepEqual(await status(), [[10, 'public', second, first, ['b']]]);
  const { stdout } = await run(['status'], { cwd: out });
  for (const build of [first, second]) assert.ok(stdout.includes(build), stdout);
  assert.deepEqual(snapshot(out), before);
  assertNoNetwork(steam);
});

test('clean deletes staged files, and backups or the rollback data only when told to', async (t) => {
  const { steam, out, at, run, update, publish, assertTree } = await setupInstall(t, {
    files: { a: blocks(1), b: '1' },
  });
  await update();
  write(out, { b: 'mine', save: 'save' });
  publish({ a: blocks(2), b: '2' });
  await update();
  publish({ a: blocks(3), b: blocks(4) });
  steam.faults.cdn = ({ id }) => id === idOf(4) && { status: 500, latency: 200 };
  await assert.rejects(update());
  const holds = () => ['staging', 'backup', 'rollback'].filter((name) => bytesIn(at(`.steamdl/${name}`)) > 0);
  const clean = async (...flags) => (await run(['clean', out, '--json', ...flags])).json;

  const before = snapshot(out);
  const planned = await clean('--dry-run', '--backups', '--rollback');
  assert.deepEqual([snapshot(out), holds()], [before, ['staging', 'backup', 'rollback']]);
  const staged = await clean();
  assert.ok(staged.files > 0 && staged.bytes >= BLOCK);
  assert.deepEqual([holds(), backups(out)], [['backup', 'rollback'], [{ b: 'mine' }]]);
  const way = await clean('--rollback');
  assert.deepEqual(holds(), ['backup']);
  assertExit(await run(['rollback', out]), 4);
  const saved = await clean('--backups');
  assert.deepEqual([saved.files, saved.bytes, holds()], [1, 'mine'.length, []]);
  assert.equal(staged.bytes + way.bytes + saved.bytes, planned.bytes);
  assertTree({ a: blocks(2), b: '2', save: 'save' });
  assertExit(await run(['verify', out]), 0);
});

test('clean and rollback keep out of a folder that is being written', async (t) => {
  const { steam, out, at, run, update, publish, assertTree } = await setupInstall(t, { files: { a: '1' } });
  await update();
  rmSync(at('a'));
  publish({ a: '2' });
  const { reached, release } = holdChunks(steam);
  const updating = update();
  await reached;
  const refused = await Promise.all([run(['clean', out]), run(['rollback', out])]);
  const waiting = run(['rollback', out, '--wait', 50]);
  release();
  await updating;
  for (const result of refused) assertExit(result, 7, /Another steamdl/);
  assertExit(await waiting, 0);
  assertTree({ a: '1' });
});
