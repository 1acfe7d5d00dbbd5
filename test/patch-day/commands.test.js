import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { backups, until } from '../install/harness.js';
import { readTree } from '../support/folders.js';
import { needsPosix } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { build, server } from './helpers.js';

shareProcesses();

const STEAMDL = fileURLToPath(new URL('../../bin/steamdl.js', import.meta.url));
const failsOn = (version) => `! grep -q ${version} "$STEAMDL_DIR/version"`;

test('the commands run around the switch, and only if a live file will change', needsPosix, async (t) => {
  const { app, release, updateAll, commands, ran, assertBuild } = await server(t);
  const flags = commands({ stop: 'echo from the command', check: 'true' });
  app.publish({ depots: {} });
  assertExit(await updateAll(flags), 0);
  release(1);
  for (const flag of ['--dry-run', '--stage']) assertExit(await updateAll([...flags, flag]), 0);
  assert.deepEqual(ran(), []);
  const result = await updateAll([...flags, '--json']);
  assertExit(result, 0, /from the command/);
  assert.deepEqual([result.json.targets[0].changed, result.json.targets[0].staged], [true, undefined]);
  assert.deepEqual(ran(), ['stop 1001-1002 v0', 'start 1001-1002 v1', 'check 1001-1002 v1']);
  assertBuild(1);
});

test('a command that fails or hangs is exit 9, and the server is started again', needsPosix, async (t) => {
  const { release, updateAll, on, status, commands, ran, assertBuild } = await server(t);
  release(1);
  assertExit(
    await updateAll(commands({ stop: 'exit 3' })),
    9,
    /out, the --before-switch command failed with exit code 3/,
  );
  assertExit(await on('apply', ...commands({ stop: 'sleep 60' }), '--command-timeout', 0.3), 9, /did not finish/);
  assert.deepEqual(ran(), ['stop 1000-1001 v0', 'start 1000-1000 v0', 'stop 1000-1001 v0', 'start 1000-1000 v0']);
  assert.equal((await status()).pending, 1001);
  const { code, json } = await on('apply', ...commands({ start: 'false' }), '--json');
  assert.deepEqual([code, json.error.code], [9, 'command']);
  assertBuild(1);
});

test('a failed health check undoes the update, and rejects the build', needsPosix, async (t) => {
  const { release, updateAll, history, commands, ran, assertBuild } = await server(t);
  const flags = commands({ check: failsOn('v[12]') });
  for (const n of [1, 2]) {
    release(n);
    assertExit(await updateAll(flags), 9, /build 1000 is back/);
    const [forth, back] = [`1000-100${n}`, `100${n}-1000`];
    assert.deepEqual(ran(), [
      `stop ${forth} v0`,
      `start ${forth} v${n}`,
      `check ${forth} v${n}`,
      `stop ${back} v${n}`,
      `start ${back} v0`,
    ]);
    assertBuild(0);
    assertExit(await updateAll(flags), 0, /rolled back/);
    assert.deepEqual(ran(), []);
  }
  release(3);
  assertExit(await updateAll(flags), 0);
  assertBuild(3);
  assert.deepEqual((await history()).slice(1), [
    'update 1001',
    'rollback 1000',
    'update 1002',
    'rollback 1000',
    'update 1003',
  ]);
});

test('an update that was planned again, and has restored a lost file, is undone too', needsPosix, async (t) => {
  const { at, release, updateAll, commands, assertBuild } = await server(t);
  release(1);
  rmSync(at('same'));
  const stop = `${failsOn('v0')} || touch "$STEAMDL_DIR/pak"`;
  assertExit(await updateAll(commands({ stop, check: 'false' })), 9, /build 1000 is back/);
  assertBuild(0);
});

test('what the server writes as it stops is saved', needsPosix, async (t) => {
  const { out, at, release, updateAll, commands, assertBuild } = await server(t);
  release(1);
  // The update is planned again, and must not forget this repair.
  writeFileSync(at('same'), 'damaged');
  assertExit(await updateAll(['--verify', ...commands({ stop: 'printf me > "$STEAMDL_DIR/version"' })]), 0);
  assertBuild(1);
  assert.deepEqual(backups(out), [{ same: 'damaged', version: 'me' }]);
});

test('Ctrl-C, SIGTERM and a hangup leave no server stopped, even if they come twice', needsPosix, async (t) => {
  const { out, cwd, release, spawn, commands, ran, assertBuild } = await server(t);
  release(1);
  for (const signal of ['INT', 'HUP']) {
    // It is ended for the first signal, and sends the second as it goes.
    const stop = `trap 'kill -TERM $PPID; exit' TERM; sleep 60 & kill -${signal} $PPID; wait`;
    assertExit(await spawn(['update', '-o', out, ...commands({ stop })]).done, 130);
    await until(() => /start/.test(readFileSync(join(cwd, 'log'), 'utf8')));
    assert.match(ran().join(), /^stop .* v0,start .* v0$/);
    assertBuild(0);
  }
});

test('after a kill during any command, the next run finishes the job, even with Steam down', needsPosix, async (t) => {
  const kill = 'kill -9 $PPID';
  const cases = [
    [{ stop: kill }, 'true', /^start .* v0$/, 0],
    [{ start: kill }, 'true', /^start .* v1,check .* v1$/, 1],
    [{ check: kill }, 'false', /^check .* v1,stop .* v1,start .* v0$/, 0],
    [
      { check: 'false', stop: `${failsOn('v1')} || ${kill}` },
      'false',
      /^start .* v1,check .* v1,stop .* v1,start .* v0$/,
      0,
    ],
  ];
  for (const [killing, check, expected, version] of cases) {
    const { steam, out, release, spawn, run, updateAll, commands, ran, assertBuild } = await server(t);
    release(1);
    assert.equal((await spawn(['update', '-o', out, ...commands(killing)]).done).signal, 'SIGKILL');
    ran();
    assert.equal((await run(['status', out, '--json'])).json.unfinished, true);
    steam.faults.refuseTransport = 'all';
    const result = await updateAll([...commands({ check }), '--retries', 0, '--json']);
    assertExit(result, check === 'false' ? 9 : 5);
    assert.equal(result.json.failures[0].app, 10);
    assert.match(ran().join(), expected);
    assertBuild(version);
    assert.equal((await run(['status', out, '--json'])).json.unfinished, false);
  }
});

test('rollback starts a server that a kill has left stopped, and is not made twice', needsPosix, async (t) => {
  const { out, release, spawn, update, on, commands, ran, assertBuild } = await server(t);
  const kill = 'kill -9 $PPID';
  release(1);
  await spawn(['update', '-o', out, ...commands({ stop: kill })]).done;
  assertExit(await on('status'), 0, /may be stopped/);
  assertExit(await on('rollback', ...commands()), 4);
  assert.deepEqual(ran(), ['stop 1000-1001 v0', 'start 1000-1000 v0']);

  await update();
  await spawn(['rollback', out, ...commands({ start: kill })]).done;
  ran();
  assertExit(await on('rollback', ...commands()), 0);
  assert.deepEqual(ran(), ['start 1001-1000 v0']);
  assertBuild(0);
});

test('commands get no secret, and a server in the background outlives steamdl', needsPosix, async (t) => {
  const { out, cwd, release, spawn } = await server(t);
  release(1);
  const start = 'env > env; (while [ ! -e go ]; do echo up; sleep 0.05; done; touch alive) &';
  const env = {
    STEAMDL_BRANCH_PASSWORD: 'hunter2',
    STEAMDL_SHARED_SECRET: 'hunter2',
    AWS_SECRET_ACCESS_KEY: 'hunter2',
    OWN: 'kept',
  };
  const result = await spawn(['update', '-o', out, '--after-switch', start], { env }).done;
  writeFileSync(join(cwd, 'go'), '');
  assertExit(result, 0);
  const seen = readFileSync(join(cwd, 'env'), 'utf8');
  assert.deepEqual(
    [/hunter2/.test(seen), /^OWN=kept$/m.test(seen), /^STEAMDL_APP_ID=10$/m.test(seen)],
    [false, true, true],
  );
  await until(() => existsSync(join(cwd, 'alive')));
});

test('all targets are staged first, and then each is switched in turn', needsPosix, async (t) => {
  const { cwd, run, release, say, ran } = await server(t);
  const targets = ['north', 'south'].map((out) => ({
    app: 10,
    out,
    beforeSwitch: say(`stop ${out} $(ls */.steamdl/prepared/10/steps.json | wc -l)`),
    afterSwitch: say(`start ${out}`),
  }));
  writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets }));
  assertExit(await run(['update']), 0);
  ran();
  release(1);
  assertExit(await run(['update']), 0);
  const builds = '1000-1001';
  assert.deepEqual(ran(), [
    `stop north 2 ${builds} v0`,
    `start north ${builds} v1`,
    `stop south 1 ${builds} v0`,
    `start south ${builds} v1`,
  ]);
  assertExit(await run(['rollback', 'south']), 0);
  assert.deepEqual(ran(), ['stop south 0 1001-1000 v1', 'start south 1001-1000 v0']);
});

test('a steamdl.json that a depot installed runs no command', needsPosix, async (t) => {
  const config = JSON.stringify({ targets: [{ app: 10, out: '.', record: false, afterSwitch: 'touch ran' }] });
  const { out, run, publish, update } = await server(t, { ...build(0), 'steamdl.json': config });
  publish({ ...build(1), 'steamdl.json': config });
  assertExit(await run(['update', '--stage'], { cwd: out }), 0);
  assertExit(await run(['apply'], { cwd: out }), 0, /was downloaded/);
  publish({ ...build(2), 'steamdl.json': config });
  assertExit(await run(['update'], { cwd: out }), 0, /was downloaded/);
  // This one outlives the build that brought it.
  await update({ keep: ['steamdl.json'] });
  for (const n of [3, 4]) {
    publish(build(n));
    assertExit(await run(['update'], { cwd: out }), 0, /was downloaded/);
  }
  assert.deepEqual([readTree(out).version, readTree(out).ran], ['v4', undefined]);
});

test('a start script that runs apply can be the --after-switch command', needsPosix, async (t) => {
  const { steam, out, release, update, updateAll, commands, say, ran, assertBuild } = await server(t);
  const start = `"${process.execPath}" "${STEAMDL}" apply "${out}" && ${say('up')}`;
  release(1);
  assertExit(await updateAll(commands({ stop: 'false', start })), 9);
  assert.match(ran().at(-1), /^up .* v0$/);
  // It is still staged when the first app starts.
  const tool = steam.addApp({ id: 20, depots: [{ id: 21, files: { tool: 'old' } }] });
  await update({ app: 20 });
  tool.publish({ depots: { 21: { tool: 'new' } } });
  assertExit(await updateAll(commands({ start })), 0);
  assert.match(ran().at(-1), /^up .* v1$/);
  assertBuild(1, { tool: 'new' });
});
