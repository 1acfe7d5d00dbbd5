import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isExecutable, readTree } from '../support/folders.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import {
  assertNoNetwork,
  BLOCK,
  backups,
  blocks,
  bytesIn,
  EXECUTABLE,
  large,
  setupInstall,
  snapshot,
  write,
} from './harness.js';
import { mounting, smallDisk } from './hosts.js';

shareProcesses();

const same = Array.from({ length: 100 }, (_, index) => `same ${index}`);
const ONE = {
  pak: blocks('old', ...same),
  cfg: 'one',
  'gone/file': 'gone',
  shape: 'file',
  link: { link: 'cfg' },
  tool: { content: 'tool', flags: EXECUTABLE },
};
const TWO = {
  pak: blocks(...same, 'new'),
  cfg: 'two',
  added: 'added',
  'shape/a': 'a',
  link: { link: 'pak' },
  tool: 'tool',
};

/** A folder that was updated from ONE to TWO. */
async function updated(t, flags) {
  const context = await setupInstall(t, { files: ONE });
  const { build: first } = await context.update();
  context.publish(TWO);
  const { build: second } = await context.update(flags);
  context.steam.log.clear();
  return { ...context, first, second, rollback: (...args) => context.run(['rollback', context.out, ...args]) };
}

test('rollback goes back and forward again with no network, at the cost of the changed chunks', async (t) => {
  const { steam, out, at, run, first, second, rollback, assertInstalled } = await updated(t);
  assert.ok(bytesIn(at('.steamdl/rollback')) < 10 * BLOCK);
  const before = snapshot(out);
  const { plan } = (await rollback('--dry-run', '--json')).json.targets[0];
  assert.equal(plan.downloadSize, 0);
  assert.deepEqual(snapshot(out), before);

  const back = await rollback('--json');
  assertInstalled(back, ONE);
  const [{ app, build, changed, bytes }] = back.json.targets;
  assert.deepEqual([app, build, changed, bytes.downloaded], [10, first, true, 0]);
  assert.ok(isExecutable(at('tool')));
  assertExit(await run(['verify', out]), 0);

  const forward = await run(['rollback', '--offline', '--json'], { cwd: out });
  assertInstalled(forward, TWO);
  assert.equal(forward.json.targets[0].build, second);
  assert.ok(bytesIn(at('.steamdl/rollback')) < 10 * BLOCK);
  assert.deepEqual(backups(out), []);
  assertNoNetwork(steam);
});

test('rollback keeps edits and saves as an update does', async (t) => {
  const files = { changes: '1', stays: 's', 'kept.cfg': '1' };
  const { out, run, update, publish, assertInstalled } = await setupInstall(t, { files });
  await update({ keep: ['*.cfg'] });
  publish({ changes: '2', stays: 's', 'kept.cfg': '2', added: '2' });
  await update();
  const mine = { stays: 'my stays', 'kept.cfg': 'my cfg', 'saves/world': 'world' };
  write(out, { ...mine, changes: 'my changes', added: 'my added' });
  const result = await run(['rollback', out, '--offline', '--json']);
  assertInstalled(result, { ...mine, changes: '1' });
  assert.deepEqual(backups(out), [{ changes: 'my changes', added: 'my added' }]);
  assert.deepEqual(result.json.targets[0].modified, ['kept.cfg', 'stays']);
});

test('rollback brings back the edit that the update had replaced', async (t) => {
  const { out, run, update, publish, assertInstalled } = await setupInstall(t, { files: { a: '1', cfg: '1' } });
  await update();
  write(out, { cfg: 'mine' });
  publish({ a: '2', cfg: '2' });
  await update({ include: ['a'] });
  await update();
  assert.equal((await run(['rollback', out, '--dry-run', '--json'])).json.targets[0].plan.downloadSize, 0);
  assertInstalled(await run(['rollback', out, '--offline']), { a: '1', cfg: 'mine' });
});

test('a rejected build is not brought back, but the next one is taken', async (t) => {
  const { out, run, first, rollback, update, updateAll, publish, assertTree, assertInstalled } = await updated(t);
  assertInstalled(await rollback(), ONE);
  assertExit(await run(['check', '-o', out]), 0);
  const held = await updateAll(['--json']);
  assertInstalled(held, ONE);
  assert.match(held.stderr, /--take-rejected/);
  assert.deepEqual([held.json.targets[0].build, held.json.targets[0].changed], [first, false]);
  rmSync(join(out, 'cfg'));
  await update();
  assertTree(ONE);

  publish({ cfg: 'three' });
  assertExit(await run(['check', '-o', out]), 100);
  assertInstalled(await updateAll(), { cfg: 'three' });
  assertInstalled(await rollback('--offline'), ONE);
});

test('a rejected build is taken when it is asked for', async (t) => {
  const { steam, second, run, rollback, download, update, assertTree, assertInstalled } = await updated(t);
  assertExit(await run(['lock', 10]), 0);
  assertExit(await run(['mirror', 10, '-o', 'mirror']), 0);
  const manifest = `11:${steam.depot(11).manifest().id}`;
  for (const asking of [
    ['--take-rejected'],
    ['--locked'],
    ['--from', 'mirror', '--build', second],
    ['--depot', manifest],
  ]) {
    assertInstalled(await rollback(), ONE);
    assertInstalled(await download(asking), TWO);
    await update();
    assertTree(TWO);
  }
});

test('with nothing to go back to, rollback is exit 4', async (t) => {
  const { out, run, update, assertTree } = await setupInstall(t, { files: { a: '1' } });
  mkdirSync(out);
  assertExit(await run(['rollback', out]), 4);
  await update();
  assertExit(await run(['rollback', out]), 4);
  assertTree({ a: '1' });
});

test('--no-rollback keeps no rollback data, not even an older one', async (t) => {
  const { at, rollback, download, publish, assertInstalled } = await updated(t);
  publish({ cfg: 'three' });
  assertInstalled(await download(['--no-rollback']), { cfg: 'three' });
  assert.equal(bytesIn(at('.steamdl/rollback')), 0);
  assertExit(await rollback(), 4);
});

function spoilRollbackData({ at }) {
  const root = at('.steamdl/rollback');
  const wanted = blocks('old').content;
  const files = snapshot(root).map(({ path }) => join(root, path));
  const holder = files.find((path) => statSync(path).isFile() && readFileSync(path).includes(wanted));
  const bytes = readFileSync(holder);
  bytes[bytes.indexOf(wanted)] ^= 1;
  writeFileSync(holder, bytes);
}

const SPOILERS = {
  'in the rollback data': spoilRollbackData,
  'in an installed file': ({ out }) => write(out, { pak: blocks('scribble', ...same.slice(1), 'new') }),
};

for (const [where, spoil] of Object.entries(SPOILERS)) {
  test(`a chunk that is damaged ${where} is exit 6 offline, and is otherwise fetched`, async (t) => {
    const context = await updated(t);
    const { steam, out, rollback, assertInstalled } = context;
    spoil(context);
    const before = readTree(out);
    assertExit(await rollback('--offline'), 6);
    assert.deepEqual([readTree(out), backups(out)], [before, []]);
    assertNoNetwork(steam);
    assertInstalled(await rollback(), ONE);
    assert.equal(steam.requested('chunk').length, 1);
  });
}

test('rollback takes a damaged chunk from a mirror', async (t) => {
  const context = await setupInstall(t, { files: ONE });
  const { steam, out, run, update, publish, assertInstalled } = context;
  assertExit(await run(['mirror', 10, '-o', 'mirror', '--with-keys']), 0);
  await update();
  publish(TWO);
  await update();
  spoilRollbackData(context);
  steam.log.clear();
  assertInstalled(await run(['rollback', out, '--from', 'mirror', '--offline']));
  assertNoNetwork(steam);
});

test('a repair and a run with nothing to do keep the rollback data', async (t) => {
  const { out, rollback, update, repair, assertInstalled } = await updated(t);
  await update();
  write(out, { cfg: 'edited' });
  await repair();
  await update({ verify: true });
  assertInstalled(await rollback('--offline'), ONE);
});

test('--app rolls back one of the apps in a folder', async (t) => {
  const { steam, rollback, update, assertInstalled } = await updated(t);
  const other = steam.addApp({ id: 20, depots: [{ id: 21, files: { other: '1' } }] });
  await update({ app: 20 });
  other.publish({ depots: { 21: { other: '2' } } });
  await update({ app: 20 });
  assertInstalled(await rollback('--app', 20, '--offline'), { ...TWO, other: '1' });
  assertInstalled(await rollback('--app', 10, '--offline'), { ...ONE, other: '1' });
  assertExit(await rollback('--app', 30), 4);
});

test('an update that is short of space gives up the rollback data, with a notice', mounting, async (t) => {
  const build = (n) => ({ pak: large(1536 * 1024, n) });
  const { out, update, publish, assertTree } = await setupInstall(t, { files: build(1) });
  smallDisk(t, out, '4m');
  const messages = [];
  for (const n of [1, 2, 3]) {
    publish(build(n));
    messages.push(...(await update()).messages);
    assertTree(build(n));
  }
  assert.match(messages.join(), /roll ?back|way back/i);
});
