// docs/nginx.conf, in real nginx.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { skip as cannotDecrypt } from '../local-steam/peers/skip.js';
import { runScript } from '../support/command.js';
import { readTree, tempFolder } from '../support/folders.js';
import { serveLan } from '../support/lan.js';
import { needsNginx } from '../support/nginx.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { assertTree, chunksFetched, version } from './helpers.js';

shareProcesses();

/** Only the local Steam's proxy and the DNS stub know it. */
const HOST = 'stand-in.steamcontent.com';
const [HELD, ABSENT] = ['a', 'b'].map((digit) => `/depot/11/chunk/${digit.repeat(40)}`);

/** A mirror of app 10's first build behind nginx. Steam has a second, with two chunks that the mirror lacks. */
async function setupLan(t, { needsToken } = {}) {
  const cdnHosts = [{ publicName: HOST, needsToken }];
  const user = await setup(t, { files: version(0), cdnHosts, decoys: false, namedCms: true });
  const { steam, app, cwd } = user;
  const root = join(cwd, 'mirror');
  const run = (...args) => user.run([...args, '--proxy', steam.proxyUrl]);
  assertExit(await run('mirror', 10, '-o', root, '--with-keys'), 0);
  const held = readdirSync(join(root, 'depot/11/chunk'));
  app.publish({ depots: { 11: version(1) } });
  const lacking = ['game.bin', 'version.txt'].map((path) => steam.depot(11).chunkIds(path).at(-1)).sort();
  const lan = await serveLan(t, { root, originPort: steam.cdn.hosts[0].port });
  steam.log.clear();
  return { ...user, run, root, lan, held, lacking };
}

/** nginx before a few files, and an origin that notes all that reaches it, whatever the host. */
async function setupOrigin(t, http) {
  const root = tempFolder();
  const secrets = ['.keys/11.key', '.steamdl/asked/10-a.json', 'apps/.hidden.json', 'steamdl.json'];
  const files = { [HELD]: 'held', 'depot/11/manifest/7/5': 'stored', 'apps/10.json': '{}' };
  for (const [path, content] of [...Object.entries(files), ...secrets.map((path) => [path, 'secret'])]) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  const origin = { seen: [], status: 200, headers: {} };
  const server = createServer(({ method, url, headers }, response) => {
    origin.seen.push({ method, url, headers });
    response.writeHead(origin.status, { 'content-length': 6, ...origin.headers }).end('origin');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  const { port } = server.address();
  return { origin, server, port, secrets, lan: await serveLan(t, { root, originPort: port, http }) };
}

/** Sends the request as it is written, which an HTTP client would tidy. */
async function ask({ address }, target, { host = HOST, method = 'GET', more = [], body = '' } = {}) {
  const socket = connect(Number(address.split(':')[1]), '127.0.0.1');
  socket.write([`${method} ${target} HTTP/1.1`, `Host: ${host}`, 'Connection: close', ...more, '', body].join('\r\n'));
  const [head, content] = (await text(socket)).split('\r\n\r\n');
  return { status: Number(head.split(' ')[1]), head, body: content };
}

test('--from takes a game, its items and a hosted item from nginx, and nothing from Steam', needsNginx, async (t) => {
  const { steam, run, root, out, lan } = await setupLan(t);
  steam.addApp({ id: 20, workshopDepot: 25, depots: [{ id: 21, files: { game: 'game' } }] });
  steam.addWorkshopItem({ id: 1, app: 20, files: { pak: 'rifles' } });
  steam.addWorkshopItem({ id: 2, app: 20, filename: 'map', content: 'desert' });
  steam.addWorkshopItem({ id: 100, app: 20, children: [1, 2] });
  assertExit(await run('mirror', 20, '--workshop', 100, '-o', root), 0);
  steam.log.clear();
  assertExit(await run('download', 20, '--workshop', 100, '--from', `http://${lan.address}`, '-o', out), 0);
  const tree = readTree(out);
  assert.deepEqual([tree.game, tree['mods/1/pak'], tree['mods/2/map']], ['game', 'rifles', 'desert']);
  assert.deepEqual([...['chunk', 'manifest', 'file'].flatMap((kind) => steam.requested(kind)), ...lan.resolved], []);
});

test('--lancache takes what the mirror has from disk, and the rest from Steam with a token', needsNginx, async (t) => {
  const { steam, run, root, out, lan, lacking } = await setupLan(t, { needsToken: true });
  const [spoilt] = steam.depot(11).chunkIds('game.bin');
  writeFileSync(join(root, 'depot/11/chunk', spoilt), Buffer.alloc(64));
  // The stand-in takes a token only as the whole query.
  steam.faults.cdn = ({ id }) => id === spoilt && { status: 200, body: steam.depot(11).chunks.get(id) };
  assertExit(await run('download', 10, '--lancache', lan.address, '-o', out), 0);
  assertTree(out, version(1));
  const served = steam.requested('chunk').filter(({ status }) => status === 200);
  assert.deepEqual(served.map(({ id }) => id).sort(), [...lacking, spoilt].sort());
  assert.ok(served.every(({ headers }) => headers['x-lancache-processed-by']));
  assert.deepEqual([...new Set(lan.resolved)], [HOST]);
  assert.doesNotMatch(lan.log(), /token|hmac/);
});

test('steam-user downloads through nginx', { skip: needsNginx.skip || cannotDecrypt }, async (t) => {
  const { steam, out, lan, lacking } = await setupLan(t);
  // It knows no LanCache, but connects to `host` and names `vhost`, as a client of one does.
  steam.cdn.hosts[0].listing = { host: lan.address };
  const script = fileURLToPath(new URL('../local-steam/peers/steam-user-download.js', import.meta.url));
  assertExit(await runScript(script, [steam.proxyUrl, '10', out], { steam }), 0);
  assertTree(out, version(1));
  assert.deepEqual(chunksFetched(steam).sort(), lacking);
  const [{ code, headers }] = steam.requested('manifest');
  assert.ok(headers['x-lancache-processed-by']);
  assert.ok(!lan.log().includes(code));
});

test("nginx passes on Steam's paths as they are, and gives back Steam's answer", needsNginx, async (t) => {
  const { lan, origin, server, port } = await setupOrigin(t);
  const coded = '/depot/11/manifest/7/5/16311532807010240413';
  const targets = [`${ABSENT}?token=e=1~acl=/depot/*%2f&v=1`, `${HELD}?v=1&nocache=1`, coded, '/depot/11/patch/7/8'];
  for (const target of targets) assert.match((await ask(lan, target)).head, /200 OK.*Cache-Status: MISS/s);
  assert.deepEqual(
    origin.seen.map(({ url, headers }) => `${headers.host}${url}`),
    targets.map((target) => HOST + target),
  );
  assert.match((await ask(lan, HELD)).head, /Content-Length: 4.*Cache-Status: HIT/s);
  assert.match((await ask(lan, '/apps/10.json')).head, /Cache-Control: no-cache/);
  assert.match((await ask(lan, '/lancache-heartbeat', { host: lan.address })).head, /204.*X-LanCache-Processed-By/s);
  assert.equal((await ask(lan, '/server-status')).status, 200);
  for (const host of ['steampipe.akamaized.net', 'a.b.STEAMCONTENT.com'])
    assert.equal((await ask(lan, ABSENT, { host })).body, 'origin');

  await ask(lan, ABSENT, { more: ['Cookie: a', 'Authorization: b', 'Content-Length: 1'], body: 'c' });
  assert.deepEqual(Object.keys(origin.seen.at(-1).headers).sort(), ['connection', 'host', 'x-lancache-processed-by']);

  const location = `http://127.0.0.1:${port}/elsewhere`;
  origin.headers = { location, 'x-accel-redirect': '/apps/10.json' };
  for (origin.status of [200, 302, 401, 403, 404, 418, 503]) {
    origin.seen.length = 0;
    const { status, head, body } = await ask(lan, coded);
    assert.deepEqual([status, body, origin.seen.length], [origin.status, 'origin', 1]);
    assert.ok(head.includes(location));
  }
  await once(server.close(), 'close');
  assert.equal((await ask(lan, `${coded}?token=1`)).status, 502);
  assert.doesNotMatch(lan.log(), /token|16311532807010240413/);
});

test('nginx passes on nothing else, and keeps the private parts of a mirror', needsNginx, async (t) => {
  const { lan, origin, port, secrets } = await setupOrigin(t, 'set_real_ip_from 127.0.0.1;');
  const refuses = async (statuses, target, options) => {
    const { status, body } = await ask(lan, target, options);
    assert.ok(statuses.includes(status), `${status} for ${target} ${JSON.stringify(options)}`);
    assert.doesNotMatch(body, /secret|stored|held/);
  };
  const others = ['other.test', 'localhost', '127.0.0.1', `127.0.0.1:${port}`, '[::1]', `${HOST}:${port}`, `${HOST}.`];
  const alike = [
    `${HOST}.test`,
    `${HOST}@other.test`,
    `other.test#${HOST}`,
    `other.test?${HOST}`,
    `other.test ${HOST}`,
  ];
  const near = [
    'stand-in-steamcontent.com',
    'a.steamcontent-com',
    'stand-in.akamaized.net',
    'steampipe.akamaized.net.test',
  ];
  for (const host of [...others, ...alike, ...near, 'lancache.steamcontent.com', 'LanCache.steamcontent.com'])
    for (const target of [ABSENT, '/depot/11/manifest/7/5/1']) await refuses([400, 404], target, { host });
  await refuses([400], ABSENT, { more: ['Host: other.test'] });
  await refuses([404], `http://other.test${ABSENT}`);
  await refuses([404], `http://${HOST}:${port}${ABSENT}`);
  await refuses([404], `http://${HOST}${ABSENT}`, { host: 'other.test' });
  for (const method of ['POST', 'PUT', 'DELETE', 'OPTIONS']) await refuses([405], ABSENT, { method });
  await refuses([400, 405], `${HOST}:${port}`, { method: 'CONNECT' });
  for (const target of [
    '/',
    '/depot/',
    '/apps/',
    '/other',
    `${ABSENT}/x`,
    `${ABSENT}%0a`,
    `/x/..${ABSENT}`,
    `/${ABSENT}`,
  ])
    await refuses([404], target);
  for (const path of secrets)
    for (const target of [path, `/${path}`, `apps/../${path}`, `apps/%2e%2e%2f${path}`, path.replace('.', '%2e')])
      for (const host of [HOST, lan.address]) await refuses([404], `/${target}`, { host });
  for (const target of [HELD, ABSENT, `${HELD}?nocache=1`, '/apps/10.json', '/depot/11/patch/7/8'])
    await refuses([403], target, { more: ['X-Real-IP: 203.0.113.1'] });
  assert.deepEqual([origin.seen, lan.resolved], [[], []]);
});

test("where Steam's hosts resolve to nginx itself, a download and doctor say so", needsNginx, async (t) => {
  const { run, out } = await setupLan(t);
  const lan = await serveLan(t, { root: tempFolder() });
  assertExit(await run('download', 10, '--lancache', lan.address, '-o', out), 5, /forwarding requests to itself/);
  const { stdout } = await run('doctor', 10, '--lancache', lan.address);
  assert.match(stdout, /FAILED +lancache chunk.*\n.*forwarding requests to itself.*\n.*upstream DNS/);
  assert.equal((await ask(lan, '/server-status', { more: ['X-LanCache-Processed-By: another'] })).status, 200);
});

test("a cache's redirect is followed through the proxy, though the cache itself is asked directly", async (t) => {
  const { steam, download, assertInstalled } = await setup(t, { files: { a: 'hello' }, behindProxy: true });
  const server = createServer(({ url, headers }, response) =>
    response.writeHead(302, { location: `http://${headers.host}${url}` }).end(),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  assertInstalled(await download(['--proxy', steam.proxyUrl, '--lancache', `127.0.0.1:${server.address().port}`]));
  assert.equal(steam.requested('chunk')[0].headers['user-agent'], 'steamdl');
});

test('doctor tells a hit, a miss and a damaged chunk', needsNginx, async (t) => {
  const { steam, run, root, lan, held } = await setupLan(t);
  const chunkStep = async (code, address = lan.address) => {
    const result = await run('doctor', 10, '--lancache', address, '--json');
    assertExit(result, code);
    const steps = result.json.steps.filter(({ name }) => /lancache|heartbeat/.test(name));
    assert.deepEqual(
      steps.slice(0, 2).map(({ ok }) => ok),
      [true, true],
    );
    return steps[2];
  };
  steam.addApp({ id: 10, depots: [{ id: 11, key: steam.depot(11).key, files: version(0) }] });
  assert.equal((await chunkStep(0)).detail, 'whole, for 1 of 1 host: a hit');
  const empty = await serveLan(t, { root: tempFolder(), originPort: steam.cdn.hosts[0].port });
  assert.equal((await chunkStep(0, empty.address)).detail, 'whole, for 1 of 1 host: a miss');
  for (const path of held.map((id) => join(root, 'depot/11/chunk', id)))
    writeFileSync(path, readFileSync(path).reverse());
  const { survivable, error } = await chunkStep(6);
  assert.ok(survivable);
  assert.match(error.hint, /--verify/);
});
