import assert from 'node:assert/strict';
import { test } from 'node:test';
import { findApp } from '#dist/run/requests/find-app.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

async function setupApps(t) {
  const context = await setup(t);
  const add = (id, name, more) =>
    context.steam.addApp({ id, name, depots: [{ id: id + 1, files: { a: name } }], ...more });
  add(10, 'Vallée™ Dedicated Server', { type: 'Tool', inStore: false });
  add(20, 'Trust');
  add(30, 'Trust 2');
  add(40, 'Trust: Hats', { type: 'DLC', inStore: false });
  return { ...context, paid: add(50, 'Vallee', { access: 'licence' }) };
}

const owned = ({ json }) => json.apps.map(({ app, owned }) => [app, owned]);

test('apps lists what the account can download, by name and without DLC', async (t) => {
  const { steam, run, paid } = await setupApps(t);
  const { stdout } = await run(['apps']);
  assert.match(stdout, /^APP +TYPE +OWNED +NAME\n.*Trust\n.*Trust 2\n +10 +tool +yes +Vallée™ Dedicated Server\n$/);
  const account = steam.addAccount({ name: 'alice', password: 'x', packages: [paid.package] });
  const signedIn = await run(['apps', '--json'], { env: { STEAMDL_TOKEN: account.issueToken() } });
  assert.ok(signedIn.json.apps.some(({ app, owned }) => app === 50 && owned));
  assert.ok(!steam.requested('api').some(({ path }) => path.includes('storesearch')));
});

test('with words it searches the store too, and gets by without it', async (t) => {
  const { steam, run } = await setupApps(t);
  assert.deepEqual(owned(await run(['apps', 'VALLEE', '--json'])), [
    [10, true],
    [50, false],
  ]);
  steam.faults.api = ({ path }) => path.includes('storesearch') && { body: '<html>' };
  const alone = await run(['apps', 'serv', 'vallee', '--json', '--retries', 0]);
  assertExit(alone, 0, /store was not searched/);
  assert.deepEqual(owned(alone), [[10, true]]);
});

test('with the store down, only an exact name will do, and nothing found is exit 5', async (t) => {
  const { steam, run } = await setupApps(t);
  steam.faults.api = ({ path }) => path.includes('storesearch') && { status: 500 };
  const ask = (...args) => run([...args, '--retries', 0]);
  assertExit(await ask('info', 'vallee dedicated server'), 0, /is app 10/);
  assertExit(await ask('info', 'vallee'), 5, /store/);
  assertExit(await ask('apps', 'portal'), 5, /store/);
});

test('a path where an app belongs is a forgotten -o, and nothing is fetched', async (t) => {
  const { steam, run } = await setupApps(t);
  for (const path of ['./trust', '/srv/trust', '..\\trust', 'C:\\trust']) {
    assertExit(await run(['download', 10, path]), 2, /is a path.*give -o/s);
  }
  assert.equal(steam.requested('manifest').length, 0);
});

test('a name must match one app, by whole words', async (t) => {
  const { run, out } = await setupApps(t);
  const byWords = await run(['download', 'vallee server', '-o', out, '--json']);
  assertExit(byWords, 0, /is app 10/);
  assert.equal(byWords.json.targets[0].app, 10);
  assert.equal((await run(['info', 'trust', '--json'])).json.app, 20);
  assertExit(await run(['info', 'dedicated server of rust']), 4, /No app is called/);
  assertExit(await run(['info', 'dedicate']), 4, /steamdl apps/);
});

test('a name that several apps match lists them', async (t) => {
  const { steam, run } = await setupApps(t);
  steam.addApp({ id: 60, name: 'TRUST', depots: [{ id: 61, files: { a: 'a' } }] });
  assertExit(await run(['info', 'trust']), 2, /Trust \(20\)/, /TRUST \(60\)/);
});

test('an id or a URL is read without asking anyone', async () => {
  const names = [
    740,
    ' 740 ',
    'https://store.steampowered.com/app/740/Some_Name/?snr=1',
    'store.steampowered.com/agecheck/app/740',
    'https://steamdb.info/app/740/depots/',
    'https://steamcommunity.com/app/740',
    'steam://install/740',
  ];
  for (const name of names) assert.equal(await findApp(undefined, name), 740);
  for (const name of ['', 0, '-1', '7.5', 2 ** 32, 'https://steamdb.info/depot/741/', 'https://example.test/app/740']) {
    await assert.rejects(findApp(undefined, name), { code: 'usage' });
  }
  await assert.rejects(findApp(undefined, 'Trust', true), { code: 'usage', message: /needs Steam/ });
});
