import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { COMMANDS } from '#dist/cli/commands/index.js';
import { readTree } from '../support/folders.js';
import { failsWith, setupLibrary } from './helpers.js';

const asJson = (value) => JSON.parse(JSON.stringify(value));

test('every command is a call of the library', async (t) => {
  const client = await (await setupLibrary(t)).open({ lazy: true });
  for (const { usage } of COMMANDS.filter(({ isOnlyForShells }) => !isOnlyForShells)) {
    const [first, second] = usage
      .match(/^[a-z ]+/)[0]
      .trim()
      .split(' ');
    assert.equal(typeof client[second ? `${second}Mirror` : first.replace(/^cat$/, 'openFile')], 'function', usage);
  }
});

test('many targets each get an outcome, and one that fails stops no other', async (t) => {
  const { steam, open, cwd } = await setupLibrary(t);
  steam.addApp({ id: 20, depots: [{ id: 21, files: { b: 'b', c: 'c' } }] });
  const client = await open();
  const outcomes = await client.downloadAll([10, 99, { app: 20, include: ['b'] }], { out: join(cwd, '{app}') });
  assert.deepEqual(
    outcomes.map(({ app, result, error }) => [app, result?.files.added, error?.code]),
    [
      [10, 3, undefined],
      [99, undefined, 'not-found'],
      [20, 1, undefined],
    ],
  );
  const [{ result }] = await client.checkAll([], { out: join(cwd, '10') });
  assert.equal(result.upToDate, true);
});

test('verify, repair, check, diff and apps give what the command prints', async (t) => {
  const { app, open, out, run } = await setupLibrary(t);
  const client = await open();
  const [{ manifest }] = (await client.download(10, { out })).depots;
  writeFileSync(join(out, 'a.txt'), 'edited');
  const { checked, ...findings } = await client.verify(out);
  assert.deepEqual([checked, findings.damaged], [3, ['a.txt']]);
  const { error: _, ...printed } = (await run(['verify', out, '--json'])).json;
  assert.deepEqual(findings, printed);
  assert.deepEqual((await client.repair(out)).repaired, ['a.txt']);

  app.publish({ depots: { 11: { 'a.txt': 'new' } } });
  assert.deepEqual([await client.check(10, { out })], (await run(['check', 10, '-o', out, '--json'])).json.targets);
  assert.deepEqual(
    await client.diff(10, 11, manifest, 'public'),
    (await run(['diff', 10, 11, manifest, 'public', '--json'])).json,
  );
  assert.deepEqual(asJson(await client.apps()), (await run(['apps', '--json'])).json);
});

test('a mirror is made, listed, verified and pruned, and its build pinned', async (t) => {
  const { app, open, cwd, out } = await setupLibrary(t);
  const client = await open();
  await failsWith(client.mirror(10, {}), 'usage', /needs its folder/);
  await client.mirror(10, { out });
  const build = app.publish({ depots: { 11: { 'a.txt': 'new' } } });
  assert.equal((await client.mirror(10, { out })).chunks.added, 1);
  assert.equal((await client.listMirror(out)).builds.length, 2);
  await failsWith(client.pruneMirror(out, {}), 'usage');
  assert.equal((await client.pruneMirror(out, { keepLast: 1 })).removed.length, 1);
  assert.equal((await client.verifyMirror(out)).ok, true);

  const before = process.cwd();
  process.chdir(cwd);
  t.after(() => process.chdir(before));
  await client.lock(10);
  assert.equal(JSON.parse(readFileSync('steamdl.lock')).builds[0].build, build);
});

test('a sign-in is saved, serves the Workshop and the Cloud, and is revoked', async (t) => {
  const { steam, app, open, cwd } = await setupLibrary(t);
  const account = steam.addAccount({ name: 'alice', password: 'secret', packages: [app.package] });
  steam.addWorkshopItem({ id: '7', app: 10, title: 'Map', filename: 'map.bsp', content: 'map' });
  steam.addCloudFile({ account, app: 10, filename: 'save', content: 'saved' });
  const client = await open({ lazy: true });
  assert.equal((await client.login({ username: 'alice', password: 'secret' })).steamId, account.steamId);
  assert.equal((await client.loginStatus()).signedIn, true);

  const signedIn = await open({ savedSignIn: true });
  await signedIn.cloud(10, { out: join(cwd, 'got/cloud') });
  assert.equal((await signedIn.workshop(['7'], { out: join(cwd, 'got') })).items[0].result.title, 'Map');
  assert.deepEqual(
    [readTree(join(cwd, 'got/cloud')), readTree(join(cwd, 'got/7'))],
    [{ save: 'saved' }, { 'map.bsp': 'map' }],
  );
  assert.deepEqual(await client.logout(), { accounts: [{ username: 'alice', revoked: true }] });
  assert.ok((await client.doctor(10, { out: cwd })).steps.find(({ name }) => name === 'chunk').ok);
});

test('an update is rolled back, shown and cleaned up', async (t) => {
  const { app, open, out, run } = await setupLibrary(t);
  const client = await open();
  const { build: first } = await client.download(10, { out });
  const before = readTree(out);
  const second = app.publish({ depots: { 11: { 'a.txt': 'new' } } });
  await client.download(10, { out });

  const offline = await open({ lazy: true });
  const [result] = (await offline.rollback(out, { offline: true })).targets;
  assert.deepEqual([result.build, readTree(out)], [first, before]);
  const status = await offline.status(out);
  assert.equal(status.targets[0].previous, second);
  assert.deepEqual(asJson(status), (await run(['status', out, '--json'])).json);
  assert.equal((await client.download(10, { out })).build, first);
  assert.equal((await client.download(10, { out, takeRejected: true })).build, second);
  assert.ok((await offline.clean(out, { rollback: true })).bytes > 0);
  assert.equal((await offline.status(out)).targets[0].previous, null);
});
