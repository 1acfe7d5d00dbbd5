import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { givesUp } from '#dist/net/retry-policy.js';
import { redialPauseMs } from '#dist/steam/cm/throttle.js';
import { failsWith, setupLibrary } from '../library/helpers.js';
import { EResult } from '../local-steam/index.js';
import { fakeClock } from '../support/clock.js';
import { manyFiles } from '../support/content.js';
import { tempFolder } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const KEY_CALL = 'ClientGetDepotDecryptionKey';
const CODE_CALL = 'ContentServerDirectory.GetManifestRequestCode';
const TOKEN_CALL = 'ContentServerDirectory.GetCDNAuthToken';
const files = manyFiles(20);
const byDefault = { env: { STEAMDL_PATIENCE: '' } };

const setupFast = (t, options) => setup(t, { ...options, clock: fakeClock() });

async function setupTenApps(t) {
  const context = await setupFast(t);
  const apps = Array.from({ length: 10 }, (_, index) => 100 + 10 * index);
  for (const id of apps) context.steam.addApp({ id, depots: [{ id: id + 1, files: { a: `app ${id}` } }] });
  return { ...context, all: (...flags) => context.run(['download', ...apps, '-o', '{app}', ...flags], byDefault) };
}

test('the policy: two minutes for an outage, 15 s for what is absent, 2 s with no network, or else a count', () => {
  const ms = 120_000;
  for (const [trouble, limit] of Object.entries({ outage: 120_000, absent: 15_000, unreachable: 2000 })) {
    assert.equal(givesUp({ ms }, trouble, 1000, limit - 1), false);
    assert.equal(givesUp({ ms }, trouble, 1, limit), true);
    assert.equal(givesUp({ ms, retries: 2 }, trouble, 3, 0), true);
  }
  assert.equal(givesUp({ ms, retries: 100 }, 'outage', 100, 10 * ms), false);
  assert.deepEqual(
    [1, 2, 3, 30].map((recent) => Math.round(redialPauseMs(recent, ms))),
    [0, 2000, 10_000, 72_000],
  );
});

describe('bad moments that pass', { concurrency: 4 }, () => {
  test('all of 20 hosts answer 503 for 3 s, and the run says what it waits for', async (t) => {
    const { steam, clock, download, assertInstalled } = await setupFast(t, { files, cdnHosts: 20 });
    const outage = clock.lasting(4500, { status: 503 });
    steam.faults.cdn = ({ kind }) => kind === 'chunk' && outage();
    const result = await download([], byDefault);
    assertInstalled(result);
    assert.match(result.stderr, /Waiting for the content servers of depot 11\. .* 503/);
  });

  for (const [death, fault] of Object.entries({
    'hang up': { reset: 'headers' },
    'say nothing': { stall: 'headers' },
  })) {
    test(`the best-ranked of 20 hosts ${death}`, async (t) => {
      const dead = fault.stall ? 3 : 11;
      const cdnHosts = Array.from({ length: 20 }, (_, rank) => (rank < dead ? { fault } : {}));
      const { download, assertInstalled } = await setup(t, { files, cdnHosts });
      assertInstalled(await download(['--timeout', 600], { env: { STEAMDL_PATIENCE: '1' } }));
    });
  }

  for (const status of [403, 404]) {
    test(`a manifest and then the chunks are ${status} on every host for 2 s`, async (t) => {
      const { steam, clock, download, assertInstalled } = await setupFast(t, { files });
      const gaps = { manifest: clock.lasting(2000, { status }), chunk: clock.lasting(2000, { status }) };
      steam.faults.cdn = ({ kind }) => gaps[kind]();
      assertInstalled(await download([], byDefault));
      assert.ok(steam.received(TOKEN_CALL).length <= 8);
    });
  }

  test('tokens that expire in mid-run are renewed once for each host', async (t) => {
    const many = manyFiles(150);
    const cdnHosts = [{ needsToken: true }, { needsToken: true }];
    const { steam, download, assertInstalled } = await setup(t, { files: many, cdnHosts });
    let served = 0;
    steam.faults.cdn = () => {
      if (++served === 80) for (const host of steam.cdn.hosts) host.expireTokens();
      return { latency: 20 };
    };
    assertInstalled(await download([], byDefault));
    for (const { name } of steam.cdn.hosts) {
      assert.ok(steam.received(TOKEN_CALL).filter(({ body }) => body.host_name === name).length <= 2);
    }
  });

  test('depot keys are unavailable for 3 s: ten apps install on one logon', async (t) => {
    const { steam, clock, all } = await setupTenApps(t);
    const busy = clock.lasting(3000, { eresult: EResult.ServiceUnavailable });
    steam.faults.cm = ({ name }) => name === KEY_CALL && busy();
    assertExit(await all(), 0);
    assert.equal(steam.received('ClientLogon').length, 1);
  });

  test('a CM that stays busy is left for another', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    steam.faults.cm = ({ name, server }) =>
      name === KEY_CALL && server === steam.log.messages[0].server && { eresult: EResult.NoConnection };
    assertInstalled(await download());
    assert.equal(steam.received('ClientLogon').length, 2);
  });

  test('every CM is out of reach for 5 s in mid-run', async (t) => {
    const { steam, clock, download, assertInstalled } = await setupFast(t, { files });
    steam.faults.cm = ({ name, attempt }) => {
      if (name !== KEY_CALL || attempt > 1) return undefined;
      steam.faults.refuseTransport = 'all';
      clock.after(5000, () => delete steam.faults.refuseTransport);
      return { disconnect: true };
    };
    assertInstalled(await download([], byDefault));
    assert.equal(steam.received('ClientLogon').length, 2);
  });

  test('the directory is down for 3 s at the start', async (t) => {
    const { steam, clock, download, assertInstalled } = await setupFast(t, { files });
    steam.faults.api = clock.lasting(3000, { status: 503 });
    assertInstalled(await download([], byDefault));
  });

  test('one chunk fails for longer than the retry time, while others arrive', async (t) => {
    // The slow file arrives in real time, so the command keeps the real clock.
    const { steam, download, assertInstalled } = await setup(t, { files: { late: 'late', slow: files['data/0.bin'] } });
    const [late] = steam.depot(11).chunkIds('late');
    const outage = fakeClock().lasting(3000, { status: 503 });
    steam.faults.cdn = ({ kind, id }) => kind === 'chunk' && (id === late ? outage() : { bytesPerSecond: 600 });
    assertInstalled(await download([], { env: { STEAMDL_PATIENCE: '2' } }));
  });
});

describe('bad moments that last', { concurrency: 4 }, () => {
  const briefly = { env: { STEAMDL_PATIENCE: '1' } };

  test('request codes stay NoConnection: with --retries 0, ten apps fail on one logon', async (t) => {
    const { steam, all } = await setupTenApps(t);
    steam.faults.cm = ({ name }) => name === CODE_CALL && { eresult: EResult.NoConnection };
    assertExit(await all('--retries', 0), 5, /NoConnection/);
    assert.equal(steam.received('ClientLogon').length, 1);
  });

  for (const fault of [{ status: 503 }, { status: 404 }, { reset: 'body' }]) {
    test(`chunks that are ${JSON.stringify(fault)} for ever are exit 5`, async (t) => {
      const { steam, download } = await setupFast(t, { files });
      steam.faults.cdn = ({ kind }) => kind === 'chunk' && fault;
      assertExit(await download([], briefly), 5, /A chunk of data/);
    });
  }

  test('a CM that hangs up at every request is not logged on to without end', async (t) => {
    const { steam, download } = await setupFast(t, { files });
    steam.faults.cm = ({ name }) => name === KEY_CALL && { disconnect: true };
    assertExit(await download([], { env: { STEAMDL_PATIENCE: '3' } }), 5);
    assert.ok(steam.received('ClientLogon').length <= 7);
  });

  test('with no network, the retry time is not waited out', async (t) => {
    const { run } = await setupFast(t);
    const env = { STEAMDL_PATIENCE: '', STEAMDL_API_URL: 'http://127.0.0.1:0' };
    assertExit(await run(['info', 10], { env, timeout: 30_000 }), 5, /Cannot reach Steam/);
  });
});

test('a library client outlives an outage that is longer than its retry time', async (t) => {
  const { steam, open } = await setupLibrary(t);
  process.env.STEAMDL_PATIENCE = '0.5';
  t.after(() => delete process.env.STEAMDL_PATIENCE);
  const client = await open({ retries: undefined });
  steam.faults.refuseTransport = 'all';
  steam.dropConnections();
  for (let call = 0; call < 2; call++) await failsWith(client.info(10), 'network');
  delete steam.faults.refuseTransport;
  assert.equal((await client.download(10, { out: tempFolder() })).files.added, 3);
});
