import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { EResult } from '../../local-steam/index.js';
import { fakeClock } from '../../support/clock.js';
import { manyFiles, noise } from '../../support/content.js';
import { readTree } from '../../support/folders.js';
import { assertExit, setup, shareProcesses } from '../../support/setup.js';

shareProcesses();

const TOKEN_CALL = 'ContentServerDirectory.GetCDNAuthToken';
const files = manyFiles(20);

const onChunks = (fault) => (request) => (request.kind === 'chunk' ? fault : undefined);

describe('choosing hosts', () => {
  test('a host that insists on HTTPS gets it', async (t) => {
    const { download, assertInstalled } = await setup(t, { files, cdnHosts: [{ https: true }] });
    assertInstalled(await download());
  });

  test('a host that is limited to this app is used', async (t) => {
    const { download, assertInstalled } = await setup(t, { files, cdnHosts: [{ listing: { allowed_app_ids: [10] } }] });
    assertInstalled(await download());
  });

  test('with no usable host listed, the run is exit 5', async (t) => {
    const { steam, download } = await setup(t, { files, cdnHosts: 0 });
    assertExit(await download(['--retries', 1]), 5);
    assert.deepEqual(steam.log.violations, []);
  });
});

describe('refusals', () => {
  test('one host wants a token, and another refuses the depot and has no token to give', async (t) => {
    const cdnHosts = [{ needsToken: true }, { fault: { status: 403 } }];
    const { steam, download, assertInstalled } = await setup(t, { files, cdnHosts });
    const [wanting, refusing] = steam.cdn.hosts;
    steam.faults.cm = ({ name, body }) =>
      name === TOKEN_CALL && body.host_name === refusing.name && { eresult: EResult.Fail };

    assertInstalled(await download());
    assert.equal(steam.received(TOKEN_CALL).filter(({ body }) => body.host_name === wanting.name).length, 1);
  });

  test('a stale request code is replaced', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    steam.faults.cdn = ({ kind, attempt }) => {
      if (kind === 'manifest' && attempt === 1) steam.expireRequestCodes();
    };

    assertInstalled(await download());
    assert.equal(steam.received('ContentServerDirectory.GetManifestRequestCode').length, 2);
  });

  test('Retry-After is waited out when there is no other host', async (t) => {
    const clock = fakeClock();
    const { steam, download, assertInstalled } = await setup(t, { files: { a: 'a' }, cdnHosts: 1, clock });
    const times = [];
    steam.faults.cdn = ({ kind, attempt }) => {
      if (kind !== 'chunk') return undefined;
      times.push(clock.now());
      return attempt === 1 ? { status: 429, headers: { 'retry-after': '2' } } : undefined;
    };

    assertInstalled(await download());
    assert.ok(times[1] - times[0] >= 1900);
  });
});

describe('failures', () => {
  test('a chunk that is 503 three times arrives, from another host', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files });
    const [flaky] = steam.depot(11).chunkIds('data/3.bin');
    steam.faults.cdn = ({ id, attempt }) => id === flaky && attempt <= 3 && { status: 503 };

    assertInstalled(await download());
    const servers = steam
      .requested('chunk')
      .filter(({ id }) => id === flaky)
      .map(({ server }) => server);
    assert.equal(servers.length, 4);
    assert.notEqual(servers[0], servers[1]);
  });

  test('a chunk that is 503 for ever is exit 5 naming the file, and the rest is kept', async (t) => {
    const { steam, out, download, assertInstalled } = await setup(t, { files });
    const [lost] = steam.depot(11).chunkIds('data/3.bin');
    steam.faults.cdn = ({ id }) => id === lost && { status: 503 };

    assertExit(await download(['--retries', 2]), 5, /data\/3\.bin/);
    assert.equal(readTree(out)['data/3.bin'], undefined);

    steam.faults.cdn = undefined;
    steam.log.clear();
    assertInstalled(await download());
    assert.deepEqual(
      steam.requested('chunk').map(({ id }) => id),
      [lost],
    );
  });

  const brokenHosts = {
    'has nothing': { status: 404 },
    'hangs up at once': { reset: 'headers' },
    'hangs up halfway': { reset: 'body' },
    'serves damaged bytes': { corrupt: true },
    'serves a sign-in page': { body: '<html>Welcome to the hotel network</html>' },
  };
  for (const [behaviour, fault] of Object.entries(brokenHosts)) {
    test(`when the best host ${behaviour}, another is used`, async (t) => {
      const { download, assertInstalled } = await setup(t, { files, cdnHosts: [{ fault }, {}] });
      assertInstalled(await download());
    });
  }

  test('a chunk that is damaged on every host is exit 6, and is not written', async (t) => {
    const { steam, out, download } = await setup(t, { files: { 'a.bin': noise(5000) } });
    steam.faults.cdn = onChunks({ corrupt: true });

    assertExit(await download(['--retries', 2]), 6, /a\.bin/);
    assert.deepEqual(readTree(out), {});
  });

  for (const encoding of ['chunked', 'gzip']) {
    test(`${encoding} bodies are read`, async (t) => {
      const { download, assertInstalled } = await setup(t, { files, cdnHosts: [{ fault: { [encoding]: true } }] });
      assertInstalled(await download());
    });
  }
});

describe('silence', { concurrency: true }, () => {
  test('a host that says nothing and one that stalls after its headers do not hang the run', async (t) => {
    const cdnHosts = [{ fault: { stall: 'headers' } }, { fault: { stall: 'body' } }, {}];
    const { download, assertInstalled } = await setup(t, { files, cdnHosts });
    assertInstalled(await download(['--timeout', 1]));
  });

  test('slow but steady is not a time-out', async (t) => {
    const cdnHosts = [{ fault: onChunks({ bytesPerSecond: 10_000 }) }];
    const { download, assertInstalled } = await setup(t, { files: { slow: noise(30_000) }, cdnHosts });
    assertInstalled(await download(['--timeout', 1, '--retries', 0]));
  });

  test('when every host is silent, the run is exit 5', async (t) => {
    const { steam, download } = await setup(t, { files: { a: 'a' }, cdnHosts: 2 });
    steam.faults.cdn = onChunks({ stall: 'headers' });
    assertExit(await download(['--timeout', 1, '--retries', 1]), 5);
  });
});
