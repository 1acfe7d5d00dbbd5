import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import dns from 'node:dns';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { needsLinux } from '../support/platform.js';
import { client, serve } from './helpers.js';

const redirectTo = (location) => (_, response) => response.writeHead(302, { location }).end('moved');

describe('redirects', () => {
  test('headers follow within an origin, and not beyond it', async (t) => {
    const other = await serve(t, (_, response) => response.end('found'));
    const first = await serve(t, (request, response) =>
      redirectTo(request.url === '/a' ? 'b' : `${other.url}/c`)(request, response),
    );
    assert.equal(String(await client(t).get(`${first.url}/a`, { headers: { mark: '1' } })), 'found');
    const seen = [...first.seen, ...other.seen].map(({ url, headers }) => `${url} ${headers.mark}`);
    assert.deepEqual(seen, ['/a 1', '/b 1', '/c undefined']);
  });

  test('a loop ends', async (t) => {
    const { url, seen } = await serve(t, redirectTo('/'));
    await assert.rejects(client(t).get(url), { code: 'network', status: 302 });
    assert.equal(seen.length, 4);
  });

  test('only HTTP is followed', async (t) => {
    const { url } = await serve(t, redirectTo('data:,text'));
    await assert.rejects(client(t).get(url), { code: 'content' });
  });
});

test('a token is sent as it is, and neither it nor a request code is logged', async (t) => {
  const { url, seen } = await serve(t, (_, response) => response.end());
  const { get, log } = client(t);
  const path = '/manifest/5/1234?token=exp=1~acl=/depot/*~hmac=ab%2F&x=y';
  await get(url + path, { shownPath: '/manifest/5' });
  assert.equal(seen[0].url, path);
  assert.deepEqual(log, [`GET ${url}/manifest/5: 200`]);
});

describe('a body into a sink', () => {
  const content = randomBytes(300_000);
  const framings = {
    'with a length': (response) => response.end(content),
    'with a length, on a connection that then closes': (response) =>
      response.setHeader('connection', 'close').end(content),
    chunked: (response) => response.write(content, () => response.end()),
    'ended by closing': ({ socket }) => socket.end(Buffer.concat([Buffer.from('HTTP/1.1 200 OK\r\n\r\n'), content])),
  };

  for (const [name, send] of Object.entries(framings)) {
    test(`arrives whole and in order, ${name}`, async (t) => {
      const { url } = await serve(t, (_, response) => send(response));
      const pieces = [];
      const body = await client(t).get(url, { sink: (piece) => sleep(5).then(() => pieces.push(piece)) });
      assert.ok(Buffer.concat(pieces).equals(content));
      assert.equal(body.length, 0);
    });
  }

  test('a body that is cut short fails', async (t) => {
    const { url } = await serve(t, (_, response) =>
      response.writeHead(200, { 'content-length': 100, connection: 'close' }).write('part', () => response.destroy()),
    );
    await assert.rejects(client(t).get(url, { sink: () => sleep(20) }), { code: 'network' });
  });

  test('an error page stays out of it', async (t) => {
    const { url } = await serve(t, (_, response) => response.writeHead(404).end('not here'));
    const sink = t.mock.fn(async () => {});
    await assert.rejects(client(t).get(url, { sink }), { status: 404 });
    assert.equal(sink.mock.callCount(), 0);
  });

  test('the size limit holds', async (t) => {
    const { url } = await serve(t, (_, response) => framings.chunked(response));
    await assert.rejects(client(t).get(url, { maxBytes: 1000, sink: async () => {} }), { code: 'content' });
  });

  test('a full disk is a fault of the disk, not of the network', async (t) => {
    const { url } = await serve(t, (_, response) => response.end(content));
    const sink = () => Promise.reject(Object.assign(new Error('no space'), { code: 'ENOSPC' }));
    await assert.rejects(client(t).get(url, { sink }), { code: 'disk' });
  });
});

describe('addresses', () => {
  // Only Linux answers on all of 127/8.
  test('--bind sets the address that requests leave from', needsLinux, async (t) => {
    const { url, seen } = await serve(t, (_, response) => response.end());
    await client(t, { bind: '127.0.0.2' }).get(url);
    assert.equal(seen[0].from, '127.0.0.2');
  });

  test('--bind holds for the connection to a proxy', needsLinux, async (t) => {
    const { url, server } = await serve(t, () => {});
    server.on('connect', (_, socket) => socket.end(`HTTP/1.1 200 OK\r\n\r\n${socket.remoteAddress}`));
    const { sockets } = client(t, { bind: '127.0.0.2', proxy: url });
    const socket = await sockets.open({ host: '127.0.0.1', port: 1 }, { tls: false });
    assert.equal((await socket.toArray()).join(''), '127.0.0.2');
  });

  test('IPv4 is tried before IPv6', async (t) => {
    const { port } = await serve(t, () => {});
    const found = [6, 4].map((family) => ({ family, address: family === 6 ? '::1' : '127.0.0.1' }));
    t.mock.method(dns, 'lookup', (_, { order }, done) =>
      setImmediate(done, null, order === 'ipv4first' ? found.toReversed() : found),
    );
    const socket = await client(t).sockets.open({ host: 'localhost', port }, { tls: false });
    assert.deepEqual(socket.autoSelectFamilyAttemptedAddresses, [`127.0.0.1:${port}`]);
  });
});

test('connections to one name share a lookup, unless it failed', async (t) => {
  const { port } = await serve(t, (_, response) => response.end('found'));
  const { mock } = t.mock.method(dns, 'lookup', (_host, _options, done) => {
    const failure = mock.callCount() === 0 && new Error('try again');
    setImmediate(done, failure, [{ address: '127.0.0.1', family: 4 }]);
  });
  const { get } = client(t);
  const url = `http://localhost:${port}/`;
  await assert.rejects(get(url), /try again/);
  const bodies = await Promise.all(Array.from({ length: 16 }, () => get(url)));
  assert.deepEqual(bodies.map(String), Array(16).fill('found'));
  assert.equal(mock.callCount(), 2);
});
