// The healthy cases are in ../mirror/lan.test.js, with real nginx.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

test('doctor says what is wrong with a LanCache, and whether a download survives it', async (t) => {
  const { steam, run } = await setup(t, { files: { a: 'hello' }, cdnHosts: 1 });
  const [chunk] = steam.depot(11).chunks.values();
  const server = createServer(({ url }, response) => response.end(url.includes('/chunk/') ? chunk : 'Welcome'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  const doctor = async (...address) => {
    const result = await run(['doctor', 10, '--lancache', ...address]);
    assertExit(result, 5);
    return result.stdout.replace(/\s+/g, ' ');
  };

  assert.match(await doctor(), /does not resolve to a private.*DNS server.*Failed: lancache\. A download should still/);
  assert.match(
    await doctor(`127.0.0.1:${server.address().port}`),
    /not as a LanCache does.*does not say if it was a hit.*Failed: heartbeat\. A download should still/,
  );
  const unreachable = await doctor('attic.example.test:8080');
  assert.match(unreachable, /leave out --lancache.*a download fails at: lancache chunk/);
  assert.doesNotMatch(unreachable, /attic/);
});
