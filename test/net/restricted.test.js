import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const files = { 'a.txt': 'through the proxy' };
/** Only a proxy can reach these servers, so a download that succeeds made every connection through it. */
const hidden = { files, behindProxy: true, decoys: false };

const withLogin = (url, login) => url.replace('//', `//${login}@`);

describe('a SOCKS5 proxy', () => {
  test('carries the Web API, the WebSocket and the CDN', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, hidden);
    assertInstalled(await download(['--transport', 'websocket'], { env: { HTTPS_PROXY: steam.socksUrl } }));
  });

  test('carries TCP, with a password that is never shown', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, hidden);
    steam.faults.proxyLogin = 'me:top@secret';
    const ALL_PROXY = withLogin(steam.socksUrl, 'me:top%40secret').replace('socks5', 'socks5h');
    const result = await download(['--transport', 'tcp', '--verbose'], { env: { ALL_PROXY } });
    assertInstalled(result);
    assert.doesNotMatch(result.stdout + result.stderr, /secret/);
  });

  for (const NO_PROXY of ['*', '127.0.0.0/8']) {
    test(`carries nothing with NO_PROXY=${NO_PROXY}`, async (t) => {
      const { steam, download, assertInstalled } = await setup(t, { files });
      assertInstalled(await download([], { env: { HTTPS_PROXY: steam.socksUrl, NO_PROXY } }));
      assert.deepEqual(steam.log.tunnels, []);
    });
  }
});

describe('a refusal that waiting does not mend', () => {
  for (const [kind, key] of Object.entries({ 'an HTTP': 'proxyUrl', 'a SOCKS5': 'socksUrl' })) {
    test(`${kind} proxy that refuses the password is named, and the password is not`, async (t) => {
      const { steam, download } = await setup(t, hidden);
      steam.faults.proxyLogin = 'me:right';
      const result = await download(['--proxy', withLogin(steam[key], 'me:secret'), '--verbose']);
      assert.doesNotMatch(result.stdout + result.stderr, /secret/);
      assertExit(result, 5, /refused the user name and password/, /proxy's credentials/);
    });
  }

  for (const [where, options] of Object.entries({ 'the Web API': hidden, 'a CM': { files, decoys: false } })) {
    test(`an unknown certificate at ${where} points to NODE_EXTRA_CA_CERTS`, async (t) => {
      const { steam, download } = await setup(t, options);
      const args = ['--proxy', steam.proxyUrl, '--transport', 'websocket'];
      const result = await download(args, { env: { NODE_EXTRA_CA_CERTS: undefined } });
      assertExit(result, 5, /certificate of .* was refused/, /NODE_EXTRA_CA_CERTS/);
    });
  }
});
