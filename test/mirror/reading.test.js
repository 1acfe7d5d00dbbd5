import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { isPrivate, pickCache } from '#dist/steam/cdn/lancache.js';
import { tempFolder } from '../support/folders.js';
import { freePorts, needsNginx, startNginx } from '../support/nginx.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { assertTree, chunksFetched, listedBuilds, setupMirror, version, writeConfig } from './helpers.js';

shareProcesses();

async function nginxFor(t, options) {
  const nginx = await startNginx(options);
  t.after(() => nginx.close());
  return nginx.hosts[0];
}

test('what a mirror lacks or spoils is exit 6 offline, and otherwise comes from Steam', async (t) => {
  const { steam, root, out, mirror, download, assertInstalled } = await setupMirror(t);
  await mirror(['--with-keys']);
  const [missing, swapped, other, huge] = steam.depot(11).chunkIds('game.bin');
  const at = (id) => join(root, 'depot/11/chunk', id);
  rmSync(at(missing));
  writeFileSync(at(swapped), readFileSync(at(other)));
  writeFileSync(at(huge), Buffer.alloc(8 << 20));
  steam.log.clear();
  assertExit(await download(['--from', root, '--offline']), 6, /game.bin/);
  assert.deepEqual([steam.log.requests, steam.log.messages], [[], []]);
  assertTree(out, {});
  const result = await download(['--from', root]);
  assertInstalled(result);
  assert.match(result.stderr, /Asking Steam for what the mirror cannot give/);
  assert.deepEqual(chunksFetched(steam).sort(), [missing, swapped, huge].sort());
  assertExit(await download(['--from', root, '--build', 5]), 4, /lacks build 5/, /public 1000/);
});

test('a mirror that cannot be reached is exit 5, and does not send a fleet to Steam', async (t) => {
  const { steam, download } = await setupMirror(t);
  const [port] = await freePorts(1);
  const result = await download(['--from', `http://fleet:sesame@127.0.0.1:${port}`, '--retries', 0]);
  assertExit(result, 5);
  assert.doesNotMatch(result.stderr, /sesame/);
  assert.deepEqual(steam.log.requests, []);
});

test('a hostile mirror writes nothing outside the folder', async (t) => {
  const { steam, run, root, mirror } = await setupMirror(t);
  await mirror(['--with-keys']);
  const [honest] = listedBuilds(root);
  const [depot] = honest.catalog.depots;
  const list = (app, changes) => {
    const builds = [{ ...honest, catalog: { ...honest.catalog, app, ...changes } }];
    writeFileSync(join(root, `apps/${app}.json`), JSON.stringify({ version: 1, builds }));
  };
  list(20, { installDir: '../escape' });
  list(30, { branch: '../..' });
  list(40, { depots: [{ ...depot, manifest: '../../../x' }] });
  list(50, { app: 10 });
  const parent = tempFolder();
  const cwd = join(parent, 'work');
  const escaping = steam.depot(11).addManifest({ '../../x': 'x' });
  const put = (id, body) => {
    mkdirSync(join(root, `depot/11/manifest/${id}`));
    writeFileSync(join(root, `depot/11/manifest/${id}/5`), body);
  };
  put(escaping.id, escaping.body);
  list(60, { depots: [{ ...depot, manifest: escaping.id }] });
  put('7', steam.depot(11).manifest('public').body);
  list(70, { depots: [{ ...depot, manifest: '7' }] });
  mkdirSync(cwd);
  const refused = [40, 50, 60, 70];
  writeConfig(cwd, {
    targets: [{ app: 20 }, { app: 30, build: 1000, out: '{branch}' }, ...refused.map((app) => ({ app, out: '{app}' }))],
  });
  const result = await run(['download', '--from', root, '--offline', '--json'], { cwd });
  assertExit(result, 6);
  assert.deepEqual(
    result.json.failures.map(({ app, error }) => [app, error.code]),
    refused.map((app) => [app, 'content']),
  );
  assert.deepEqual(
    result.json.targets.map(({ out }) => dirname(out)),
    [cwd, cwd],
  );
  assert.deepEqual(readdirSync(parent), ['work']);
});

test('nginx serves a mirror as static files, and an update takes only the changed chunks', needsNginx, async (t) => {
  const { steam, root, mirror, publish, download, assertInstalled } = await setupMirror(t);
  await mirror(['--with-keys']);
  publish(version(1));
  await mirror();
  const log = join(tempFolder(), 'access.log');
  const guard = 'if ($arg_grant != sesame) { return 403; }';
  const host = await nginxFor(t, { server: `access_log ${log}; location /steam/ { ${guard} alias ${root}/; }` });
  const from = ['--from', `http://${host}/steam/?grant=sesame`];
  const served = (part) =>
    readFileSync(log, 'utf8')
      .split('\n')
      .filter((line) => line.includes(part)).length;
  steam.log.clear();
  const offline = await download([...from, '--offline', '--verbose']);
  assertExit(offline, 4, /gives no key for depot 11/);
  assert.doesNotMatch(offline.stderr, /sesame/);
  assertInstalled(await download([...from, '--build', 1000]), version(0));
  assert.equal(served('/chunk/'), 5);
  assertInstalled(await download(from), version(1));
  assert.deepEqual([served('/chunk/'), served('.keys')], [7, 0]);
  assert.deepEqual([steam.requested('chunk'), steam.requested('manifest')], [[], []]);
});

test("behind nginx in LanCache's role, a second client fetches no chunk from the origin", needsNginx, async (t) => {
  const { steam, download, out } = await setupMirror(t);
  // As in LanCache: Steam is known by its user agent, the key has no host, and nocache=1 fetches again.
  const cache = await nginxFor(t, {
    http: 'proxy_cache_path cache keys_zone=steam:1m;',
    server: `location / {
      if ($http_user_agent != "Valve/Steam HTTP Client 1.0") { return 400; }
      if ($http_host !~ "^127\\.0\\.0\\.1:") { return 400; }
      proxy_pass http://$http_host$request_uri;
      proxy_cache steam; proxy_cache_key $uri; proxy_cache_valid 200 1d; proxy_cache_bypass $arg_nocache;
    }`,
  });
  const [spoilt] = steam.depot(11).chunkIds('game.bin');
  steam.faults.cdn = ({ id, attempt }) => id === spoilt && attempt === 1 && { corrupt: true };
  assertExit(await download(['--lancache', cache]), 0);
  assertTree(out, version(0));
  assert.equal(chunksFetched(steam).length, 6);
  steam.log.clear();
  rmSync(out, { recursive: true });
  assertExit(await download(['--lancache', cache], { home: tempFolder() }), 0);
  assertTree(out, version(0));
  assert.deepEqual(chunksFetched(steam), []);
});

test('with no LanCache to be found, chunks come from Steam', async (t) => {
  const { download, assertInstalled } = await setupMirror(t);
  const result = await download(['--lancache']);
  assertInstalled(result);
  assert.match(result.stderr, /No LanCache was found/);
});

test('only a private address counts as a LanCache', () => {
  const addresses = ['10.1.2.3', '172.31.0.1', '172.32.0.1', '192.168.1.1', '203.0.113.1', 'fd00::1', '2001:db8::1'];
  assert.deepEqual(addresses.filter(isPrivate), ['10.1.2.3', '172.31.0.1', '192.168.1.1', 'fd00::1']);
  const answers = [['fe80::1', '203.0.113.1', '10.1.2.3'], ['203.0.113.1', 'fd00::1'], ['203.0.113.1']];
  assert.deepEqual(answers.map(pickCache), ['10.1.2.3:80', '[fd00::1]:80', undefined]);
});
