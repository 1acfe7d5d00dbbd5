import assert from 'node:assert/strict';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { homedir, hostname } from 'node:os';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { SteamdlError } from '#dist/base/errors.js';
import { pointingToDoctor } from '#dist/cli/unexpected-errors.js';
import { EResult } from '../local-steam/index.js';
import { setupAccount } from '../steam/auth/helpers.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const files = { 'a.txt': 'hello' };
const DEAD_PORT = '127.0.0.1:0';
const PROJECT = fileURLToPath(new URL('../..', import.meta.url)).slice(0, -1);

const namesOf = ({ json }, wanted) => json.steps.filter(wanted).map(({ name }) => name);
const failed = (result) => namesOf(result, ({ error }) => error);
const untried = (result) => namesOf(result, ({ ok, skipped }) => skipped && !ok);
const onCm = (wanted, fault) => (steam) => {
  steam.faults.cm = ({ name }) => name.includes(wanted) && fault;
};
const onCdn = (wanted, fault) => (steam) => {
  steam.faults.cdn = ({ kind }) => kind === wanted && fault;
};
const set = (faults) => (steam) => Object.assign(steam.faults, faults);

describe('doctor', { concurrency: 2 }, () => {
  test('on a healthy Steam every step holds for app 1007, and nothing is left behind', async (t) => {
    const cdnHosts = [{ needsToken: true }, { https: true }, {}];
    const { steam, spawn, cwd, out } = await setup(t, { cdnHosts });
    steam.addApp({ id: 1007, name: 'Redist', depots: [{ id: 1006, files }] });
    const result = await spawn(['doctor', '-o', join(out, 'deeper'), '--json']).done;
    assertExit(result, 0);
    assert.equal(result.json.ok, true);
    assert.equal(
      namesOf(result, ({ ok, ms }) => ok && ms >= 0).join(),
      'name lookup,proxy,directory,websocket,tcp,logon,app info,key,request code,content servers,manifest,chunk,' +
        'zip,lzma,lzma-native,zstd,worker threads,disk',
    );
    assert.equal(steam.requested('chunk').filter(({ status }) => status === 200).length, 3);
    assert.equal(steam.received('ClientLogon').length, 1);
    assert.deepEqual([readdirSync(cwd), steam.log.violations], [[], []]);
  });

  const faults = {
    'an unknown name': { step: 'name lookup', exit: 5, env: { STEAMDL_API_URL: 'http://api.steam.test' } },
    'a dead proxy': { step: 'proxy', exit: 5, args: ['--proxy', DEAD_PORT] },
    'a busy directory': { step: 'directory', exit: 5, arm: set({ api: () => ({ status: 503 }) }) },
    'no WebSocket': { step: 'websocket', exit: 5, arm: set({ refuseTransport: 'websocket' }), survivable: true },
    'no TCP': { step: 'tcp', exit: 5, arm: set({ refuseTransport: 'tcp' }), survivable: true },
    'a dead --cm': { step: 'cm', exit: 5, args: ['--cm', DEAD_PORT] },
    'a rate limit': { step: 'logon', exit: 8, arm: onCm('ClientLogon', { eresult: EResult.RateLimitExceeded }) },
    'a missing branch': { step: 'app info', exit: 4, args: ['--branch', 'none'] },
    'a refused key': { step: 'key', exit: 4, arm: onCm('DecryptionKey', { eresult: EResult.AccessDenied }) },
    'a busy service': { step: 'request code', exit: 5, arm: onCm('RequestCode', { eresult: EResult.Busy }) },
    'no hosts': { step: 'content servers', exit: 5, arm: (steam) => Object.assign(steam.cdn, { externalHosts: [] }) },
    'busy hosts': { step: 'manifest', exit: 5, arm: onCdn('manifest', { status: 503 }) },
    'a lost manifest': { step: 'manifest', exit: 4, arm: onCdn('manifest', { status: 404 }) },
    'damaged chunks': { step: 'chunk', exit: 6, arm: onCdn('chunk', { corrupt: true }) },
    'a dead best host': {
      step: 'chunk',
      exit: 5,
      arm: (steam) => Object.assign(steam.cdn.hosts[0], { fault: { reset: 'headers' } }),
      survivable: true,
    },
    'a file in the way': { step: 'disk', exit: 7, args: ['-o', join(PROJECT, 'package.json', 'out')] },
  };
  for (const [fault, { step, exit, arm, args = [], env, survivable }] of Object.entries(faults)) {
    test(`with ${fault}, the step "${step}" fails and no other`, async (t) => {
      const { steam, run } = await setup(t, { files });
      arm?.(steam);
      const result = await run(['doctor', 10, '--json', ...args], { env });
      assertExit(result, exit);
      assert.deepEqual([result.json.ok, failed(result)], [false, [step]]);
      const first = result.json.steps.find(({ ok }) => !ok);
      assert.deepEqual([first.name, first.survivable], [step, survivable]);
      assert.ok(first.error.hint);
      if (survivable) assert.deepEqual(untried(result), []);
      if (step === 'key') assert.deepEqual(untried(result), ['chunk']);
      assert.ok(steam.received('ClientLogon').length <= 1);
      assert.ok(steam.requested('chunk').length <= steam.cdn.hosts.length);
    });
  }

  test('a saved list of servers does not hide that the directory is down', async (t) => {
    const { steam, run } = await setup(t, { files });
    assertExit(await run(['info', 10]), 0);
    steam.faults.api = () => ({ status: 503 });
    const result = await run(['doctor', 10]);
    assertExit(result, 5);
    assert.match(result.stdout, /^Failed: directory\. A download should still work\.$/m);
  });

  test("behind the proxy of steamdl.json, Steam's names need not resolve", async (t) => {
    const { steam, run, cwd } = await setup(t, { behindProxy: true, decoys: false });
    steam.addApp({ id: 1007, name: 'Redist', depots: [{ id: 1006, files }] });
    writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ proxy: steam.proxyUrl, targets: [{ app: 1007 }] }));
    const result = await run(['doctor']);
    assertExit(result, 0);
    assert.match(result.stdout, /^ok +proxy /m);
  });

  test('a decoder that cannot load is named, and an absent lzma-native is no failure', async (t) => {
    const { run, cwd } = await setup(t, { files });
    const script = join(cwd, 'break.cjs');
    writeFileSync(
      script,
      `process.dlopen = () => { throw new Error('no addon'); };
       WebAssembly.Module = class { constructor() { throw new Error('no WebAssembly'); } };`,
    );
    const guard = join(PROJECT, 'test/support/loopback-guard.cjs');
    const env = { NODE_OPTIONS: [guard, script].map((path) => `--require ${JSON.stringify(path)}`).join(' ') };
    const result = await run(['doctor', 10, '--json', '--cm', DEAD_PORT], { env });
    assert.ok(failed(result).includes('lzma'));
    const { ok, skipped } = result.json.steps.find(({ name }) => name === 'lzma-native');
    assert.deepEqual([ok, skipped], [true, true]);
  });

  test('on a terminal it asks for no password', async (t) => {
    const { terminal } = await setupAccount(t);
    const result = await (await terminal(['doctor', 10, '--username', 'alice'])).done();
    assertExit(result, 3, /FAILED +logon/, /steamdl login/);
    assert.doesNotMatch(result.raw, /alice/);
  });

  test('no secret is in the report, the log or an error, and the report fits 80 columns', async (t) => {
    const { steam, run, spawn, cwd, home, out } = await setup(t, { files, cdnHosts: [{ needsToken: true }, {}] });
    const account = steam.addAccount({ name: 'gordon_f', password: 'crowbar-77' });
    const token = account.issueToken({ days: 100 });
    const byPassword = { STEAMDL_USERNAME: 'gordon_f', STEAMDL_PASSWORD: 'crowbar-77' };
    const proxy = steam.proxyUrl.replace('//', '//barney:black%40mesa@');
    const bind = process.platform === 'darwin' ? [] : ['--bind', '127.0.0.77'];
    const doctor = (args, env) => spawn(['doctor', 10, '-v', '-o', out, ...args], { env }).done;
    steam.cdn.hosts[1].fault = { status: 500 };
    const results = await Promise.all([
      doctor(['--proxy', proxy, ...bind], byPassword),
      doctor(['--json', '--progress', 'json'], { STEAMDL_TOKEN: token, HTTPS_PROXY: proxy }),
      doctor(['--username', 'gordon_f']),
      doctor(['--bind', 'not-an-address']),
      doctor(['--proxy', 'http://barney:black%40mesa@proxy.black-mesa.test']),
    ]);
    assertExit(await run(['login'], { env: byPassword }), 0);
    const [saved] = readdirSync(home, { recursive: true }).filter((path) => path.endsWith('gordon_f.json'));
    writeFileSync(join(home, saved), 'damaged');
    results.push(await doctor([]));
    assert.deepEqual(
      results.map(({ code }) => code),
      [5, 5, 3, 2, 5, 3],
    );
    assert.match(results.at(-1).stdout, /^FAILED +logon/m);
    assert.equal(existsSync(out), false);

    const { key } = steam.depot(11);
    const secrets = [
      ...['gordon_f', 'crowbar-77', String(account.steamId), token, ...account.refreshTokens],
      ...[key.toString('hex'), key.toString('base64'), /hmac=(\w+)/.exec(steam.cdn.hosts[0].tokenFor(11))[1]],
      ...steam.requested('manifest').map(({ code }) => code),
      ...['barney', 'mesa', '127.0.0.77', 'not-an-address', cwd, home, PROJECT, `${homedir()}/`],
    ];
    for (const { stdout, stderr, json } of results) {
      for (const secret of secrets) assert.ok(!(stdout + stderr).includes(secret), `${secret} in:\n${stdout}${stderr}`);
      assert.ok(!(stdout + stderr).split(/[^\w.-]/).includes(hostname()));
      if (!json) for (const line of stdout.split('\n')) assert.ok(line.length <= 80, line);
    }
  });
});

describe('other commands point to doctor', { concurrency: 2 }, () => {
  test('after a fault of their own, but not after damage that was found offline', () => {
    const hintAfter = (code) => pointingToDoctor(new SteamdlError(code, 'Broken.', { hint: 'Mend it.' }), false).hint;
    assert.match(hintAfter('other'), /^Mend it\. Run "steamdl doctor"/);
    assert.equal(hintAfter('content'), 'Mend it.');
  });

  const cases = {
    'a refused protocol version': [true, onCm('ClientLogon', { eresult: EResult.InvalidProtocolVer })],
    'a chunk that does not decode': [true, onCdn('chunk', { corrupt: true })],
    'a directory that answers with a web page': [true, set({ api: () => ({ body: '<html>' }) })],
    'a refused key': [false, onCm('DecryptionKey', { eresult: EResult.AccessDenied })],
  };
  for (const [fault, [points, arm]] of Object.entries(cases)) {
    test(`${points ? 'after' : 'but not after'} ${fault}`, async (t) => {
      const { steam, download } = await setup(t, { files });
      arm(steam);
      const { json, stderr } = await download(['--json', '--retries', 0]);
      for (const text of [json.error.hint, stderr]) assert.equal(/steamdl doctor/.test(text), points, stderr);
    });
  }
});
