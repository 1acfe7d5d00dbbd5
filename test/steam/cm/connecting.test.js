import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { EResult } from '../../local-steam/index.js';
import { manyFiles } from '../../support/content.js';
import { assertExit, setup, shareProcesses } from '../../support/setup.js';

shareProcesses();

const PRODUCT_INFO = 'ClientPICSProductInfoRequest';
const files = manyFiles(6);

const first = (wanted, fault) => (message) => message.name === wanted && message.attempt === 1 && fault;
const transportsUsed = (steam) => [...new Set(steam.log.messages.map(({ transport }) => transport))];
const directoryCalls = (steam) => steam.requested('api').filter(({ path }) => path.includes('GetCMList'));

describe('transports', () => {
  test('WebSocket is the default, with one logon', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    assertInstalled(await download());
    assert.deepEqual(transportsUsed(steam), ['websocket']);
    assert.equal(steam.received('ClientLogon').length, 1);
  });

  test('--transport tcp does the encrypted handshake', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    assertInstalled(await download(['--transport', 'tcp']));
    assert.deepEqual(transportsUsed(steam), ['tcp']);
  });

  test('TCP takes over when no WebSocket connects', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    steam.faults.refuseTransport = 'websocket';
    assertInstalled(await download());
    assert.deepEqual(transportsUsed(steam), ['tcp']);
  });

  test('a CM whose certificate is not trusted is not spoken to', async (t) => {
    const { steam, run } = await setup(t, { files });
    const env = { NODE_EXTRA_CA_CERTS: undefined };
    assertExit(await run(['info', 10, '--transport', 'websocket', '--retries', 1], { env }), 5);
    assert.deepEqual(steam.log.messages, []);
  });
});

describe('finding a CM', () => {
  test('the list is kept, so a later run survives the directory being down', async (t) => {
    const { steam, run } = await setup(t, { files });
    assertExit(await run(['info', 10]), 0);
    steam.faults.api = () => ({ status: 503 });
    assertExit(await run(['info', 10]), 0);
  });

  test('with no directory and no kept list, the run is exit 5', async (t) => {
    const { steam, run } = await setup(t, { files });
    steam.faults.api = () => ({ status: 503 });
    assertExit(await run(['info', 10, '--retries', 1]), 5);
  });

  test('--cm needs no directory', async (t) => {
    const { steam, run } = await setup(t, { files, decoys: false });
    const { endpoint } = steam.cmList.findLast(({ type }) => type === 'websockets');
    assertExit(await run(['info', 10, '--cm', endpoint]), 0);
    assert.deepEqual(directoryCalls(steam), []);
  });
});

describe('restricted networks', () => {
  const hidden = { files, behindProxy: true, decoys: false };

  test('--proxy carries the Web API, the CM and the CDN', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, hidden);
    assertInstalled(await download(['--proxy', steam.proxyUrl]));
  });

  test('--proxy carries TCP too', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, hidden);
    assertInstalled(await download(['--proxy', steam.proxyUrl, '--transport', 'tcp']));
  });

  test('the proxy variables do the same', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, hidden);
    assertInstalled(await download([], { env: { HTTPS_PROXY: steam.proxyUrl, HTTP_PROXY: steam.proxyUrl } }));
  });

  test('NO_PROXY exempts a host', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    const env = { HTTPS_PROXY: steam.proxyUrl, HTTP_PROXY: steam.proxyUrl, NO_PROXY: '127.0.0.1' };
    assertInstalled(await download([], { env }));
    assert.deepEqual(steam.log.tunnels, []);
  });

  test('only port 443 is open', async (t) => {
    const cdnHosts = [{}, { listing: { https_support: 'optional' } }, { https: true }];
    const { steam, download, assertInstalled } = await setup(t, { ...hidden, cms: 6, cdnHosts });
    steam.faults.openPorts = [443];
    assertInstalled(await download(['--proxy', steam.proxyUrl]));
  });
});

describe('staying connected', { concurrency: 2 }, () => {
  test('TryAnotherCM at logon, then a drop in the middle of the download', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files, cdnHosts: 1 });
    steam.faults.cm = first('ClientLogon', { eresult: EResult.TryAnotherCM });
    const [host] = steam.cdn.hosts;
    host.fault = ({ kind }) => {
      if (kind !== 'chunk' || host.needsToken) return;
      // From here on the client needs a token, so it cannot finish without a CM.
      host.needsToken = true;
      steam.dropConnections();
    };

    assertInstalled(await download());
    const logons = steam.received('ClientLogon');
    assert.equal(logons.length, 3);
    assert.notEqual(logons[0].server, logons[1].server);
  });

  const setbacks = {
    'a logon that is never answered': first('ClientLogon', { drop: true }),
    'a request that is never answered': first('ClientGetDepotDecryptionKey', { drop: true }),
    'a hang-up with a job open': first(PRODUCT_INFO, { disconnect: true }),
    DestJobFailed: first(PRODUCT_INFO, { jobFailed: true }),
    ClientServerUnavailable: first('ClientPICSAccessTokenRequest', { unavailable: true }),
    'a busy service': first('ContentServerDirectory.GetManifestRequestCode', { eresult: EResult.Busy }),
  };
  for (const [setback, fault] of Object.entries(setbacks)) {
    test(`${setback} is tried again`, async (t) => {
      const { steam, download, assertInstalled } = await setup(t, { files });
      steam.faults.cm = fault;
      assertInstalled(await download(['--timeout', 1]));
    });
  }

  test('TryAnotherCM from every CM is exit 5', async (t) => {
    const { steam, run } = await setup(t, { files });
    steam.faults.cm = ({ name }) => name === 'ClientLogon' && { eresult: EResult.TryAnotherCM };
    assertExit(await run(['info', 10, '--retries', 1]), 5);
  });

  test('a rate-limited logon is exit 8, and is not repeated', async (t) => {
    const { steam, run } = await setup(t, { files });
    steam.faults.cm = ({ name }) => name === 'ClientLogon' && { eresult: EResult.RateLimitExceeded };
    assertExit(await run(['info', 10]), 8);
    assert.equal(steam.received('ClientLogon').length, 1);
  });

  test('heartbeats go on while only the CDN is busy', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files, heartbeatSeconds: 1 });
    steam.faults.cdn = ({ kind }) => kind === 'chunk' && { latency: 3500 };

    assertInstalled(await download());
    assert.ok(steam.received('ClientHeartBeat').length >= 2);
    assert.equal(steam.received('ClientLogon').length, 1);
  });
});

describe('app info', { concurrency: 2 }, () => {
  const asksForApps = ({ name, body }) => name === PRODUCT_INFO && Boolean(body.apps);

  test('5 s late, in three parts, gzipped in a Multi', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    steam.faults.cm = (message) => asksForApps(message) && { delay: 5000, parts: 3, multi: 'gzip' };
    assertInstalled(await download());
  });

  test('a job outlasts the time-out while Steam says that it is still running', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    steam.faults.cm = async (message) => {
      for (let beat = 0; asksForApps(message) && beat < 10; beat++) {
        message.connection.send(message.connection.jobNotice(message, 'JobHeartbeat'));
        await sleep(250);
      }
    };

    assertInstalled(await download(['--timeout', 1]));
    assert.equal(steam.log.messages.filter(asksForApps).length, 1);
  });

  test('offered over HTTP instead of inline', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    steam.faults.cm = (message) => asksForApps(message) && { overHttp: true };
    assertInstalled(await download());
  });
});
