// A client that stays connected for months.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { EResult } from '../local-steam/index.js';
import { readTree, treeOf } from '../support/folders.js';
import { failsWith, setupLibrary, until } from './helpers.js';

async function drop(steam, eresult) {
  steam.dropConnections(eresult);
  await until(() => steam.connections.size === 0);
}

for (const access of ['anonymous', 'licence']) {
  test(`a depot that joins the licence is seen (${access})`, async (t) => {
    const { steam, open, out } = await setupLibrary(t);
    const app = steam.addApp({ id: 20, access, depots: [{ id: 21, files: { a: 'a', moved: 'm' } }] });
    const account = steam.addAccount({ name: 'alice', packages: [app.package] });
    const client = await open(access === 'licence' ? { token: account.issueToken() } : {});
    await client.download(20, { out });
    app.addDepot({ id: 22 });
    app.publish({ depots: { 21: { a: 'a' }, 22: { moved: 'm' } } });
    await client.download(20, { out });
    assert.deepEqual(readTree(out), treeOf({ a: 'a', moved: 'm' }));
  });
}

test('a game that the account buys is seen', async (t) => {
  const { steam, open, out } = await setupLibrary(t);
  const app = steam.addApp({ id: 20, access: 'licence', depots: [{ id: 21, files: { a: 'a' } }] });
  const account = steam.addAccount({ name: 'alice' });
  const client = await open({ token: account.issueToken(), retries: 2 });
  await failsWith(client.download(20, { out }), 'no-access');
  account.packages.push(app.package);
  await drop(steam);
  assert.equal((await client.download(20, { out })).changed, true);
});

test('a branch password is given once after a reconnect, and a changed one fails only its branch', async (t) => {
  const { steam, app, open } = await setupLibrary(t);
  const beta = { branch: 'beta', branchPassword: 'old' };
  app.publish({ branch: 'beta', password: 'old', depots: { 11: { b: 'b' } } });
  const client = await open({ retries: 2 });
  for (let call = 0; call < 5; call++) await client.info(10, beta);
  app.branches.get('beta').password = 'new';
  await drop(steam);
  steam.log.clear();
  assert.equal((await client.info(10)).branch, 'public');
  assert.equal(steam.received('ClientCheckAppBetaPassword').length, 1);
  await failsWith(client.info(10, beta), 'no-access', /password/);
  assert.equal((await client.info(10, { ...beta, branchPassword: 'new' })).branch, 'beta');
});

test('a later call logs on after a rate limit, and after Steam has ended the session', async (t) => {
  const { steam, open } = await setupLibrary(t);
  const client = await open({ retries: 2 });
  steam.faults.cm = ({ name }) => name === 'ClientLogon' && { eresult: EResult.RateLimitExceeded };
  await drop(steam);
  await failsWith(client.info(10), 'rate-limited');
  steam.faults.cm = undefined;
  assert.equal((await client.info(10)).app, 10);
  await drop(steam, EResult.LogonSessionReplaced);
  await client.info(10).catch(() => {});
  assert.equal((await client.info(10)).app, 10);
});

test('content servers are listed again after they have failed, and not before', async (t) => {
  const { steam, app, open, out } = await setupLibrary(t);
  const listings = () => steam.received('ContentServerDirectory.GetServersForSteamPipe').length;
  const client = await open();
  await client.download(10, { out });
  app.publish({ depots: { 11: { b: 'b' } } });
  steam.faults.cdn = () => ({ status: 503 });
  await failsWith(client.download(10, { out }), 'network');
  assert.equal(listings(), 1);
  steam.faults.cdn = undefined;
  await client.download(10, { out });
  assert.equal(listings(), 2);
});

test('watch gives each result to its callback, beside other calls, until it is aborted', async (t) => {
  const { open, out } = await setupLibrary(t);
  const client = await open();
  await failsWith(client.watch([10], { out, interval: 1 }), 'usage', /interval/);
  await failsWith(client.download(10, { out, keepBuilds: -1 }), 'usage', /keepBuilds/);
  const [stop, results] = [new AbortController(), []];
  const watching = client.watch([10], { out, signal: stop.signal, onResult: (result) => results.push(result) });
  await until(() => results.length > 0);
  assert.deepEqual([results[0].kind, results[0].apps[0].result.changed], ['install', true]);
  assert.equal((await client.download(10, { out, verify: true })).changed, false);
  stop.abort();
  await failsWith(watching, 'interrupted');
  const onResult = () => Promise.reject(new Error('my own fault'));
  await failsWith(client.watch([], { out, onResult }), 'other', /my own fault/);
});
