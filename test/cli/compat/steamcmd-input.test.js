import assert from 'node:assert/strict';
import { once } from 'node:events';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { startSteam } from '../../local-steam/index.js';
import { assertExit, shareProcesses } from '../../support/setup.js';
import { assertGood, assertLines, gameFiles, onLinux, userOf } from './steamcmd-user.js';

shareProcesses();

const PASSWORD = '+s3cret word';
const loggedIn = (name) => new RegExp(`^Logging in user '${name}' \\[U:1:[1-9]\\d*] to Steam Public...OK$`, 'm');
const refusals = (stdout) => Array.from(stdout.matchAll(/Public...ERROR \((.*)\)$/gm), ([, reason]) => reason);

function assertDiscreet({ stdout, stderr }) {
  assert.doesNotMatch(stdout + stderr, /s3cret|MA1LC|Error!/i);
}

/** Writes each answer once the output ends with its prompt. */
function dialogue({ child, output }) {
  let seen = 0;
  return async (prompt, answer) => {
    while (output.stdout.length === seen || !output.stdout.endsWith(prompt)) await once(child.stdout, 'data');
    seen = output.stdout.length;
    child.stdin.write(typeof answer === 'function' ? `${answer()}\n` : `${answer}\n`);
  };
}

describe('scripts, standard input and logins', { ...onLinux, timeout: 120_000 }, () => {
  let steam;
  let app;
  let phone;
  before(async () => {
    steam = await startSteam();
    app = steam.addApp({ id: 10, depots: [{ id: 11, files: { a: 'a' } }] });
    steam.addAccount({ name: 'plain', password: PASSWORD });
    steam.addAccount({ name: 'mail', password: PASSWORD, guard: 'emailCode' });
    phone = steam.addAccount({ name: 'phone', password: PASSWORD, guard: 'deviceCode' });
  });
  after(() => steam.close());

  test('a script runs the same with CRLF, a BOM or as UTF-16, named or redirected', async () => {
    const { run, cwd } = userOf(steam);
    const script = (folder) => `force_install_dir "é ${folder}"\r\nlogin anonymous\r\n// x\r\napp_update 10\r\n`;
    const encodings = {
      crlf: (text) => Buffer.from(text),
      bom: (text) => Buffer.from(`\ufeff${text}`),
      little: (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
      big: (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    };
    for (const [name, encode] of Object.entries(encodings)) writeFileSync(join(cwd, name), encode(script(name)));
    const line = Object.keys(encodings).flatMap((name) => ['+runscript', name]);
    const stdout = assertGood(await run(line, { input: encodings.little(script('stdin')) }));
    assert.doesNotMatch(stdout, /not found/);
    for (const name of [...Object.keys(encodings), 'stdin'])
      assert.deepEqual(gameFiles(join(cwd, `é ${name}`)), { a: 'a' });
  });

  test('a script that uploads, or that is missing, ends the run before anything has run', async () => {
    const { run, cwd } = userOf(steam);
    writeFileSync(join(cwd, 'deploy'), 'Run_App_Build build.vdf');
    const lines = {
      deploy: 'ERROR! run_app_build is not supported by steamdl',
      gone: "ERROR! Failed to load script file 'gone'",
    };
    for (const [name, line] of Object.entries(lines)) {
      const result = await run(`+@ShutdownOnFailedCommand 0 +login anonymous +runscript ${name} +quit`);
      assertExit(result, 1);
      assert.ok(result.stdout.endsWith(`Loading Steam API...OK\n${line}\n`));
    }
  });

  test('a session answers each line, asks for passwords and codes, and ends at quit with stdin open', async () => {
    const session = userOf(steam).spawn('steamcmd', { input: null });
    const reply = dialogue(session);
    await reply('Steam>', 'login mail');
    await reply('Cached credentials not found.\npassword: ', PASSWORD);
    await reply('Steam Guard code:', 'MA1LC');
    await reply('Steam>', `LOGON phone "${PASSWORD}"`);
    await reply('Two-factor code:', () => phone.deviceCode());
    await reply('Steam>', 'app_info_print 10');
    await reply('}\nSteam>', () => app.publish({ build: 4321 }) && 'app_info_print 10');
    await reply('}\nSteam>', 'login mail');
    await reply('Steam>', 'unasked-s3cret');
    await reply('Steam>', 'quit');
    const result = await session.done;
    const stdout = assertGood(result);
    for (const name of ['mail', 'phone']) assert.match(stdout, loggedIn(name));
    assert.deepEqual(stdout.match(/(?<="buildid"\t\t")\d+/g), ['1000', '4321']);
    assertDiscreet(result);
  });

  test('a login is remembered until logout, and anonymous never uses it', async () => {
    const { run } = userOf(steam);
    const first = await run(['+login', 'plain', PASSWORD, '+frobnicate', '+login', 'anonymous', 's3cret', '+quit']);
    assertLines(assertGood(first), 'Command not found: frobnicate', 'Connecting anonymously to Steam Public...OK');
    assertExit(first, 0, /Ignored 1 stray word/);
    const second = await run('+@NoPromptForPassword 1 +login plain +logout +login plain +quit');
    assertExit(second, 5);
    assert.match(second.stdout, loggedIn('plain'));
    assert.ok(second.stdout.endsWith('FAILED (No cached credentials and @NoPromptForPassword is set)\n'));
    for (const result of [first, second]) assertDiscreet(result);
  });

  test('a refused login names its reason, exits 5, and repeats no part of a password', async () => {
    const { run } = userOf(steam);
    const result = await run([
      '+@ShutdownOnFailedCommand 0',
      ...['+login', 'plain wrong-s3cret'],
      '+login plain my +s3cret',
      ...['+login', 'mail', PASSWORD],
      ...['+set_steam_guard_code', 'WRONG', '+login', 'phone', PASSWORD],
      '+quit',
    ]);
    assertExit(result, 5);
    const reasons = ['Invalid Password', 'Invalid Password', 'Account Logon Denied', 'Two-factor code mismatch'];
    assert.deepEqual(refusals(result.stdout), reasons);
    assertDiscreet(result);
    const offline = await run('+login anonymous +quit', { steam: undefined, env: { STEAMDL_PATIENCE: '0.2' } });
    assertExit(offline, 5);
    assert.deepEqual(refusals(offline.stdout), ['No Connection']);
  });

  test('output that cannot be written is exit 1, as callers take 7 for a success', async () => {
    const full = openSync('/dev/full', 'w');
    assertExit(await userOf(steam).run('+quit', { stdio: ['ignore', full, 'pipe'] }), 1, /could not be written/);
    closeSync(full);
  });
});
