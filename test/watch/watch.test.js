import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { EResult } from '../local-steam/index.js';
import { fakeClock } from '../support/clock.js';
import { childEnvironment } from '../support/command.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const POLL = 'ClientPICSChangesSinceRequest';
const INJECT = fileURLToPath(new URL('../faults/inject.cjs', import.meta.url));
const skip = process.platform === 'win32' && 'needs signals and a POSIX shell';
const times = (text, pattern) => text.split(pattern).length - 1;

async function start(t) {
  const context = await setup(t, { files: { version: '1' }, clock: fakeClock() });
  const { steam, app, cwd, spawn } = context;
  const read = (path) => (existsSync(join(cwd, path)) ? readFileSync(join(cwd, path), 'utf8') : '');
  function watch(args, options) {
    const { child, output, done } = spawn(['watch', '--interval', 10, '--json', ...args], options);
    t.after(() => child.kill('SIGKILL'));
    const lines = () => output.stdout.split('\n').slice(0, -1).map(JSON.parse);
    async function until(condition) {
      for (const end = Date.now() + 40_000; !condition(); await sleep(20))
        assert.ok(Date.now() < end && child.exitCode === null, `${condition}\n${output.stderr}${output.stdout}`);
    }
    return {
      output,
      done,
      lines,
      until,
      result: (number) => until(() => lines().length >= number).then(() => lines()[number - 1]),
      polls(count) {
        const wanted = steam.received(POLL).length + count;
        return until(() => steam.received(POLL).length >= wanted);
      },
      stop: () => child.kill('SIGTERM') && done,
    };
  }
  return { ...context, read, watch, publish: (version) => app.publish({ depots: { 11: { version } } }) };
}

describe('watch', { concurrency: 6, skip }, () => {
  test("follows a mirror's Workshop items", async (t) => {
    const { steam, watch, run } = await start(t);
    const publish = (content) => steam.addWorkshopItem({ id: 1, app: 10, filename: 'map', content });
    publish('one');
    assertExit(await run(['mirror', '--workshop', 1, '-o', 'm']), 0);
    const watching = watch(['-o', 'm']);
    assert.equal((await watching.result(1)).targets[0].changed, false);
    publish('newer');
    assert.equal((await watching.result(2)).targets[0].items[0].changed, true);
    assertExit(await watching.stop(), 130);
  });

  test('updates at its start and for each build, and is otherwise quiet', async (t) => {
    const { steam, watch, publish, read, run } = await start(t);
    const other = steam.addApp({ id: 20 });
    const watching = watch([10, '-o', 'out']);
    assert.equal((await watching.result(1)).targets[0].build, 1000);
    const names = steam.log.messages.map(({ name }) => name);
    assert.ok(names.indexOf(POLL) < names.indexOf('ClientPICSProductInfoRequest'));
    const asked = steam.received('ClientPICSProductInfoRequest').length;
    other.publish({ depots: {} });
    await watching.polls(2);
    assert.equal(steam.received('ClientPICSProductInfoRequest').length, asked);
    assertExit(await run(['update', '-o', 'out']), 0);
    const build = publish('2');
    assert.equal((await watching.result(2)).targets[0].build, build);
    assert.equal(read('out/version'), '2');
    assertExit(await watching.stop(), 130);
    assert.deepEqual(
      watching.lines().map(({ error }) => error?.code),
      [undefined, undefined, 'interrupted'],
    );
    assert.deepEqual(steam.log.violations, []);
  });

  test('checks in full when its number is out of reach, and after a new logon', async (t) => {
    const { steam, watch, publish, read } = await start(t);
    const other = steam.addApp({ id: 20 });
    const watching = watch([10, '-o', 'out']);
    await watching.result(1);
    publish('2');
    for (let change = 0; change < 5001; change++) other.publish({ depots: {} });
    await watching.result(2);
    steam.faults.cm = ({ name }) => name === POLL && { reply: { app_changes: [] } };
    publish('3');
    await watching.polls(2);
    assert.equal(read('out/version'), '2');
    steam.dropConnections();
    await watching.until(() => read('out/version') === '3');
  });

  test('asks again for stale info, and keeps its number meanwhile', async (t) => {
    const { steam, app, watch, publish, read } = await start(t);
    const watching = watch([10, '-o', 'out']);
    await watching.result(1);
    const since = app.changeNumber;
    const reply = { current_change_number: since + 1, app_changes: [{ appid: 10, change_number: since + 1 }] };
    steam.faults.cm = ({ name, body }) => name === POLL && body.since_change_number === since && { reply };
    await watching.polls(3);
    assert.equal(steam.received(POLL).at(-1).body.since_change_number, since);
    publish('2');
    await watching.until(() => read('out/version') === '2');
    assert.equal(times(watching.output.stderr, 'older info'), 1);
  });

  test('follows lenders and DLC', async (t) => {
    const { steam, watch, read } = await start(t);
    const lender = steam.addApp({ id: 30, depots: [{ id: 31, files: { lent: '1' } }] });
    const dlc = steam.addApp({ id: 40, type: 'DLC', depots: [{ id: 41, files: { extra: '1' } }] });
    const depots = [
      { id: 21, files: { own: '1' } },
      { id: 31, from: 30 },
    ];
    steam.addApp({ id: 20, extended: { listofdlc: '40' }, depots });
    const watching = watch([20, '-o', 'out']);
    await watching.result(1);
    lender.publish({ depots: { 31: { lent: '2' } } });
    await watching.until(() => read('out/lent') === '2');
    dlc.publish({ depots: { 41: { extra: '2' } } });
    await watching.until(() => read('out/extra') === '2');
  });

  test('each target of steamdl.json has its own delay, and may be staged', async (t) => {
    const { steam, cwd, clock, watch, publish, read } = await start(t);
    const other = steam.addApp({ id: 20, depots: [{ id: 21, files: { version: '1' } }] });
    const targets = [
      { app: 10, out: 'a', delay: 25 },
      { app: 20, out: 'b', stage: true },
    ];
    writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets }));
    const watching = watch([]);
    assert.equal((await watching.result(1)).targets.length, 2);
    const published = clock.now();
    publish('2');
    other.publish({ depots: { 21: { version: '2' } } });
    const { targets: staged } = await watching.result(2);
    assert.deepEqual([staged.length, staged[0].app, staged[0].staged, read('b/version')], [1, 20, true, '']);
    await watching.until(() => read('a/version') === '2');
    assert.ok(clock.now() - published >= 25_000);
  });

  test('a mirror is kept up to date, and so is an install from it, offline', async (t) => {
    const { run, watch, publish, read } = await start(t);
    assertExit(await run(['mirror', 10, '-o', 'mirror', '--with-keys']), 0);
    const mirroring = watch(['-o', 'mirror']);
    const installing = watch([10, '-o', 'out', '--from', 'mirror', '--offline'], { steam: undefined });
    await Promise.all([mirroring.result(1), installing.result(1)]);
    const build = publish('2');
    assert.equal((await mirroring.result(2)).targets[0].build, build);
    await installing.until(() => read('out/version') === '2');
    assertExit(await run(['watch', '-o', 'mirror', '--stage']), 2, /--stage does not go with a mirror/);
  });

  test('a mirror of all branches gains a new one', async (t) => {
    const { app, run, watch } = await start(t);
    assertExit(await run(['mirror', 10, '--branch', 'all', '-o', 'mirror']), 0);
    const mirroring = watch(['-o', 'mirror']);
    await mirroring.result(1);
    const build = app.publish({ branch: 'beta', depots: { 11: { version: 'beta' } } });
    assert.equal((await mirroring.result(2)).targets.find(({ branch }) => branch === 'beta').build, build);
  });

  test('follows the Workshop items of a folder, and what joins a collection', async (t) => {
    const { steam, run, watch, read } = await start(t);
    steam.addApp({ id: 20, workshopDepot: 20 });
    steam.addWorkshopItem({ id: '501', app: 20, files: { mod: '1' } });
    steam.addWorkshopItem({ id: '500', app: 20, children: ['501'] });
    assertExit(await run(['workshop', 500, '-o', 'mods']), 0);
    const watching = watch(['-o', 'mods']);
    assert.equal((await watching.result(1)).items[0].changed, false);
    steam.addWorkshopItem({ id: '501', app: 20, files: { mod: '2' } });
    await watching.until(() => read('mods/501/mod') === '2');
    steam.addWorkshopItem({ id: '502', app: 20, files: { mod: 'new' } });
    steam.addWorkshopItem({ id: '500', app: 20, children: ['501', '502'] });
    await watching.until(() => read('mods/502/mod') === 'new');
  });

  test('a folder of mods follows its list file and required items, and waits out an empty list', async (t) => {
    const { steam, cwd, run, watch, read } = await start(t);
    steam.addApp({ id: 20, workshopDepot: 25 });
    const add = (id, mod, children) => steam.addWorkshopItem({ id, app: 20, files: { mod }, children });
    for (const id of ['501', '502', '503']) add(id, '1', id === '502' ? ['503'] : undefined);
    const list = (text) => writeFileSync(join(cwd, 'list'), text);
    list('501');
    assertExit(await run(['workshop', 'list', '-o', 'mods', '--with-required']), 0);
    const watching = watch(['-o', 'mods']);
    await watching.result(1);
    list('');
    await watching.until(() => watching.output.stderr.includes('lists no Workshop item'));
    list('501;502');
    await watching.until(() => read('mods/503/mod') === '1');
    add('503', '2');
    await watching.until(() => read('mods/503/mod') === '2');
  });

  test('a folder that is released gets the update that it missed', async (t) => {
    const { run, download, watch, publish, read } = await start(t);
    await download();
    assertExit(await run(['hold', 'out']), 0);
    publish('2');
    const watching = watch(['-o', 'out']);
    await watching.result(1);
    await watching.polls(1);
    assert.equal(read('out/version'), '1');
    assertExit(await run(['unhold', 'out']), 0);
    await watching.until(() => read('out/version') === '2');
    assert.equal(times(watching.output.stderr, 'is held'), 1);
  });

  test('outlives an outage and a rate limit, and tells of each once', async (t) => {
    const { steam, watch, publish, read } = await start(t);
    const watching = watch([10, '-o', 'out']);
    await watching.result(1);
    steam.faults.refuseTransport = 'all';
    steam.dropConnections();
    publish('2');
    await watching.until(() => watching.output.stderr.includes('trying again'));
    const logons = steam.received('ClientLogon').length;
    steam.faults.cm = ({ name, attempt }) =>
      name === 'ClientLogon' && attempt <= logons + 2 && { eresult: EResult.RateLimitExceeded };
    steam.faults.refuseTransport = undefined;
    await watching.until(() => read('out/version') === '2');
    assert.equal(times(watching.output.stderr, /waiting/i), 2, watching.output.stderr);
  });

  test('a failing --before-switch is tried with growing pauses, and told once', async (t) => {
    const { cwd, clock, download, watch, publish, read } = await start(t);
    await download();
    publish('2');
    writeFileSync(join(cwd, 'busy'), '');
    const watching = watch(['-o', 'out', '--before-switch', 'echo x >> tries; test ! -e busy']);
    assert.equal((await watching.result(1)).error.code, 'command');
    const first = clock.now();
    await watching.until(() => times(read('tries'), 'x') === 2);
    await watching.polls(1);
    rmSync(join(cwd, 'busy'));
    assert.equal((await watching.result(2)).targets[0].changed, true);
    assert.ok(clock.now() - first > 25_000, 'the pauses are 10 s and 20 s');
    assert.equal(times(read('tries'), 'x'), 3);
  });

  test("follows a game's mods and its list file", async (t) => {
    const { steam, cwd, watch, read } = await start(t);
    steam.addApp({ id: 20, workshopDepot: 20 });
    const add = (id, mod) => steam.addWorkshopItem({ id, app: 20, files: { mod } });
    add(701, 'one');
    add(702, 'two');
    writeFileSync(join(cwd, 'list'), '701');
    const watching = watch([10, '-o', 'out', '--workshop', 'list', '--before-switch', 'echo x >> stops']);
    await watching.result(1);
    add(701, 'newer');
    assert.equal((await watching.result(2)).targets[0].items[0].changed, true);
    writeFileSync(join(cwd, 'list'), '701;702');
    await watching.result(3);
    assert.deepEqual(
      [read('out/mods/701/mod'), read('out/mods/702/mod'), read('stops')],
      ['newer', 'two', 'x\nx\nx\n'],
    );
  });

  test('waits for a folder that another run holds', async (t) => {
    const { cwd, download, spawn, watch, publish, read } = await start(t);
    await download();
    publish('2');
    const stop = 'echo x > holding; while test -e holding; do sleep 0.1; done; false';
    const other = spawn(['update', '-o', 'out', '--before-switch', stop], { clock: undefined });
    while (!read('holding')) await sleep(20);
    const watching = watch(['-o', 'out']);
    assert.match((await watching.result(1)).error.message, /Another steamdl/);
    rmSync(join(cwd, 'holding'));
    assertExit(await other.done, 9);
    await watching.until(() => read('out/version') === '2');
  });

  test('outlives a full disk', async (t) => {
    const { cwd, out, watch, read } = await start(t);
    const fault = { root: out, log: join(cwd, 'faults'), kind: 'ENOSPC', n: 1, only: 'rename' };
    const NODE_OPTIONS = `${childEnvironment({ clock: true }).NODE_OPTIONS} --require ${JSON.stringify(INJECT)}`;
    const watching = watch([10, '-o', out], { env: { NODE_OPTIONS, FAULT: JSON.stringify(fault) } });
    assert.match((await watching.result(1)).error.message, /disk is full/);
    await watching.until(() => read('out/version') === '1');
  });

  test('takes up a saved sign-in that another run has replaced', async (t) => {
    const { steam, run, watch, publish, read } = await start(t);
    const account = steam.addAccount({ name: 'alice', password: 'secret' });
    const login = () => run(['login'], { env: { STEAMDL_USERNAME: 'alice', STEAMDL_PASSWORD: 'secret' } });
    assertExit(await login(), 0);
    const watching = watch([10, '-o', 'out']);
    await watching.result(1);
    const [old] = account.refreshTokens.keys();
    assertExit(await login(), 0);
    account.revoke(old);
    steam.dropConnections(EResult.Revoked);
    publish('2');
    await watching.until(() => read('out/version') === '2');
    assert.notEqual(steam.received('ClientLogon').at(-1).body.access_token, old);
  });

  test('a build that fails its health check is tried once, even with --take-rejected', async (t) => {
    const { download, watch, publish, read } = await start(t);
    await download();
    publish('bad');
    const check = 'echo x >> checks; ! grep -q bad out/version';
    const watching = watch(['-o', 'out', '--take-rejected', '--health-check', check]);
    assert.equal((await watching.result(1)).error.code, 'command');
    await watching.polls(3);
    assert.deepEqual([read('checks'), read('out/version')], ['x\n', '1']);
    publish('3');
    await watching.until(() => read('out/version') === '3');
  });

  test('SIGTERM during a switch leaves the server started', async (t) => {
    const { download, watch, publish, read } = await start(t);
    await download();
    publish('2');
    const commands = ['--before-switch', 'echo stop >> log; sleep 30', '--after-switch', 'echo start >> log'];
    const watching = watch(['-o', 'out', ...commands]);
    await watching.until(() => read('log'));
    assertExit(await watching.stop(), 130);
    assert.equal(read('log'), 'stop\nstart\n');
  });

  test('an ended session is begun again, but a refused sign-in is exit 3', async (t) => {
    const { steam, watch, publish, read } = await start(t);
    const account = steam.addAccount({ name: 'alice' });
    const token = account.issueToken();
    const watching = watch([10, '-o', 'out'], { env: { STEAMDL_TOKEN: token } });
    await watching.result(1);
    steam.dropConnections(EResult.LogonSessionReplaced);
    publish('2');
    await watching.until(() => read('out/version') === '2');
    account.revoke(token);
    steam.dropConnections();
    assertExit(await watching.done, 3, /no longer valid/);
  });

  test('a usage error at its start is exit 2', async (t) => {
    const { run } = await start(t);
    assertExit(await run(['watch', 10, '--interval', 9]), 2, /from 10/);
    assertExit(await run(['watch', '-o', 'nowhere']), 2, /No app was named/);
    assertExit(await run(['watch', 10, '--offline']), 2, /needs a mirror/);
    assertExit(await run(['watch', 10, '--stage', '--no-record']), 2, /--no-record/);
  });
});
