// The examples of docs/patch-day.md and docs/mods.md, with /srv in a temporary folder and a real process as the game server.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { until } from '../install/harness.js';
import { spawnProgram } from '../support/command.js';
import { needsLinux, needsPosix } from '../support/platform.js';
import { assertExit, setup } from '../support/setup.js';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const PAGES = ['patch-day', 'mods'].map((name) => readFileSync(pathOf(`../../docs/${name}.md`), 'utf8')).join('');
const exampleWith = (word) =>
  [...PAGES.matchAll(/^```\w+\n(.*?)^```/gms)].map(([, code]) => code).find((code) => code.includes(word));

async function host(t) {
  const context = await setup(t, { files: { version: 'one' } });
  const { steam, home, cwd: srv, app } = context;
  const [bin, game, port, pid] = ['bin', 'game', 'port', 'pid'].map((name) => join(srv, name));
  const node = `"${process.execPath}"`;
  const serve = `${node} "${pathOf('game-server.cjs')}" ${game} ${port}`;
  const scripts = {
    steamdl: `echo $$ > ${srv}/last-steamdl; exec ${node} "${pathOf('../../bin/steamdl.js')}" "$@"`,
    start: `${serve} > /dev/null 2>&1 & echo $! > ${pid}; until [ -s ${port} ]; do sleep 0.05; done`,
    stop: `kill $(cat ${pid}); rm ${port}`,
    systemctl: `[ "$1" = --user ] && shift; exec ${bin}/$1`,
    'answers-queries': `exec ${node} -e "net.connect($(cat ${port}), '127.0.0.1').on('data', () => process.exit(0)); process.exitCode = 1"`,
  };
  mkdirSync(bin);
  for (const [name, script] of Object.entries(scripts))
    writeFileSync(join(bin, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const env = { PATH: `${bin}:${process.env.PATH}`, STEAMDL_APP: '10' };
  const shell = (script) =>
    spawnProgram('sh', ['-c', script.replaceAll('/srv/', `${srv}/`)], { steam, home, cwd: srv, env });
  const publish = (version) =>
    app.publish({ depots: { 11: { version, 'start-server': `#!/bin/sh\nexec ${serve}\n` } } });
  return {
    ...context,
    game,
    port,
    shell,
    publish,
    answer: () => text(connect(Number(readFileSync(port, 'utf8')), '127.0.0.1')),
    async startServer() {
      assertExit(await shell('steamdl install -o /srv/game && start').done, 0);
      t.after(() => spawnSync(join(bin, 'stop')));
    },
  };
}

test('the cron line takes a good build, and undoes a bad one', needsPosix, async (t) => {
  const { shell, publish, answer, startServer } = await host(t);
  const line = exampleWith('* * *').split(' ').slice(5).join(' ');
  await startServer();
  for (const [version, code] of [
    ['two', 0],
    ['bad', 9],
  ]) {
    publish(version);
    assertExit(await shell(line).done, code);
    assert.equal(await answer(), 'two');
  }
});

test('the unit updates a running server, and ends well at SIGTERM', needsPosix, async (t) => {
  const { shell, publish, answer, startServer } = await host(t);
  const unit = exampleWith('[Service]');
  await startServer();
  publish('two');
  const { child, output, done } = shell(`exec ${/^ExecStart=((?:.*\\\n)*.*)/m.exec(unit)[1]}`);
  await until(() => /Updated to/.test(output.stdout + output.stderr));
  assert.equal(await answer(), 'two');
  child.kill('SIGTERM');
  assertExit(await done, Number(/^SuccessExitStatus=(\d+)/m.exec(unit)[1]));
});

const hasSystemd = !needsLinux.skip && spawnSync('systemd-analyze', ['--version']).status === 0;

test('systemd finds no fault in the unit', { skip: !hasSystemd && 'this needs systemd-analyze' }, async (t) => {
  const path = join((await setup(t)).cwd, 'game-updates.service');
  writeFileSync(path, exampleWith('[Service]'));
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', path], { encoding: 'utf8' });
  assert.deepEqual([status, stderr], [0, '']);
});

test('the entrypoint installs, stages while the server runs, and switches at the next start', needsPosix, async (t) => {
  const { cwd, game, port, shell, publish, answer } = await host(t);
  const staged = join(game, '.steamdl/prepared/10/steps.json');
  async function runContainer(whileUp) {
    writeFileSync(port, '');
    const { child, done } = shell(exampleWith('#!/bin/sh'));
    await until(() => readFileSync(port).length > 0);
    try {
      await whileUp();
    } finally {
      child.kill();
      process.kill(Number(readFileSync(join(cwd, 'last-steamdl'), 'utf8')));
      await done;
    }
  }
  publish('one');
  await runContainer(async () => assert.equal(await answer(), 'one'));
  publish('two');
  await runContainer(async () => {
    await until(() => existsSync(staged));
    assert.equal(await answer(), 'one');
  });
  await runContainer(async () => assert.equal(await answer(), 'two'));
});

const hasJq = !needsPosix.skip && spawnSync('jq', ['--version']).status === 0;

test("Arma's start script copies the keys, and gives the mods in order", {
  skip: !hasJq && 'this needs jq',
}, async (t) => {
  const { steam, cwd, run, shell } = await host(t);
  const files = { arma3server_x64: '#!/bin/sh\nprintf "%s\\n" "$@"\n' };
  steam.addApp({ id: 233780, workshopDepot: 15, depots: [{ id: 233781, files }] });
  steam.addWorkshopItem({ id: 1, app: 233780, title: "Bob's Guns", files: { 'Key/B.BIKEY': 'b' }, children: [2] });
  steam.addWorkshopItem({ id: 2, app: 233780, title: 'CBA', files: { 'Keys/CBA.bikey': 'c' } });
  const flags = ['--workshop', 1, '--with-required', '--item-name', '@{title}', '--lowercase'];
  assertExit(await run(['install', 233780, '-o', 'arma', ...flags]), 0);
  const started = await shell(exampleWith('.bikey')).done;
  assertExit(started, 0);
  assert.equal(started.stdout, "-mod=mods/@cba;mods/@bob's guns\n");
  assert.deepEqual(readdirSync(join(cwd, 'arma/keys')).sort(), ['b.bikey', 'cba.bikey']);
});
