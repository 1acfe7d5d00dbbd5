// The local Steam is only worth something if clients that work against the real one work against it too.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { runScript } from '../support/command.js';
import { noise, prose } from '../support/content.js';
import { readTree, tempFolder, treeOf } from '../support/folders.js';
import { steamFor } from '../support/setup.js';
import { EResult } from './index.js';
import { skip } from './peers/skip.js';

const script = (name) => fileURLToPath(new URL(`peers/${name}.js`, import.meta.url));

// steam-user does not filter the content servers as it should.
const steamForPeers = (t) => steamFor(t, { decoys: false, namedCms: true, cdnHosts: [{}, {}, {}, { https: true }] });

async function signIn(steam, way, details = {}) {
  const { json, stderr } = await runScript(script('sign-in'), [steam.proxyUrl, way, JSON.stringify(details)], {
    steam,
  });
  assert.ok(json, stderr);
  return json;
}

function onPoll(steam, act) {
  steam.faults.cm = ({ name, attempt }) => {
    if (name === 'Authentication.PollAuthSessionStatus') act(steam.signIns.at(-1), attempt);
  };
}

test('steam-user logs on anonymously and downloads the same bytes', { skip }, async (t) => {
  const steam = await steamForPeers(t);
  const files = {
    'bin/server': noise(2_500_000),
    'three containers.txt': { content: prose(30_000), chunkSize: 5000, container: ['lzma', 'zstd', 'zip'] },
    [`données/${'long '.repeat(20)}name.txt`]: 'wrapped in the manifest',
    empty: '',
  };
  steam.addApp({ id: 10, depots: [{ id: 11, files }] });
  const out = tempFolder();

  const { code, stderr } = await runScript(script('steam-user-download'), [steam.proxyUrl, '10', out], { steam });

  assert.equal(code, 0, stderr);
  assert.deepEqual(readTree(out), treeOf(files));
  assert.deepEqual(steam.log.violations, []);
});

test('steam-user gets the changes since a number, and none from too far back', async (t) => {
  const steam = await steamForPeers(t);
  const busy = steam.addApp({ id: 10 });
  const tooOld = busy.changeNumber;
  for (let change = 0; change < 5000; change++) busy.publish({ depots: {} });
  const recent = busy.changeNumber;
  const { changeNumber } = steam.addApp({ id: 20, needsToken: true });

  const args = [steam.proxyUrl, 0, tooOld, recent, changeNumber];
  const { json, stderr } = await runScript(script('steam-user-changes'), args, { steam });

  const listed = [[], [], [{ appid: 20, change_number: changeNumber, needs_token: true }], []];
  const expected = listed.map((appChanges) => ({ currentChangeNumber: changeNumber, appChanges }));
  assert.deepEqual(json, expected, stderr);
  assert.deepEqual(steam.log.violations, []);
});

describe('signing in', { concurrency: 2 }, () => {
  const credentials = { accountName: 'alice', password: 'pass wörd' };

  async function withAccount(t, guard) {
    const steam = await steamForPeers(t);
    const app = steam.addApp({ id: 10, access: 'licence' });
    const account = steam.addAccount({ name: 'alice', password: credentials.password, guard, packages: [app.package] });
    return { steam, account };
  }

  test('steam-user with a password gets its licences', async (t) => {
    const { steam, account } = await withAccount(t);
    assert.deepEqual(await signIn(steam, 'user', credentials), {
      steamId: account.steamId,
      packages: account.packages,
    });
  });

  test('steam-user with an authenticator code', async (t) => {
    const { steam, account } = await withAccount(t, 'deviceCode');
    const { steamId } = await signIn(steam, 'user', { ...credentials, twoFactorCode: account.deviceCode() });
    assert.equal(steamId, account.steamId);
  });

  test('steam-user renews an old token, which then stops working', async (t) => {
    const { steam, account } = await withAccount(t);
    const refreshToken = account.issueToken({ days: 5 });
    const { token } = await signIn(steam, 'user', { refreshToken, renew: true });
    assert.equal((await signIn(steam, 'user', { refreshToken: token })).steamId, account.steamId);
    assert.equal((await signIn(steam, 'user', { refreshToken })).eresult, EResult.Revoked);
  });

  test('steam-session with a wrong password is refused', async (t) => {
    const { steam } = await withAccount(t);
    const { eresult } = await signIn(steam, 'session', { ...credentials, password: 'wrong' });
    assert.equal(eresult, EResult.InvalidPassword);
  });

  test('steam-session with a mailed code, and then with the guard data instead', async (t) => {
    const { steam, account } = await withAccount(t, 'emailCode');
    const { guardData } = await signIn(steam, 'session', { ...credentials, steamGuardCode: account.emailCode });
    const { token } = await signIn(steam, 'session', { ...credentials, steamGuardMachineToken: guardData });
    assert.ok(account.refreshTokens.has(token));
    assert.equal(steam.received('Authentication.UpdateAuthSessionWithSteamGuardCode').length, 1);
  });

  for (const guard of ['deviceConfirmation', 'emailConfirmation']) {
    test(`steam-session waits for a ${guard}`, async (t) => {
      const { steam, account } = await withAccount(t, guard);
      onPoll(steam, (pending, poll) => poll === 3 && pending.approve());
      assert.ok(account.refreshTokens.has((await signIn(steam, 'session', credentials)).token));
    });
  }

  test('steam-session with a QR code that rotates', async (t) => {
    const { steam, account } = await withAccount(t);
    onPoll(steam, (pending, poll) => (poll === 1 ? pending.rotate() : pending.approve(account)));
    const { name, token } = await signIn(steam, 'qr');
    assert.equal(name, 'alice');
    assert.ok(account.refreshTokens.has(token));
  });

  test('the authenticator gives the published codes', async (t) => {
    const steam = await steamFor(t);
    const account = steam.addAccount({ name: 'bob', sharedSecret: btoa('superdupersecret') });
    assert.deepEqual([account.deviceCode(3000029), account.deviceCode(3000030)], ['94R9D', 'YRGQJ']);
  });
});
