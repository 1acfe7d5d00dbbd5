import assert from 'node:assert/strict';
import { existsSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { DEPOTDOWNLOADER, fitAdvice, STEAMCMD } from '#dist/cli/compat/advice.js';
import { launchersFor, wordsIn } from '#dist/cli/compat/launchers.js';
import { spawnProgram } from '../../support/command.js';
import { readTree, tempFolder } from '../../support/folders.js';
import { assertExit, shareProcesses, steamFor } from '../../support/setup.js';
import { addSdk, assertGood, assertLines, gameFiles, onLinux, userOf } from './steamcmd-user.js';

shareProcesses();

async function start(t) {
  const steam = await steamFor(t);
  addSdk(steam);
  const app = steam.addApp({ id: 10, workshopDepot: 12, depots: [{ id: 11, files: { Version: '1' } }] });
  steam.addWorkshopItem({ id: 5, app: 10, files: { Map: 'map' } });
  const user = userOf(steam);
  const own = join(user.cwd, 'own');
  const launch = (name, args) => spawnProgram(join(own, name), args, user.options({ cwd: tempFolder() })).done;
  return {
    ...user,
    steam,
    app,
    own,
    // A launcher names the program that wrote it, which must not be a shared process.
    shim: (...flags) => user.spawn(['shim', own, '--', ...flags]).done,
    steamcmd: (line) =>
      launch('steamcmd.sh', ['+force_install_dir', user.dir, ...`+login anonymous ${line} +quit`.split(' ')]),
    depotDownloader: (...args) => launch('DepotDownloader', args),
  };
}

test('shim refuses what a launcher cannot give, and writes nothing', onLinux, async (t) => {
  const { run, own } = await start(t);
  const refusals = {
    '--nonsense': /Unknown option/,
    '--wait soon': /whole number/,
    '--bind here': /not an IP address/,
    '--proxy ftp://127.0.0.1': /proxy address/,
    '--offline': /needs a mirror/,
    '--from ftp://127.0.0.1/m': /--from takes/,
    '--from s3://x': /bucket's address/,
    '--seed https://127.0.0.1/m': /path on this machine/,
    '--keep --link': /needs a value/,
    '-o there': /cannot give --out/,
    '--json': /cannot give --json/,
    '--stage': /cannot give --stage/,
    '--no-record': /cannot give --no-record/,
    '--help': /cannot give --help/,
    '--link hunter2': /without a flag/,
    '--branch-password hunter2': /STEAMDL_BRANCH_PASSWORD/,
    '--proxy me:hunter2@127.0.0.1:1': /HTTPS_PROXY/,
    '--from http://me:hunter2@127.0.0.1/m': /no password/,
    '--from http://127.0.0.1/m?key=hunter2': /no query/,
    [`--after-switch ${'x'.repeat(9000)}`]: /too long/,
  };
  for (const [line, pattern] of Object.entries(refusals)) {
    const result = await run(['shim', own, '--', ...line.split(' ')]);
    assertExit(result, 2, pattern);
    assert.ok(!(result.stdout + result.stderr).includes('hunter2') && !existsSync(own), line);
  }
  assertExit(await run(['shim', own, '--wait', 5]), 2, /go after two dashes/);
});

test('shim makes paths absolute, and tells which flags it has replaced', onLinux, async (t) => {
  const { shim, run, own, cwd } = await start(t);
  assertExit(await shim('--from', 'later', '--no-fsync', '--after-switch', 'rcon hunter2'), 0, /later does not exist/);
  const { stdout } = await shim('--wait', 5);
  assertLines(
    stdout,
    'The launchers give every download: --wait 5',
    `Replaced the earlier flags: --no-fsync --from ${realpathSync(cwd)}/later --after-switch <command>`,
  );
  const { json } = await run(['shim', own, '--json']);
  assert.deepEqual([json.flags, json.previousFlags], [[], ['--wait=5']]);
});

test('any value passes through sh, and holds nothing that cmd acts on', onLinux, async () => {
  const words = [
    `--keep=${String.fromCharCode(...Array(256).keys())}`,
    '--keep=$(id) `id` %PATH% !x! "\u2028\u{1F600}\\',
  ];
  const show = join(tempFolder(), 'show');
  const launchers = launchersFor(['/bin/sh', show], 'win32', words);
  const [script, batch] = [launchers[0].text, launchers.at(-1).text];
  writeFileSync(show, 'printf %s "$STEAMDL_LAUNCHER_FLAGS"');
  writeFileSync(`${show}.sh`, script);
  const { stdout } = await spawnProgram('/bin/sh', [`${show}.sh`], {}).done;
  assert.deepEqual([JSON.parse(stdout), wordsIn(script)], [words, words]);
  assert.ok(batch.includes(`\r\nset "STEAMDL_LAUNCHER_FLAGS=${stdout}"\r\n`));
  assert.doesNotMatch(stdout, /[%!^&|<>()]|[^ -~]/);
});

test('the flags reach apps, depots and items, and commands run for apps alone', onLinux, async (t) => {
  const { shim, steamcmd, depotDownloader, dir, own, cwd } = await start(t);
  const log = join(cwd, 'log');
  assertExit(
    await shim('--lowercase', '--after-switch', `echo "it's $STEAMDL_APP_ID$STEAMDL_LAUNCHER_FLAGS" >> ${log}`),
    0,
  );
  const result = await steamcmd(
    '+app_update 10 +download_depot 10 11 +workshop_download_item 10 5 +workshop_download_item 10 5',
  );
  assertGood(result);
  assert.deepEqual(result.stderr.match(/(?<=--after-switch is ignored for ).*/g), [
    'download_depot.',
    'Workshop items.',
  ]);
  assert.deepEqual(gameFiles(dir), { version: '1' });
  assert.deepEqual(readTree(join(own, 'linux32/steamapps/content/app_10/depot_11')), { version: '1' });
  assert.deepEqual(readTree(join(dir, 'steamapps/workshop/content/10/5')), { map: 'map' });

  const [game, item] = [tempFolder(), tempFolder()];
  assertExit(await depotDownloader('-app', 10, '-dir', game), 0);
  assertExit(await depotDownloader('-pubfile', 5, '-dir', item), 0, /--after-switch is ignored for Workshop items/);
  assertExit(await depotDownloader('-app', 10), 0, /--after-switch is ignored without -dir/);
  assert.deepEqual([readTree(game), readTree(item)], [{ version: '1' }, { map: 'map' }]);
  assert.equal(readFileSync(log, 'utf8'), "it's 10\nit's 10\n");
});

test("a launcher with a mirror gives the mirror's builds, and offline needs no Steam", onLinux, async (t) => {
  const { steam, app, shim, steamcmd, run, inDir, dir, own } = await start(t);
  assertExit(await run('mirror 1007 -o mirror --with-keys'), 0);
  assertExit(await run('mirror 10 --workshop 5 -o mirror --with-keys'), 0);
  app.publish({ depots: { 11: { Version: '2' } } });
  assertGood(await inDir('+app_update 10'));
  // As SteamCMD would have left it.
  rmSync(join(dir, '.steamdl'), { recursive: true });
  const builds = async () => assertGood(await steamcmd('+app_info_print 10')).match(/(?<="buildid"\t\t")\d+/g);
  await shim('--from', 'mirror');
  assert.deepEqual(await builds(), ['1000']);

  await shim('--from', 'mirror', '--offline');
  const logons = steam.received('ClientLogon').length;
  assert.deepEqual(await builds(), ['1000']);
  const result = await steamcmd('+app_update 10 +workshop_download_item 10 5 +download_depot 10 11 +app_status 10');
  assertLines(assertGood(result), "Success! App '10' fully installed.", ' - install state: Fully Installed,');
  assert.match(result.stderr, /goes back from build 1001 to 1000/);
  assert.deepEqual([gameFiles(dir), existsSync(join(own, 'linux64/steamclient.so'))], [{ Version: '1' }, true]);
  assert.ok(logons > 0 && steam.received('ClientLogon').length === logons);
});

test("a launcher's cache is checked, and serves both tools", onLinux, async (t) => {
  const { shim, steamcmd, depotDownloader, dir, cwd } = await start(t);
  assertExit(await shim('--cache', 'cache', '--cache-size', '1.5G'), 0);
  assertGood(await steamcmd('+app_update 10'));
  assert.ok(existsSync(join(cwd, 'cache')));
  assert.match((await depotDownloader('-app', 10, '-dir', tempFolder())).stdout, /^Total downloaded: 0 bytes/m);
  assertExit(await shim('--cache', dir, '--from', 'later'), 2, /cache/);
});

test('a launcher from before flags still runs, and is replaced without --force', onLinux, async (t) => {
  const { shim, steamcmd, dir, own } = await start(t);
  await shim();
  const path = join(own, 'steamcmd.sh');
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace(/^STEAMDL_LAUNCHER_FLAGS=.*\n| STEAMDL_LAUNCHER_FLAGS$/gm, ''),
  );
  assertGood(await steamcmd('+app_update 10'));
  assert.deepEqual(gameFiles(dir), { Version: '1' });
  assertExit(await shim('--link'), 0);
});

test('advice under a launcher can be followed there', onLinux, async (t) => {
  const { app, shim, steamcmd, run, inDir, dir, own } = await start(t);
  await inDir('+app_update 10');
  app.publish({ depots: { 11: { Version: '2' } } });
  await inDir('+app_update 10');
  assertExit(await run(['rollback', dir]), 0);
  await shim('--wait', 5);
  const { stderr } = await steamcmd('+app_update 10');
  const advice = `Set --take-rejected among the launcher's flags (now: --wait 5), with: steamdl shim ${realpathSync(own)} -- <flags>`;
  assert.ok(stderr.includes(advice), stderr);
  await shim('--take-rejected');
  assertGood(await steamcmd('+app_update 10'));
  assert.deepEqual(gameFiles(dir), { Version: '2' });
});

test("advice takes the tool's words, loses what is out of reach, and keeps our own commands", () => {
  const fit = (advice, dialect = STEAMCMD) => fitAdvice(advice, dialect, { flags: {} });
  assert.equal(fit('Give its password with --branch-password.'), 'Give its password with -betapassword.');
  assert.equal(fit('Sign in with "steamdl login".', DEPOTDOWNLOADER), 'Sign in with -username <name>.');
  assert.equal(fit('Nothing was changed. Give another --workshop-out or --item-name.'), 'Nothing was changed.');
  assert.match(fit('Give --skip-depot 1 --skip-depot 2.'), /2\. A launcher can give --skip-depot\. Write one with/);
  for (const same of ['Stage it again with: steamdl update --stage', 'Get one from "steamdl login --print-token".'])
    assert.equal(fit(same), same);
  assert.equal(fit('Give --wait or --prune.', DEPOTDOWNLOADER), 'Give --wait or --prune.');
});
