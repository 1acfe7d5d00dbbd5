// Slow answers, refusals and rate limits: what is asked of Steam, and how often.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { holdMs } from '#dist/steam/cm/throttle.js';
import { failsWith, setupLibrary } from '../library/helpers.js';
import { EResult } from '../local-steam/index.js';
import { fakeClock } from '../support/clock.js';
import { readTree } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { setupAccount } from './auth/helpers.js';

shareProcesses();

const INFO_CALL = 'ClientPICSProductInfoRequest';
const KEY_CALL = 'ClientGetDepotDecryptionKey';
const CODE_CALL = 'ContentServerDirectory.GetManifestRequestCode';
const TOKEN_CALL = 'ContentServerDirectory.GetCDNAuthToken';
const PASSWORD_CALL = 'ClientCheckAppBetaPassword';
const LIMITED = { eresult: EResult.RateLimitExceeded };
const files = { 'a.txt': 'hello' };
const range = (count, first, step = 1) => Array.from({ length: count }, (_, index) => first + step * index);
const logons = (steam) => steam.received('ClientLogon').length;

describe("one host's 401", { concurrency: 4 }, () => {
  for (const refused of ['manifest', 'chunk']) {
    test(`for a ${refused} brings a token`, async (t) => {
      const { steam, download, assertInstalled } = await setup(t, { files, cdnHosts: [{ needsToken: true }] });
      const open = { body: steam.depot(11).manifest().body };
      steam.faults.cdn = ({ kind, query }) => !query && (kind === refused ? { status: 401 } : open);
      assertInstalled(await download(['--retries', 0]));
      assert.deepEqual([steam.received(TOKEN_CALL).length, steam.received(CODE_CALL).length], [1, 1]);
    });
  }

  test('leads to other hosts', async (t) => {
    const refusing = { fault: { status: 401 } };
    const { download, assertInstalled } = await setup(t, { files, cdnHosts: [refusing, refusing, refusing, {}] });
    assertInstalled(await download(['--retries', 0]));
  });

  test('is exit 4 only if all agree, after one new request code', async (t) => {
    const { steam, download } = await setup(t, { files, clock: fakeClock() });
    steam.faults.cdn = () => ({ status: 401 });
    assertExit(await download(), 4, /refused by the content servers/);
    assert.equal(steam.received(CODE_CALL).length, 2);
  });
});

describe('a slow answer', { concurrency: 4 }, () => {
  for (const [slow, transport] of [
    [INFO_CALL, 'websocket'],
    [KEY_CALL, 'tcp'],
    ['ClientLogon', 'websocket'],
  ]) {
    test(`to ${slow} over ${transport} is waited for, on one logon`, async (t) => {
      const { steam, download, assertInstalled } = await setup(t, { files });
      steam.faults.cm = ({ name, attempt }) => name === slow && attempt === 1 && { delay: 1500 };
      assertInstalled(await download(['--timeout', 1, '--transport', transport]));
      assert.equal(logons(steam), 1);
    });
  }

  test('is not waited for on a connection with no sign of life', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    steam.faults.cm = ({ name }) => name !== 'ClientLogon' && logons(steam) === 1 && { drop: true };
    assertInstalled(await download(['--timeout', 1, '--transport', 'tcp'], { env: { STEAMDL_PATIENCE: '6000' } }));
    assert.equal(logons(steam), 2);
  });

  test('has a deadline all the same', async (t) => {
    const { steam, download } = await setup(t, { files });
    steam.faults.cm = ({ name }) => name === KEY_CALL && { drop: true };
    assertExit(await download(['--timeout', 1, '--retries', 0]), 5, /did not answer the request for the depot key/);
  });
});

describe('a rate limit', { concurrency: 2 }, () => {
  test('at the 11th of 120 items stops the asking, and the first ten install', async (t) => {
    const { steam, run, out } = await setup(t);
    steam.addApp({ id: 10, workshopDepot: 15, depots: [{ id: 11, files }] });
    const items = range(120, 1000);
    for (const id of items) steam.addWorkshopItem({ id, app: 10, files: { mod: `${id}` } });
    steam.faults.cm = ({ name, attempt }) => name === CODE_CALL && attempt > 10 && LIMITED;
    assertExit(await run(['workshop', ...items, '-o', out]), 8, /rate-limiting/);
    t.diagnostic(`${steam.received(CODE_CALL).length} request codes`);
    assert.ok(steam.received(CODE_CALL).length <= 26);
    assert.equal(Object.keys(readTree(out)).filter((path) => path.endsWith('mod')).length, 10);
  });

  test('on keys stops the other apps', async (t) => {
    const { steam, run } = await setup(t);
    const apps = range(40, 100, 10);
    for (const id of apps) steam.addApp({ id, depots: [{ id: id + 1, files }] });
    steam.faults.cm = ({ name }) => name === KEY_CALL && LIMITED;
    assertExit(await run(['download', ...apps, '-o', '{app}']), 8);
    t.diagnostic(`${steam.received(KEY_CALL).length} keys`);
    assert.ok(steam.received(KEY_CALL).length <= 16);
    assert.equal(logons(steam), 1);
  });
});

test('a library client that is rate-limited twice stops asking, and recovers later', async (t) => {
  assert.deepEqual(
    [1, 2, 3, 30].map((limits) => holdMs(limits, 120_000)),
    [0, 5000, 10_000, 240_000],
  );
  const { steam, open } = await setupLibrary(t);
  const client = await open();
  steam.faults.cm = ({ name, header, connection }) => {
    const refusal = { jobid_target: header.jobid_source, ...LIMITED };
    return (
      name === 'ClientPICSAccessTokenRequest' && {
        packets: [connection.packet('ClientPICSAccessTokenResponse', {}, refusal)],
      }
    );
  };
  for (let call = 0; call < 10; call++) await failsWith(client.info(10), 'rate-limited');
  assert.equal(steam.received('ClientPICSAccessTokenRequest').length, 2);
  steam.faults.cm = undefined;
  const now = performance.now.bind(performance);
  t.mock.method(performance, 'now', () => now() + 5000);
  assert.equal((await client.info(10)).app, 10);
});

describe('logons in an outage are few', { concurrency: 3 }, () => {
  const outages = {
    'that are refused': ({ name }) => name === 'ClientLogon' && { eresult: EResult.ServiceUnavailable },
    'after hang-ups': ({ name }) => name === KEY_CALL && { disconnect: true },
    'counting the anonymous one': ({ name, body }) =>
      name === 'ClientLogon' && !body.access_token && { disconnect: true },
  };
  for (const [which, fault] of Object.entries(outages)) {
    test(which, async (t) => {
      const { steam, run, byToken } = await setupAccount(t, { clock: fakeClock() });
      steam.addApp({ id: 20, access: 'anonymousOnly', depots: [{ id: 21, files }] });
      steam.faults.cm = fault;
      assertExit(await run(['download', 20, '-o', 'out'], { env: { ...byToken, STEAMDL_PATIENCE: '12' } }), 5);
      t.diagnostic(`${logons(steam)} logons`);
      assert.ok(logons(steam) <= 7);
    });
  }
});

test('of 150 DLC that hide branches, the password is tried on the likeliest few', async (t) => {
  const ids = range(150, 1000, 10);
  const { steam, alice, app, download, out, byToken } = await setupAccount(t, {
    app: { extended: { listofdlc: ids.join() } },
  });
  const hidden = { branch: 'beta', password: 'open sesame', hidden: true };
  app.publish({ ...hidden, depots: { 11: files } });
  const dlc = ids.map((id) => {
    const one = steam.addApp({
      id,
      type: 'DLC',
      access: 'licence',
      depots: [{ id: id + 1, files: { [id]: 'public' } }],
    });
    one.publish({ ...hidden, branch: 'staff', password: 'another', depots: { [id + 1]: { [id]: 'staff' } } });
    if (id === 1000) one.publish({ ...hidden, depots: { 1001: { 1000: 'beta' } } });
    alice.packages.push(one.package);
    return one;
  });
  dlc[70].publish({ ...hidden, depots: { 1701: { 1700: 'beta' } } });
  const args = ['--branch', 'beta', '--branch-password', 'open sesame'];
  assertExit(await download(args, { env: byToken }), 0, /not tried on these/);
  assert.equal(steam.received(PASSWORD_CALL).length, 7);
  assert.deepEqual([readTree(out)[1700], readTree(out)[1000]].map(String), ['beta', 'public']);
  assertExit(await download([...args, '--depot', 1001], { env: byToken }), 0);
  assert.equal(String(readTree(out)[1000]), 'beta');
  assert.equal(steam.received(PASSWORD_CALL).length, 9);
});
